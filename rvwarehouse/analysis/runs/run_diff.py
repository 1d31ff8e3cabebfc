"""Compare two saved runs: the rows that moved, and what differed in the making."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from rvwarehouse.analysis.runs.provenance import differing, differing_options, label
from rvwarehouse.errors import UsageError
from rvwarehouse.store import runs
from rvwarehouse.store.runs import Input, Record
from rvwarehouse.store.session import Session

# Rows are matched on the keys, but for a setting in which the runs have no value in common.
_SETTINGS = ("trait", "mask", "max_maf", "test", "weights")
_KEYS = ("trait", "gene", "variant", "mask", "max_maf", "test", "weights", "study", "left_out")
_MEASURES = ("n_variants", "p", "mlog10p")
_ROUNDING = 1e-9


@dataclass(frozen=True)
class RunDiff:
    """How run b differs from run a."""

    moved: pl.DataFrame  # the rows that changed or that one run lacks, largest move first
    n_unmoved: int
    unmatched: list[str]  # the columns that rows were not matched on
    differences: pl.DataFrame  # what, a, b


def compare(session: Session, a: str, b: str) -> RunDiff:
    first, second = runs.read_record(session, a), runs.read_record(session, b)
    if first.kind != second.kind:
        raise UsageError(
            f"'{first.run}' is a run of `rvw {first.kind}` and '{second.run}' of "
            f"`rvw {second.kind}`, so their rows cannot be compared."
        )
    # A single variant's gene is a label, which new annotations may change.
    keys = [key for key in _KEYS if (first.kind, key) != ("single", "gene")]
    rows_a, rows_b = (runs.read_rows(session, name, [*keys, *_MEASURES]) for name in (a, b))
    pairs, unmatched = _paired(rows_a, rows_b, first.run, second.run)
    depth_a, depth_b = pl.col("mlog10p_a"), pl.col("mlog10p_b")
    move = (depth_b.fill_null(0) - depth_a.fill_null(0)).abs()
    moved = pairs.filter(
        pl.col("only_in").is_not_null()
        | (depth_a.is_null() != depth_b.is_null())
        | (move > _ROUNDING)
    ).sort(move, descending=True, maintain_order=True)
    differences = pl.DataFrame(
        list(_differences(first, second)),
        dict.fromkeys(("what", "a", "b"), pl.String),
        orient="row",
    )
    return RunDiff(moved, pairs.height - moved.height, unmatched, differences)


def _paired(
    a: pl.DataFrame, b: pl.DataFrame, name_a: str, name_b: str
) -> tuple[pl.DataFrame, list[str]]:
    a, b = _comparable(a, b), _comparable(b, a)
    unmatched = [
        column
        for column in _SETTINGS
        if column in a and a.height and b.height
        if set(a[column].unique()).isdisjoint(b[column].unique())
    ]
    keys = [column for column in _KEYS if column in a and column not in unmatched]
    sided = [column for column in (*unmatched, *_MEASURES) if column in a]

    def side(rows: pl.DataFrame, suffix: str) -> pl.DataFrame:
        best = rows.sort("mlog10p", descending=True, nulls_last=True, maintain_order=True)
        return best.unique(keys, keep="first", maintain_order=True).select(
            *keys, pl.col(sided).name.suffix(suffix), pl.lit(True).alias(f"in{suffix}")
        )

    pairs = side(a, "_a").join(
        side(b, "_b"), keys, "full", nulls_equal=True, coalesce=True, maintain_order="left_right"
    )
    return pairs.select(
        *keys,
        *(f"{column}_{suffix}" for column in sided for suffix in "ab"),
        change=pl.col("mlog10p_b") - pl.col("mlog10p_a"),
        only_in=pl.when(pl.col("in_b").is_null())
        .then(pl.lit(name_a))
        .when(pl.col("in_a").is_null())
        .then(pl.lit(name_b)),
    ), unmatched


def _comparable(rows: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """Only the pooled rows, if the other run is not broken down in the same way."""
    for column in ("study", "left_out"):
        if column in rows and column not in other:
            rows = rows.filter(pl.col(column).is_null()).drop(column)
    return rows


def _differences(a: Record, b: Record) -> Iterator[tuple[str, str | None, str | None]]:
    yield from differing_options(a, b)
    for first, second in differing(a.inputs, b.inputs):
        [what] = {label(item) for item in (first, second) if item}
        yield what, _state(first, second), _state(second, first)


def _state(item: Input | None, other: Input | None) -> str | None:
    """What tells an input from its counterpart."""
    if item is None:
        return None
    if other is None:
        return "used"
    if item.definition != other.definition:
        return " ".join((item.definition or "").split())
    return "checksum " + ", ".join(checksum[:12] for checksum in item.checksums)
