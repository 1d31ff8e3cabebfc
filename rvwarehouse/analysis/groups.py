"""Groups of variants to test: the members of a gene under a mask and a cutoff, or of any list."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.analysis.notes import count, join_notes
from rvwarehouse.store import candidates, sites
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

Index = NDArray[np.intp]

_KEYS = ["gene", "mask", "max_maf"]
_GIVEN = pl.Schema({"group": pl.UInt32, "variant_id": pl.Int64, "variant": pl.String})
_STACK_ELEMENTS = 4_000_000  # the covariances of one stack


@dataclass(frozen=True)
class Groups:
    """Every frame is sorted by `group`, and a group's members by position."""

    labels: pl.DataFrame  # group, gene, mask, max_maf, remark, n_variants, note
    members: pl.DataFrame  # group, variant_id, variant, weight, af, maf, mac
    listed: pl.DataFrame  # group, variant_id, variant, weight: the members and those refused
    itemize: bool  # whether a note counts the refused
    given: pl.DataFrame = field(default_factory=_GIVEN.to_frame)  # the conditioning variants

    def batches(self, n_studies: int, budget: float) -> Iterator["Groups"]:
        """Runs of whole genes, whose covariances are fetched together and fit in memory."""
        size = pl.col("n_variants").cast(pl.Float64)
        cost = (n_studies * size * (size + 10)).sum().over("gene")
        # Outside the window: within it, the running total would start afresh at each gene.
        spent = (cost * pl.col("gene").is_first_distinct()).cum_sum()
        numbers = self.labels.group_by((spent // budget).alias("batch"), maintain_order=True)
        for _, first, last in numbers.agg(first=pl.min("group"), last=pl.max("group")).rows():
            yield self.where(pl.col("group").is_between(first, last))

    def where(self, condition: pl.Expr) -> "Groups":
        """The groups whose number, `group`, meets a condition."""
        frames = (self.labels, self.members, self.listed, self.given)
        labels, members, listed, given = (frame.filter(condition) for frame in frames)
        return Groups(labels, members, listed, self.itemize, given)

    def stacks(self) -> Iterator[tuple[Index, Index, Index]]:
        """Groups of one shape: their rows of `labels`, and for each its `members` and `given`."""
        numbers = self.labels["group"].to_numpy()
        starts, sizes = _runs(self.members, numbers)
        given_starts, given_sizes = _runs(self.given, numbers)
        for size, n_given in np.unique(np.stack([sizes, given_sizes], 1)[sizes > 0], axis=0):
            alike = np.flatnonzero((sizes == size) & (given_sizes == n_given))
            step = max(1, _STACK_ELEMENTS // size**2)
            for chosen in np.split(alike, range(step, len(alike), step)):
                rows = starts[chosen, None] + np.arange(size)
                yield chosen, rows, given_starts[chosen, None] + np.arange(n_given)

    def pooled_afresh(self, session: Session, studies: Sequence[Study]) -> "Groups":
        """The same candidates, judged by the frequencies in other studies."""
        if not studies:
            labels = self.labels.with_columns(n_variants=0, note=pl.lit("no study is left"))
            return replace(self, labels=labels, members=self.members.clear())
        listed = self.listed.join(self.labels.select("group", "max_maf"), on="group")
        judged = candidates.of_lists(session, studies, listed)
        groups = _assemble(self.labels.lazy(), judged.lazy(), self.itemize)
        return replace(groups, given=self.given)


def _runs(rows: pl.DataFrame, numbers: NDArray[np.integer]) -> tuple[Index, Index]:
    """Where each group's rows start, and how many they are."""
    owners = rows["group"].to_numpy()
    starts = np.searchsorted(owners, numbers)
    return starts, np.searchsorted(owners, numbers, side="right") - starts


def from_candidates(wanted: pl.DataFrame, judged: pl.DataFrame, *, itemize: bool) -> Groups:
    """A group for each `gene, mask, max_maf` wanted. Its `remark` will go into the note."""
    labels = wanted.lazy().with_row_index("group")
    if "remark" not in wanted:
        labels = labels.with_columns(remark=pl.lit(None, pl.String))
    grouped = judged.lazy().join(labels.select("group", *_KEYS), on=_KEYS, nulls_equal=True)
    return _assemble(labels, grouped, itemize)


def _assemble(labels: pl.LazyFrame, judged: pl.LazyFrame, itemize: bool) -> Groups:
    tallies = judged.group_by("group").agg(
        n_variants=pl.col("member").sum(),
        listed=pl.len(),
        unmeasured=pl.col("maf").is_null().sum(),
        monomorphic=(pl.col("maf") == 0).sum(),
    )
    labels = (
        labels.select("group", *_KEYS, "remark")
        .join(tallies, on="group", how="left", maintain_order="left")
        .with_columns(pl.col("n_variants", "listed", "unmeasured", "monomorphic").fill_null(0))
        .select("group", *_KEYS, "remark", "n_variants", note=_membership_note(itemize))
    )
    ordered = judged.sort("group", sites.locus_of(pl.col("variant_id")), "variant")
    columns = ["group", "variant_id", "variant", "weight"]
    members = ordered.filter("member").select(*columns, "af", "maf", "mac")
    frames = pl.collect_all([labels, members, ordered.select(columns)])
    return Groups(frames[0], frames[1], frames[2], itemize)


def _membership_note(itemize: bool) -> pl.Expr:
    size, listed = pl.col("n_variants"), pl.col("listed")
    unmeasured, monomorphic = pl.col("unmeasured"), pl.col("monomorphic")
    reasons = join_notes(
        count(listed - size - unmeasured - monomorphic, "above the MAF cutoff"),
        count(monomorphic, "monomorphic"),
        count(unmeasured, "in no study or failing QC"),
        separator=", ",
    )
    return (
        pl.when(listed == 0)
        .then(pl.lit("no variant to test: none is listed"))
        .when(size == 0)
        .then("no variant to test: " + reasons)
        .when(itemize)
        .then("left out: " + reasons)
    )
