"""Groups of variants to test: the members of a gene under a mask and a cutoff, or of any list."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.analysis.notes import count, join_notes
from rvwarehouse.analysis.requests import GroupRequest, several
from rvwarehouse.store import candidates, lookup, masks, sites
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

Index = NDArray[np.intp]

_KEYS = ["gene", "mask", "max_maf"]
_LISTED_NAME = "variants"  # stands for the gene of a group given by --variants


@dataclass(frozen=True)
class Groups:
    """Both frames are sorted by `group`, and a group's members by position."""

    labels: pl.DataFrame  # group, gene, mask, max_maf, n_variants, note
    members: pl.DataFrame  # group, variant_id, variant, weight, af, maf, mac

    def batches(self, n_studies: int, budget: float) -> Iterator["Groups"]:
        """Runs of whole genes, whose covariances are fetched together and fit in memory."""
        size = pl.col("n_variants").cast(pl.Float64)
        cost = (n_studies * size * (size + 10)).sum().over("gene")
        # Outside the window: within it, the running total would start afresh at each gene.
        spent = (cost * pl.col("gene").is_first_distinct()).cum_sum()
        batch = (spent // budget).alias("batch")
        for labels in self.labels.with_columns(batch).partition_by("batch", include_key=False):
            first, last = labels["group"][0], labels["group"][-1]
            yield Groups(labels, self.members.filter(pl.col("group").is_between(first, last)))

    def stacks(self) -> Iterator[tuple[Index, Index]]:
        """For each size of group: the rows of `labels`, and (groups, size) rows of `members`."""
        sizes = self.labels["n_variants"].to_numpy().astype(np.intp)
        starts = np.cumsum(sizes) - sizes
        for size in np.unique(sizes[sizes > 0]):
            chosen = np.flatnonzero(sizes == size)
            yield chosen, starts[chosen, None] + np.arange(size)


def requested(session: Session, studies: Sequence[Study], request: GroupRequest) -> Groups:
    cutoffs = sorted({analysis.max_maf for analysis in request.plan()})
    if request.region is None and request.variants is None:
        return _of_genes(session, studies, request, cutoffs)
    if request.variants is not None:
        names, listed = [_LISTED_NAME], _listed_variants(session, several(request.variants))
    else:
        names = several(text.replace(",", "") for text in several(request.region))
        listed = pl.concat(_region_variants(session, name) for name in names)
    chosen = masks.choose(session, several(request.mask)) if request.mask else []
    if chosen:
        held = candidates.within_masks(session, studies[0].trait, listed, chosen)
    else:
        held = listed.with_columns(mask=pl.lit(None, pl.String), weight=1.0)
    judged = candidates.of_lists(session, studies, held, cutoffs)
    wanted = _cross(pl.DataFrame({"gene": names}), chosen or [None], cutoffs)
    return from_candidates(wanted, judged, itemize=request.variants is not None)


def from_candidates(wanted: pl.DataFrame, judged: pl.DataFrame, *, itemize: bool) -> Groups:
    """A group for each `gene, mask, max_maf` wanted. With `itemize`, notes count non-members."""
    labels = wanted.lazy().with_row_index("group")
    grouped = judged.lazy().join(labels.select("group", *_KEYS), on=_KEYS, nulls_equal=True)
    tallies = grouped.group_by("group").agg(
        n_variants=pl.col("member").sum(),
        listed=pl.len(),
        unmeasured=pl.col("maf").is_null().sum(),
        monomorphic=(pl.col("maf") == 0).sum(),
    )
    labels = (
        labels.join(tallies, on="group", how="left", maintain_order="left")
        .with_columns(pl.col("n_variants", "listed", "unmeasured", "monomorphic").fill_null(0))
        .select("group", *_KEYS, "n_variants", note=_membership_note(itemize))
    )
    members = (
        grouped.filter("member")
        .sort("group", sites.locus_of(pl.col("variant_id")), "variant")
        .select("group", "variant_id", "variant", "weight", "af", "maf", "mac")
    )
    return Groups(*pl.collect_all([labels, members]))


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


def _of_genes(
    session: Session, studies: Sequence[Study], request: GroupRequest, cutoffs: Sequence[float]
) -> Groups:
    chosen = masks.choose(session, several(request.mask))
    genes = None if request.all else lookup.genes(session, several(request.gene))
    judged = candidates.of_masks(session, studies, chosen, cutoffs, genes)
    if genes is None:
        if judged.is_empty():
            lookup.require_genes(session)
        starts = judged.group_by("gene").agg(start=sites.locus_of(pl.col("variant_id").min()))
        order = starts.sort("start", "gene").select("gene")
    else:
        order = pl.DataFrame({"gene": genes}, {"gene": pl.String})
    wanted = _cross(order, chosen, cutoffs)
    if request.all or not request.mask:
        wanted = _where_held(wanted, judged, need_members=not request.mask)
    return from_candidates(wanted, judged, itemize=False)


def _where_held(wanted: pl.DataFrame, judged: pl.DataFrame, need_members: bool) -> pl.DataFrame:
    """Keep the masks that have something for a gene. A gene never loses all its rows."""
    held = judged.group_by("gene", "mask").agg(level=1 + (pl.col("member").any() & need_members))
    level = pl.col("level").fill_null(0)
    return (
        wanted.join(held, on=["gene", "mask"], how="left", maintain_order="left")
        .filter(level == level.max().over("gene"))
        .drop("level")
    )


def _cross(
    genes: pl.DataFrame, mask_names: Sequence[str | None], cutoffs: Sequence[float]
) -> pl.DataFrame:
    rows = [(mask, cutoff) for mask in mask_names for cutoff in cutoffs]
    each = pl.DataFrame(rows, {"mask": pl.String, "max_maf": pl.Float64}, orient="row")
    return genes.join(each, how="cross", maintain_order="left_right")


def _listed_variants(session: Session, typed: Sequence[str]) -> pl.DataFrame:
    found = lookup.variants(session, lookup.with_files_read(typed))
    spelled = pl.coalesce("variant", "typed")
    return found.select("variant_id", spelled, gene=pl.lit(_LISTED_NAME)).unique()


def _region_variants(session: Session, region: str) -> pl.DataFrame:
    inside = candidates.sites_between(session, *lookup.region(session, region))
    return inside.with_columns(gene=pl.lit(region))
