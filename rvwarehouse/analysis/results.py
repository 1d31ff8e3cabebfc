"""The result row, the same from the command line, SQL and Python."""

import math

import polars as pl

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


def p_columns(log_p: pl.Expr, suffix: str = "") -> list[pl.Expr]:
    """`p` may underflow to 0; `mlog10p` never does."""
    return [log_p.exp().alias(f"p{suffix}"), (log_p.abs() / math.log(10)).alias(f"mlog10p{suffix}")]


def conform(rows: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    """Exactly the schema's columns, with nulls for those that `rows` lacks."""
    return rows.select(
        (pl.col(name) if name in rows else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in schema.items()
    )
