"""Groups of variants to test: the members of a gene under a mask and a cutoff, or of any list."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.analysis.grouping import group_limits
from rvwarehouse.analysis.grouping.group_limits import TOO_LARGE
from rvwarehouse.analysis.grouping.listing import Listing
from rvwarehouse.analysis.notes import count, join_notes
from rvwarehouse.arrays import Index
from rvwarehouse.store.fetch import candidates
from rvwarehouse.store.ingest import sites
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

_LISTED = ["group", "variant_id", "variant", "weight"]
_LOCUS = sites.locus_of(pl.col("variant_id"))
_NONE_GIVEN = pl.DataFrame(
    schema={"group": pl.UInt32, "variant_id": pl.Int64, "variant": pl.String}
)
_STACK_ELEMENTS = 1_000_000  # the covariances of one stack
# Between these sizes, groups of one size are few, and a stack's fixed cost outweighs some padding.
_PAD_FROM, _PAD_UP_TO, _PAD_STEP = 48, 400, 16
PADDING = -1  # in place of a row of `members`


@dataclass(frozen=True)
class Groups:
    """Every frame is sorted by `group`, and a group's members by position."""

    labels: pl.DataFrame  # group, gene, mask, max_maf, remark, n_variants, note
    members: pl.DataFrame  # group, variant_id, variant, weight, af, maf, mac
    listed: pl.DataFrame  # group, variant_id, variant, weight: the members and those refused
    itemize: bool  # whether a note counts the refused
    given: pl.DataFrame = field(default_factory=_NONE_GIVEN.clone)  # the conditioning variants

    def where(self, condition: pl.Expr) -> "Groups":
        """The groups whose number, `group`, meets a condition."""
        frames = (self.labels, self.members, self.listed, self.given)
        labels, members, listed, given = (frame.filter(condition) for frame in frames)
        return Groups(labels, members, listed, self.itemize, given)

    def stacks(self, *, padded: bool = False) -> Iterator[tuple[Index, Index, Index]]:
        """Groups of one shape: their rows of `labels`, and for each its `members` and `given`.

        If `padded`, groups of nearly one size share a stack, and their members end in PADDING.
        """
        numbers = self.labels["group"].to_numpy()
        starts, counts = _runs(self.members, numbers)
        pad = padded & (counts > _PAD_FROM) & (counts < _PAD_UP_TO)
        sizes = counts + pad * (-counts % _PAD_STEP)
        given_starts, given_sizes = _runs(self.given, numbers)
        shapes = sizes * (given_sizes.max(initial=0) + 1) + given_sizes
        for shape in np.unique(shapes[sizes > 0]):
            alike = np.flatnonzero(shapes == shape)
            size, n_given = sizes[alike[0]], given_sizes[alike[0]]
            step = max(1, _STACK_ELEMENTS // size**2)
            for chosen in np.split(alike, range(step, len(alike), step)):
                rows = starts[chosen, None] + np.arange(size)
                rows[np.arange(size) >= counts[chosen, None]] = PADDING
                yield chosen, rows, given_starts[chosen, None] + np.arange(n_given)

    def pooled_afresh(self, session: Session, studies: Sequence[Study]) -> "Groups":
        """The same candidates, judged by the frequencies in other studies."""
        if not studies:
            labels = self.labels.with_columns(n_variants=0, note=pl.lit("no study is left"))
            return replace(self, labels=labels, members=self.members.clear())
        labels = self.labels.drop("n_variants", "note")
        listed = self.listed.join(labels["group", "max_maf"], on="group", maintain_order="left")
        groups = _judge(session, studies, labels, listed, "all", self.itemize)
        return replace(groups, given=self.given)


def _runs(rows: pl.DataFrame, numbers: NDArray[np.integer]) -> tuple[Index, Index]:
    """Where each group's rows start, and how many they are."""
    owners = rows["group"].to_numpy()
    starts = np.searchsorted(owners, numbers)
    return starts, np.searchsorted(owners, numbers, side="right") - starts


def groups_of(
    session: Session, studies: Sequence[Study], listing: Listing, cutoffs: Sequence[float]
) -> Groups:
    """A group for each gene, mask and cutoff, whose members the frequencies in `studies` decide."""
    gene, mask, cutoff = np.indices((listing.genes.height, len(listing.masks), len(cutoffs)))
    labels = listing.genes[gene.ravel()].hstack(
        [
            pl.Series("mask", listing.masks, pl.String).gather(mask.ravel()),
            pl.Series("max_maf", np.array(cutoffs, np.float64)[cutoff.ravel()]),
            pl.Series("group", np.arange(gene.size, dtype=np.uint32)),
        ]
    )
    listed = listing.rows.join(labels, on=["gene", "mask"], nulls_equal=True)
    listed = listed.sort("group", _LOCUS, "variant")[*_LISTED, "max_maf"]
    return _judge(session, studies, labels, listed, listing.keep, listing.itemize)


def _judge(
    session: Session,
    studies: Sequence[Study],
    labels: pl.DataFrame,
    listed: pl.DataFrame,
    keep: str,
    itemize: bool,
) -> Groups:
    judged = candidates.judged(session, studies, listed)
    owner = np.searchsorted(labels["group"].to_numpy(), judged["group"].to_numpy())
    member, maf = judged["member"].to_numpy(), judged["maf"].to_numpy()
    counted = {
        "n_variants": member,
        "listed": ...,
        "unmeasured": np.isnan(maf),
        "monomorphic": maf == 0,
    }
    tallied = labels.hstack(
        [
            pl.Series(name, np.bincount(owner[x], minlength=labels.height))
            for name, x in counted.items()
        ]
    )
    if keep != "all" and labels["mask"].n_unique() > 1:
        tallied = tallied.filter(_is_kept(need_members=keep == "members"))
        judged = judged.filter(judged["group"].is_in(tallied["group"].implode()))
    if itemize or not tallied["n_variants"].to_numpy().all():
        note = tallied.select(note=_membership_note(itemize)).to_series()
    else:
        note = tallied["gene"].clear(tallied.height).alias("note")
    labels = tallied[*labels.columns, "n_variants"].hstack([note])
    members = judged.filter(judged["member"])[*_LISTED, "af", "maf", "mac"]
    return _within_limits(session, Groups(labels, members, judged[_LISTED], itemize))


def _within_limits(session: Session, groups: Groups) -> Groups:
    """A group that is too large keeps its row, with no members and a note that says why."""
    sizes = groups.labels["n_variants"].to_numpy()
    if not (excess := group_limits.excess(session, sizes.tolist())):
        return groups
    notes = [excess.get(size) and f"{TOO_LARGE}: {excess[size]}" for size in sizes.tolist()]
    refusal = pl.Series(notes, dtype=pl.String)
    labels = groups.labels.with_columns(
        n_variants=pl.col("n_variants") * refusal.is_null(), note=pl.coalesce(refusal, "note")
    )
    refused = labels["group"].filter(refusal.is_not_null()).implode()
    members = groups.members.filter(~pl.col("group").is_in(refused))
    return replace(groups, labels=labels, members=members)


@cache
def _is_kept(need_members: bool) -> pl.Expr:
    level = (pl.col("listed") > 0).cast(pl.Int8) + ((pl.col("n_variants") > 0) & need_members)
    return level.max().over("gene", "mask") == level.max().over("gene")


@cache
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
