"""The result row, the same from the command line, SQL and Python."""

import math
from collections.abc import Iterator

import polars as pl

from rvwarehouse.analysis.requests import GroupRequest, several
from rvwarehouse.stats.registry import TESTS

Frames = Iterator[pl.DataFrame]  # a stream of rows, of one schema

RESULT_SCHEMA = pl.Schema(
    {
        "trait": pl.String,
        "gene": pl.String,
        "mask": pl.String,
        "max_maf": pl.Float64,
        "test": pl.String,
        "weights": pl.String,
        "n_variants": pl.Int64,
        "n_studies": pl.Int64,
        "n": pl.Int64,
        "mac": pl.Float64,
        "statistic": pl.Float64,
        "beta": pl.Float64,
        "se": pl.Float64,
        "p": pl.Float64,
        "mlog10p": pl.Float64,
        "p_method": pl.String,
        "maf_cutoff": pl.Float64,
        "direction": pl.String,
        "condition": pl.String,
        "note": pl.String,
    }
)


UNCONDITIONAL = ("p_unconditional", "mlog10p_unconditional", "beta_unconditional")
GROUP_UNCONDITIONAL = (*UNCONDITIONAL, "maf_cutoff_unconditional")
CASE_COUNTS = ("cases", "controls", "mac_cases", "mac_controls")
ODDS_RATIO = ("odds_ratio", "or_lower", "or_upper")
# An appended column that is not here holds doubles.
_APPENDED_TYPES = {
    "study": pl.String,
    "left_out": pl.String,
    "top_variant": pl.String,
    "draws": pl.Int64,
    "cases": pl.Int64,
    "controls": pl.Int64,
}


def schema_of(request: GroupRequest, *, binary: bool = False) -> pl.Schema:
    """The columns of every row, and then those that the request's options and traits add."""
    conditioned, sampled = bool(several(request.condition)), request.method == "monte-carlo"
    each_test = not request.combine
    own = [name for step in request.plan() for name in TESTS[step.test].columns]
    appended = [
        (request.by_study, ["study"]),
        (request.leave_out, ["left_out"]),
        (conditioned, GROUP_UNCONDITIONAL),
        (each_test, own),
        (request.confirm, ["p_monte_carlo"]),
        (each_test and (sampled or request.confirm), ["draws", "p_se"]),
        (each_test and request.by_study, ["cochran_q", "i_squared", "p_heterogeneity"]),
        (request.top_variant, ["top_variant", "p_top", "mlog10p_top"]),
        (request.top_variant and conditioned, ["p_top_unconditional", "mlog10p_top_unconditional"]),
        (binary, CASE_COUNTS),
        (binary and each_test, ODDS_RATIO),
    ]
    return with_appended(*(name for wanted, names in appended if wanted for name in names))


def with_appended(*names: str) -> pl.Schema:
    appended = {name: _APPENDED_TYPES.get(name, pl.Float64) for name in names}
    return pl.Schema([*RESULT_SCHEMA.items(), *appended.items()])


def with_p_values(rows: pl.DataFrame) -> pl.DataFrame:
    """For each natural log, `log_p` or `log_p_x`, add `p` and `mlog10p`, or `p_x` and so on."""
    logs = [name for name in rows.columns if name.startswith("log_p")]
    return rows.with_columns(
        column for name in logs for column in _p_columns(pl.col(name), name.removeprefix("log_p"))
    )


def _p_columns(log_p: pl.Expr, suffix: str) -> list[pl.Expr]:
    """`p` may underflow to 0; `mlog10p` never does."""
    return [log_p.exp().alias(f"p{suffix}"), (log_p.abs() / math.log(10)).alias(f"mlog10p{suffix}")]


def conform(rows: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    """Exactly the schema's columns, with nulls for those that `rows` lacks."""
    present = {column.name: column for column in rows.get_columns()}
    return pl.DataFrame(
        [
            _typed(present[name], dtype)
            if name in present
            else pl.Series(name, dtype=dtype).clear(rows.height)
            for name, dtype in schema.items()
        ]
    )


def _typed(column: pl.Series, dtype: pl.DataType) -> pl.Series:
    return column if column.dtype == dtype else column.cast(dtype)
