"""The whole way that users take: studies' files, `ingest`, and `test`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from rvwarehouse import Warehouse
from rvwarehouse.arrays import Floats
from rvwarehouse.formats.raremetal.writer import Phenotypes
from rvwarehouse.simulation.populations import study_slices
from rvwarehouse.study.files import write_study
from rvwarehouse.study.genotypes import Genotypes
from verification.groups import Method
from verification.report import Check

# Files hold six digits, and VT's tail is sampled, so the two ways agree to within this in log p.
ROUTES_DIFFER = 0.02


@dataclass(frozen=True)
class Loaded:
    """A warehouse whose variants are known by their rows in the genotypes."""

    warehouse: Warehouse
    rows: int

    def log_p(
        self,
        trait: int,
        methods: Sequence[Method],
        rows: Sequence[int] | None = None,
        given: int | None = None,
    ) -> list[float]:
        results = self.warehouse.test(
            trait=f"T{trait}",
            variants=[_variant(row) for row in (range(self.rows) if rows is None else rows)],
            test=[method.test for method in methods],
            max_maf=[method.max_maf for method in methods],
            condition=None if given is None else _variant(given),
            min_hwe_p=0,
        )
        found = {(t, maf): p for t, maf, p in results.select("test", "max_maf", "mlog10p").rows()}
        return [-np.log(10) * found[method.test, method.max_maf] for method in methods]


@contextmanager
def load(genotypes: csr_array, sizes: Sequence[int], traits: Floats) -> Iterator[Loaded]:
    """Summarize each study for each of the traits, (people, traits), and ingest the files."""
    calls = genotypes.toarray().astype(np.int8)
    sites = pl.select(
        chrom=pl.lit("1"), pos=pl.int_range(1, len(calls) + 1), ref=pl.lit("A"), alt=pl.lit("G")
    )
    with TemporaryDirectory() as name, Warehouse(Path(name, "sample.duckdb")) as warehouse:
        lines = ["study\ttrait\tscore\tcov"]
        for number, study in enumerate(study_slices(sizes)):
            own = Genotypes.from_calls(sites, calls[:, study])
            for trait, y in enumerate(traits[study].T.astype(np.float64)):
                files = write_study(Path(name, f"S{number}"), f"T{trait}", own, Phenotypes(y, y))
                lines.append(f"S{number}\tT{trait}\t{files[0]}\t{files[1]}")
        manifest = Path(name, "studies.tsv")
        manifest.write_text("\n".join(lines) + "\n", encoding="utf-8")
        warehouse.ingest(manifest=manifest)
        yield Loaded(warehouse, len(calls))


def _variant(row: int) -> str:
    return f"1:{row + 1}:A:G"


def agreement(gaps: ArrayLike) -> Check:
    """For differences between a warehouse's log p and that found in memory."""
    name = f"largest gap to a warehouse's log p, of {np.size(gaps)}"
    return Check(name, np.abs(gaps).max(), most=ROUTES_DIFFER)
