"""The variants that a user conditions on, and the studies that cannot adjust for them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from rvwarehouse.analysis.conditional.adjusting import unusable
from rvwarehouse.analysis.requests import Selection, several
from rvwarehouse.store.fetch import lookup
from rvwarehouse.store.fetch.panel import fetch_panel
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study


@dataclass(frozen=True)
class Part:
    """Groups whose conditioning variants are lacking in the same studies."""

    groups: list[int]
    studies: list[Study]  # those to pool
    note: str | None


def named(session: Session, request: Selection, *, read_files: bool = True) -> pl.DataFrame | None:
    """`variant_id, variant` of what --condition names. None if it names no variant."""
    typed = several(request.condition)
    if not typed or request.conditions_stepwise():
        return None
    found = lookup.known_variants(session, lookup.with_files_read(typed) if read_files else typed)
    return found.select("variant_id", "variant").unique(maintain_order=True)


def for_each(groups: pl.DataFrame, variants: pl.DataFrame) -> pl.DataFrame:
    return groups.select("group").join(variants, how="cross", maintain_order="left_right")


def spelled(given: pl.DataFrame) -> pl.DataFrame:
    """Each group's `condition` column."""
    return given.group_by("group").agg(condition=pl.col("variant").str.join(","))


def parts(
    session: Session,
    studies: Sequence[Study],
    groups: pl.Series,
    given: pl.DataFrame,
    request: Selection,
) -> Iterator[Part]:
    """Split the groups by the studies that would bring a shadow signal back."""
    lacking = pl.DataFrame(schema={"group": pl.UInt32, "lacking": pl.List(pl.Int64)})
    if studies and not given.is_empty():
        alone = given.select("variant_id").unique().with_row_index("group")
        panel = fetch_panel(session, studies, alone, independent=request.independent)
        rank, number = unusable(panel).nonzero()
        gaps = pl.DataFrame({"variant_id": panel.variant_ids[number], "lacking": rank})
        lacking = (
            given.join(gaps, on="variant_id")
            .group_by("group")
            .agg(pl.col("lacking").unique().sort())
        )
    joined = groups.to_frame("group").join(lacking, on="group", how="left", maintain_order="left")
    for ranks, numbers in joined.group_by("lacking", maintain_order=True).agg("group").rows():
        if not ranks:
            yield Part(numbers, list(studies), None)
            continue
        reason = "for lack of a usable conditioning variant: "
        reason += ", ".join(studies[rank].name for rank in ranks)
        if request.condition_missing == "keep":
            yield Part(numbers, list(studies), f"not fully adjusted {reason}")
        else:
            others = [study for rank, study in enumerate(studies) if rank not in ranks]
            yield Part(numbers, others, f"left out {reason}")
