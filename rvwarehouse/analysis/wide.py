"""Results as in Table 1 of Liu et al.: a row a trait, gene and mask, and a column a test."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from rvwarehouse.analysis.notes import SEPARATOR
from rvwarehouse.analysis.results import CASE_COUNTS

GROUP = ("trait", "gene", "mask")
ANALYSIS = ("test", "max_maf", "weights")
_SIZES = ("n_variants", "mac", "n", *CASE_COUNTS)
_TOP = ("top_variant", "p_top", "mlog10p_top", "p_top_unconditional", "mlog10p_top_unconditional")
_WITH_EFFECT = ("burden", "vt")
# The columns that are spread, each with the tests that fill it, or None for all.
_SPREAD = {
    "p_unconditional": None,
    "p_monte_carlo": None,
    "maf_cutoff": ("vt",),
    "beta": _WITH_EFFECT,
    "odds_ratio": _WITH_EFFECT,
    "p_heterogeneity": ("burden",),
    "se": _WITH_EFFECT,
    "mlog10p": None,
    "mlog10p_unconditional": None,
}


class Heading(NamedTuple):
    """An analysis, and its short name: `burden_1` is the burden test at MAF 1%."""

    test: str
    name: str
    rows: pl.Expr  # true for those of this analysis


def headings(rows: pl.DataFrame) -> list[Heading]:
    """A name tells the weights only where one test has several."""
    analyses = rows.select(ANALYSIS).unique(maintain_order=True).rows()
    weightings = Counter((test, cutoff) for test, cutoff, _ in analyses)
    found = []
    for test, cutoff, weights in analyses:
        parts = [test.replace("-", "_")]
        parts += [] if cutoff is None else [f"{100 * cutoff:.12g}"]
        parts += [weights] if weightings[test, cutoff] > 1 else []
        values = zip(ANALYSIS, (test, cutoff, weights), strict=True)
        own = pl.all_horizontal(pl.col(name).eq_missing(value) for name, value in values)
        found.append(Heading(test, "_".join(parts), own))
    return found


def wide(rows: pl.DataFrame, tests: Sequence[Heading] | None = None) -> pl.DataFrame:
    """Each test's p under its name. Sizes and direction are those of the largest group."""
    tests = headings(rows) if tests is None else tests
    keys = [name for name in (*GROUP, "study", "left_out") if name in rows]
    named = pl.coalesce(*(pl.when(x.rows).then(pl.lit(x.name)) for x in tests), pl.lit(""))
    rows = rows.with_columns(heading=named)

    def of(test: Heading, column: str) -> pl.Expr:
        return pl.col(column).filter(pl.col("heading") == test.name).first()

    def of_largest(*names: str) -> list[pl.Expr]:
        largest = pl.col("n_variants").fill_null(0).arg_max()
        return [pl.col(name).get(largest) for name in names if name in rows]

    table = rows.group_by(keys, maintain_order=True).agg(
        *of_largest(*_SIZES),
        *(of(test, "p").alias(test.name) for test in tests),
        *(
            of(test, column).alias(f"{column}_{test.name}")
            for column, filled_by in _SPREAD.items()
            for test in tests
            if column in rows and (filled_by is None or test.test in filled_by)
        ),
        *of_largest(*_TOP, "direction"),
    )
    for column in ("condition", "note"):
        texts = _gathered(rows, keys, column)
        table = table.join(texts, keys, "left", nulls_equal=True, maintain_order="left")
    return table


def _gathered(rows: pl.DataFrame, keys: list[str], column: str) -> pl.DataFrame:
    """Each distinct text once, led by the names of its tests unless all have it."""
    text, names = pl.col(column), pl.col("heading")
    led = pl.format("{}: {}", names.list.join(", "), text)
    return (
        rows.select(*keys, "heading", text.str.split(SEPARATOR), n_tests=pl.len().over(keys))
        .explode(column)
        .drop_nulls(column)
        .group_by(*keys, column, "n_tests", maintain_order=True)
        .agg(names.unique(maintain_order=True))
        .with_columns(pl.when(names.list.len() == pl.col("n_tests")).then(text).otherwise(led))
        .group_by(keys, maintain_order=True)
        .agg(text.str.join(SEPARATOR))
    )
