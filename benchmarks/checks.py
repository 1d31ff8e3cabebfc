"""Our answers against independent ones, so that speed is not bought with accuracy."""

from typing import Any

import numpy as np
import polars as pl

from benchmarks.measuring import BenchmarkError
from benchmarks.reference import DRAWS, Group, normal_mlog10p, read_group
from benchmarks.workloads import TESTS, Workload

SAMPLED_VARIANTS, HITS = 3000, 3
SIX_DIGITS = 1e-4  # what is left of a file's six digits after sums that cancel
VT_ERROR = 0.1  # several standard errors of a quasi-Monte-Carlo p
SADDLEPOINT_ERROR = 0.15  # in log10 p


def expect(what: str, ours: float | None, other: float, within: float) -> None:
    if ours is None or not abs(ours - other) <= within:
        raise BenchmarkError(f"Wrong answer: {what} is {ours}, not {other} within {within:.2g}.")


def rows_of(results: pl.DataFrame, gene: str) -> dict[str, dict[str, Any]]:
    return {row["test"]: row for row in results.filter(gene=gene).iter_rows(named=True)}


def sample_groups(workload: Workload, results: pl.DataFrame) -> dict[str, Group]:
    """Genes drawn from the input, and our best hits, where an error matters most."""
    genes = np.random.default_rng(1).permutation(list(workload.groups))
    sizes = np.cumsum([len(workload.groups[gene]) for gene in genes])
    drawn = genes[: np.searchsorted(sizes, SAMPLED_VARIANTS) + 1].tolist()
    hits = results.top_k(HITS * len(TESTS), by="mlog10p")["gene"]
    return {gene: read_group(workload, gene) for gene in dict.fromkeys([*drawn, *hits])}


def against_reference(results: pl.DataFrame, groups: dict[str, Group]) -> None:
    for gene, group in groups.items():
        rows = rows_of(results, gene)
        for test in TESTS:
            members = rows[test]["n_variants"] if test in rows else 0
            if test != "vt" or not members:
                expect(f"{gene}'s {test} n_variants", members, len(group.u), 0)
        if len(group.u):
            _check_group(gene, rows, group)


def _check_group(gene: str, rows: dict[str, dict[str, Any]], group: Group) -> None:
    def check(test: str, column: str, right: float, within: float) -> None:
        expect(f"{gene}'s {test} {column}", rows[test][column], right, within)

    statistics = {test: float(value) for test, value in group.statistics(group.u).items()}
    check("skat", "statistic", statistics["skat"], SIX_DIGITS * statistics["skat"])
    scale = np.sqrt(np.diag(group.v))
    if np.linalg.eigvalsh(group.v / np.outer(scale, scale))[0] < -SIX_DIGITS:
        return  # a window has cut V, and what follows depends on how it is repaired
    se = group.v.sum() ** -0.5
    z = group.u.sum() * se
    check("burden", "se", se, SIX_DIGITS * se)
    check("burden", "beta", z * se, SIX_DIGITS * se * (1 + abs(z)))
    check("burden", "mlog10p", normal_mlog10p(z), SIX_DIGITS * (1 + z**2))
    check("vt", "statistic", statistics["vt"], SIX_DIGITS * (1 + statistics["vt"]))
    sampled = group.sampled_p()
    for test, p in sampled.items():
        noise = 5 * np.sqrt(p * (1 - p) / DRAWS) + 10 / DRAWS
        check(test, "p", p, noise + (VT_ERROR * p if test == "vt" else 0))
    if sampled["skat"] < 0.001:
        check("skat", "mlog10p", group.skat_tail_mlog10p(), SADDLEPOINT_ERROR)
    # VT's p lies between its best burden's and Bonferroni's.
    best, half = normal_mlog10p(statistics["vt"]), np.log10(len(np.unique(group.maf))) / 2
    check("vt", "mlog10p", best - half, half + SIX_DIGITS * (1 + statistics["vt"] ** 2))


def same_rows(what: str, ours: pl.DataFrame, other: pl.DataFrame) -> None:
    both = ours.drop_nulls("mlog10p").join(
        other.drop_nulls("mlog10p"), on=["gene", "test"], how="full", coalesce=True
    )
    for gene, test, right, value in both["gene", "test", "mlog10p", "mlog10p_right"].iter_rows():
        if right is None:
            raise BenchmarkError(f"Wrong answer: only {what} has {gene}'s {test}.")
        expect(f"{gene}'s {test} mlog10p in {what}", value, right, 1e-6 * (1 + right))
