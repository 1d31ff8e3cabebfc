"""Other programs, given the same analysis. A new one is a `Peer`, and a line in `PEERS`."""

import gzip
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Protocol

import numpy as np
import polars as pl

from benchmarks.checks import SIX_DIGITS, VT_ERROR, expect, rows_of
from benchmarks.measuring import BenchmarkError, Cost, run
from benchmarks.reference import Group
from benchmarks.workloads import MAX_MAF, MIN_CALL_RATE, MIN_HWE_P, Workload


class Peer(Protocol):
    def scan(self, workload: Workload, folder: Path) -> Cost:
        """Test every group, and leave the results in the folder."""

    def check(self, folder: Path, ours: pl.DataFrame, sample: dict[str, Group]) -> str:
        """Compare the results wherever the peer is right, and say what was compared."""


@dataclass(frozen=True)
class Raremetal:
    program: Path

    def scan(self, workload: Workload, folder: Path) -> Cost:
        scores, covariances = workload.write_lists(folder)
        files = ["--summaryFiles", scores, "--covFiles", covariances]
        groups = ["--groupFile", workload.group_file, "--maf", MAX_MAF]
        qc = ["--callRate", MIN_CALL_RATE, "--hwe", f"{MIN_HWE_P:f}"]
        tests = ["--burden", "--SKAT", "--VT", "--prefix", "peer"]
        # With --noPhoneHome alone it still calls home, as it checks its version a second time.
        offline = ["--noPhoneHome", "--phoneHomeThinning", 0]
        return run([self.program, *offline, *files, *groups, *qc, *tests], folder)[0]

    def check(self, folder: Path, ours: pl.DataFrame, sample: dict[str, Group]) -> str:
        burden, skat, vt = (_results(folder, name) for name in ("burden", "SKAT_", "VT_"))
        tested = ours.filter(pl.col("n_variants") > 0, test="skat")
        for theirs in (burden, skat, vt):
            if odd := theirs.keys() ^ set(tested["gene"]):
                raise BenchmarkError(f"Only one of rvw and RAREMETAL tested {min(odd)}.")
        for gene, members, q in tested["gene", "n_variants", "statistic"].iter_rows():
            expect(f"{gene}'s n_variants beside RAREMETAL", members, int(skat[gene]["NUM_VAR"]), 0)
            expect(f"{gene}'s Q beside RAREMETAL", q, float(skat[gene]["STATISTICS"]), 1e-3 * q)
        whole = [gene for gene, group in sample.items() if gene in skat and _has_no_gap(group)]
        # Its SKAT and VT integrals have absolute errors.
        for test, theirs, column, absolute, relative in (
            ("burden", burden, "PVALUE", 1e-300, 100 * SIX_DIGITS),
            ("skat", skat, "PVALUE_DAVIES", 1e-3, 100 * SIX_DIGITS),
            ("vt", vt, "PVALUE", 5e-3, VT_ERROR),
        ):
            for gene in whole:
                if (printed := theirs[gene][column])[0].isdigit():  # not a bound, nor NA
                    p, what = float(printed), f"{gene}'s {test} p beside RAREMETAL"
                    expect(what, rows_of(ours, gene)[test]["p"], p, absolute + relative * p)
        return f"the size and SKAT statistic of {len(tested):,} groups, p-values of {len(whole)}"


def _results(folder: Path, test: str) -> dict[str, dict[str, str]]:
    lines = (folder / f"peer.meta.{test}.results").read_text().splitlines()
    header = next(line for line in lines if line.startswith("#GROUPNAME")).split()
    rows = (line.split() for line in lines if line and not line.startswith("#"))
    return {row[0]: dict(zip(header, row, strict=False)) for row in rows}


def _has_no_gap(group: Group) -> bool:
    """RAREMETAL 4.15.1 drops a study's covariances across a member that the study lacks."""
    return all((np.diff(np.flatnonzero(study)) == 1).all() for study in group.carried)


@dataclass(frozen=True)
class Remeta:
    """`remeta gene`. It reads none of RAREMETAL's files, so it comes with a workload of its own."""

    program: Path
    workload: Path

    TRAIT: ClassVar = "QT"
    MAX_AAF: ClassVar = 0.01
    MODELS: ClassVar = {
        "REMETA-BURDEN-META": "burden",
        "REMETA-SKATO-ACAT-META": "skato-acat",
        "REMETA-ACATV-META": "acatv",
    }

    @property
    def cohorts(self) -> list[str]:
        return sorted(path.name.removesuffix(".htp.gz") for path in self.workload.glob("*.htp.gz"))

    @property
    def masks(self) -> list[str]:
        lines = (self.workload / "masks.txt").read_text().splitlines()
        return [line.split()[0] for line in lines if line.strip()]

    def scan(self, folder: Path) -> Cost:
        scores = ["--htp", *(f"{cohort}.htp.gz" for cohort in self.cohorts)]
        cohorts = ["--ld-prefixes", *self.cohorts, "--cohorts", *self.cohorts]
        sets = ["--anno-file", "anno.txt.gz", "--set-list", "setlist.txt"]
        masks = ["--mask-def", "masks.txt"]
        # Its other two tests have this one bin only.
        bins = ["--burden-aaf-bins", self.MAX_AAF, "--burden-singleton-def", "omit"]
        trait = ["--trait-name", self.TRAIT, "--trait-type", "QT", "--out", folder / "peer"]
        words = [self.program, "gene", *scores, *cohorts, *sets, *masks, *bins, *trait]
        return run(words, self.workload)[0]

    def results(self, folder: Path) -> pl.DataFrame:
        rows = _htp(folder / "peer.gene.remeta.gz").filter(pl.col("Model").is_in(list(self.MODELS)))
        return rows.select(
            gene=pl.col("Name").str.strip_suffix("." + pl.col("Alt")),
            mask=pl.col("Alt").str.strip_suffix(f".{self.MAX_AAF}"),
            test=pl.col("Model").replace(self.MODELS),
            mlog10p=_info("LOG10P"),
        )

    def residual_sds(self) -> dict[str, float]:
        sd = (_info("REGENIE_SE") * _info("SKATV").sqrt()).median()
        return {
            cohort: _htp(self.workload / f"{cohort}.htp.gz").select(sd).item()
            for cohort in self.cohorts
        }


def _htp(path: Path) -> pl.DataFrame:
    return pl.read_csv(gzip.decompress(path.read_bytes()), separator="\t", infer_schema=False)


def _info(key: str) -> pl.Expr:
    return pl.col("Info").str.extract(f"(?:^|;){key}=([^;]+)").cast(pl.Float64)


PEERS: dict[str, Callable[[Path], Peer]] = {"raremetal": Raremetal}
