"""Burden, ACAT over rho and ACAT-V beside `remeta gene`, from REMETA's own input."""

import math
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from benchmarks.bench import RVW, Bench
from benchmarks.checks import expect
from benchmarks.measuring import BenchmarkError, Cost, run
from benchmarks.peers import Remeta
from benchmarks.reference import normal_mlog10p
from benchmarks.report import Figure

TESTS = ("burden", "skato-acat", "acatv")
TURNS = 5
BURDEN_ERROR = math.log10(1.001)

_TESTS_ALONE = "Three tests, against `remeta gene`"
_TARGET = 0.5
# REMETA has no QC, merges allele counts under 3 for SKAT-O, and sets apart those under 5 in ACAT-V.
_LIKE_REMETA = ("--min-call-rate", 0, "--min-hwe-p", 0, "--max-maf", Remeta.MAX_AAF)
_THREE_TESTS = ("--test", ",".join(TESTS), "--collapse-mac", 2, "--acat-mac", 4)


def beside_remeta(bench: Bench) -> Iterator[Figure]:
    if (peer := bench.remeta) is None:
        bench.report.add_note("remeta: skipped, as it needs `--remeta` and `--remeta-workload`.")
        yield Figure(_TESTS_ALONE, None, "at most", _TARGET)
        return
    folder = bench.work / "runs" / "remeta"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    database = ("--db", folder / "warehouse.duckdb")
    load = bench.report.add_cost("remeta: `ingest` and `mask add`", _load(peer, database))
    scan = [*RVW, "test", "--all", "--mask", ",".join(peer.masks), *_LIKE_REMETA, *database]
    three_tests = [*scan, *_THREE_TESTS, "--threads", 1, "--out", folder / "rows.tsv.gz"]
    # They take turns, so that a busy moment does not fall on one alone.
    turns = [(run(three_tests)[0], peer.scan(folder)) for _ in range(min(TURNS, bench.size.rounds))]
    ours, theirs = (
        bench.report.add_cost(f"remeta: {process}", min(costs, key=lambda cost: cost.cpu))
        for process, *costs in zip(("`test --all`", "`remeta gene`"), *turns, strict=True)
    )
    run([*scan, "--test", "burden", "--by-study", "--out", folder / "studies.parquet"])
    rows = pl.read_csv(folder / "rows.tsv.gz", separator="\t", null_values="NA")
    studies = pl.read_parquet(folder / "studies.parquet")
    compared = check(rows, studies, peer.results(folder), peer.residual_sds())
    bench.report.add_note(f"remeta: {compared}")
    yield Figure(_TESTS_ALONE, ours.cpu / theirs.cpu, "at most", _TARGET)
    with_ingest = (load + ours).cpu / theirs.cpu
    bench.report.add_note(f"remeta: with ingest, rvw takes {with_ingest:.2f} times its CPU time.")


def _load(peer: Remeta, database: tuple[str, Path]) -> Cost:
    folder, cost = peer.workload, Cost(0, 0, 0)
    for cohort in peer.cohorts:
        files = [f"{cohort}.htp.gz", "--cov", cohort]
        names = ["--study", cohort, "--trait", peer.TRAIT]
        cost += run([*RVW, "ingest", *files, *names, *database], folder)[0]
    sets = ["--regenie", "masks.txt", "--set-list", "setlist.txt", "--anno", "anno.txt.gz"]
    return cost + run([*RVW, "mask", "add", *sets, *database], folder)[0]


def check(
    ours: pl.DataFrame, studies: pl.DataFrame, theirs: pl.DataFrame, sds: dict[str, float]
) -> str:
    """Compare burden p-values, and say how far apart each test's are.

    REMETA adds scores in units of each cohort's residual SD. So our studies' rows must pool to its
    p with those weights, and to our own p without them.
    """
    key = ["gene", "mask", "test"]
    both = theirs.join(ours.drop_nulls("mlog10p"), on=key, how="left", suffix="_ours")
    if (lacking := both.filter(pl.col("mlog10p_ours").is_null())).height:
        raise BenchmarkError(f"Only REMETA has a p for {' '.join(lacking[key].row(0))}.")
    by_group = studies.drop_nulls(["study", "se"]).partition_by(key, as_dict=True)
    burdens = both.filter(test="burden")
    if burdens.is_empty() or burdens.height != len(by_group):
        raise BenchmarkError(f"rvw tested {len(by_group)} groups, and REMETA {burdens.height}.")
    for row in burdens.iter_rows(named=True):
        own = by_group[row["gene"], row["mask"], "burden"].to_dicts()
        what = f"{row['gene']}'s burden mlog10p"
        expect(what, row["mlog10p_ours"], _pooled(own, dict.fromkeys(sds, 1.0)), BURDEN_ERROR)
        expect(f"{what} beside REMETA", _pooled(own, sds), row["mlog10p"], BURDEN_ERROR)
    gap = (pl.col("mlog10p") - pl.col("mlog10p_ours")).abs()
    gaps = both.group_by("test").agg(median=gap.median(), most=gap.max()).sort("test")
    apart = ", ".join(f"{test} {median:.2g} ({most:.2g})" for test, median, most in gaps.rows())
    return (
        f"{burdens.height:,} burden p-values agree within 0.1% under REMETA's cohort weights. "
        f"As printed, -log10 p differs by a median (at most) of: {apart}."
    )


def _pooled(studies: list[dict[str, Any]], weights: dict[str, float]) -> float:
    u = sum(weights[row["study"]] * row["beta"] / row["se"] ** 2 for row in studies)
    v = sum((weights[row["study"]] / row["se"]) ** 2 for row in studies)
    return normal_mlog10p(u / math.sqrt(v))
