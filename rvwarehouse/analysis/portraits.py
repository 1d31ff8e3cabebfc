"""The numbers behind the plots of one gene. All come from the engine that `rvw test` runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

Z_95 = 1.959963984540054
Test = Callable[..., pl.DataFrame]  # `Warehouse.test`, with the gene and scope given

_MOST_THRESHOLDS = 60


@dataclass(frozen=True)
class Portrait:
    """One gene, trait, mask and cutoff."""

    group: Mapping[str, Any]  # gene, trait, mask, max_maf, and weights if any were asked for
    variants: pl.DataFrame  # chrom, pos, consequence, maf, and beta and se of the minor allele
    tests: pl.DataFrame  # burden, SKAT and VT
    thresholds: pl.DataFrame  # maf, z
    binary: bool


@dataclass(frozen=True)
class Forest:
    """Burden rows with `estimate, lower, upper`: each study's, and last the pooled one."""

    rows: pl.DataFrame
    odds: bool

    @property
    def measure(self) -> str:
        return "Odds ratio" if self.odds else "Effect"


def portraits(candidates: pl.DataFrame, test: Test, weights: str | None) -> list[Portrait]:
    """For each trait among the rows of `explain`, under the mask with the most members."""
    return [
        _portrait(_widest(rows, pl.col("member").sum()), test, weights)
        for rows in candidates.partition_by("trait")
    ]


def forests(by_study: pl.DataFrame) -> list[Forest]:
    """For each trait among the rows of a burden test, under the mask with the most members."""
    return [_forest(_widest(rows, pl.max("n_variants"))) for rows in by_study.partition_by("trait")]


def _widest(rows: pl.DataFrame, size: pl.Expr) -> pl.DataFrame:
    return max(rows.partition_by("mask"), key=lambda part: part.select(size).item() or 0)


def _portrait(candidates: pl.DataFrame, test: Test, weights: str | None) -> Portrait:
    group = candidates["gene", "trait", "mask", "max_maf"].row(0, named=True) | {"weights": weights}
    locus = pl.col("variant").str.split(":")
    variants = candidates.filter("member").select(
        "variant", "consequence", "maf", "se",
        chrom=locus.list.get(-4),
        pos=locus.list.get(-3).cast(pl.Int64),
        beta=pl.when(pl.col("af") > 0.5).then(-pl.col("beta")).otherwise("beta"),
    )  # fmt: skip
    same = {name: group[name] for name in ("trait", "mask", "weights")}
    tests = test(**same, max_maf=group["max_maf"])
    cutoffs = _cutoffs(variants["maf"], tests["maf_cutoff"].drop_nulls().to_list())
    burdens = test(**same, max_maf=cutoffs, test="burden") if cutoffs else tests.clear()
    thresholds = burdens.select(maf="max_maf", z="statistic").drop_nulls().sort("maf")
    return Portrait(group, variants, tests, thresholds, binary="odds_ratio" in tests)


def _cutoffs(maf: pl.Series, best: list[float]) -> list[float]:
    """Every distinct frequency. Of very many, an even choice and the one that VT chose."""
    distinct = maf.unique().sort().to_numpy()
    chosen = np.linspace(0, len(distinct) - 1, min(len(distinct), _MOST_THRESHOLDS))
    return sorted({*distinct[chosen.round().astype(int)].tolist(), *best})


def _forest(rows: pl.DataFrame) -> Forest:
    rows = rows.sort(pl.col("study").is_null(), maintain_order=True)
    if "odds_ratio" in rows and rows["odds_ratio"][-1] is not None:
        odds = rows.with_columns(estimate="odds_ratio", lower="or_lower", upper="or_upper")
        return Forest(odds, odds=True)
    beta, half = pl.col("beta"), Z_95 * pl.col("se")
    return Forest(
        rows.with_columns(estimate=beta, lower=beta - half, upper=beta + half), odds=False
    )
