"""The groups that a request names: genes under masks, regions, or a list of variants."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from rvwarehouse.analysis import regrouping
from rvwarehouse.analysis.groups import Groups, from_candidates
from rvwarehouse.analysis.requests import GroupRequest, several
from rvwarehouse.store import candidates, lookup, masks, sites
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

_LISTED_NAME = "variants"  # stands for the gene of a group given by --variants


def requested(session: Session, studies: Sequence[Study], request: GroupRequest) -> Groups:
    cutoffs = sorted({analysis.max_maf for analysis in request.plan()})
    if request.gene_sets is not None:
        return _of_gene_sets(session, studies, request, Path(request.gene_sets), cutoffs)
    if request.region is None and request.variants is None and request.window is None:
        return _of_genes(session, studies, request, cutoffs)
    names, listed = _listed(session, request)
    if request.window is not None:
        listed = regrouping.by_window(listed, request.window, request.window_step())
        names = listed["gene"].unique(maintain_order=True).to_list()
    chosen = masks.choose(session, several(request.mask)) if request.mask else []
    if chosen:
        held = candidates.within_masks(session, studies[0].trait, listed, chosen)
    else:
        held = listed.with_columns(mask=pl.lit(None, pl.String), weight=1.0)
    at_cutoffs = held.join(pl.DataFrame({"max_maf": cutoffs}), how="cross")
    judged = candidates.of_lists(session, studies, at_cutoffs)
    wanted = _cross(pl.DataFrame({"gene": names}, {"gene": pl.String}), chosen or [None], cutoffs)
    if request.window is not None:
        wanted = wanted.join(
            judged, on=["gene", "mask"], how="semi", nulls_equal=True, maintain_order="left"
        )
    return from_candidates(wanted, judged, itemize=request.variants is not None)


def _listed(session: Session, request: GroupRequest) -> tuple[list[str], pl.DataFrame]:
    """The groups' names, and the `gene, variant_id, variant` of each, whatever the masks say."""
    if request.variants is not None:
        return [_LISTED_NAME], _listed_variants(session, several(request.variants))
    if request.region is not None:
        names = several(text.replace(",", "") for text in several(request.region))
        return names, pl.concat(_region_variants(session, name) for name in names)
    if request.gene is not None:
        names = lookup.genes(session, several(request.gene))
        return names, candidates.sites_of_genes(session, names)
    return ["all"], candidates.sites_between(session, 0, 2**63 - 1).with_columns(gene=pl.lit("all"))


def _of_gene_sets(
    session: Session,
    studies: Sequence[Study],
    request: GroupRequest,
    path: Path,
    cutoffs: Sequence[float],
) -> Groups:
    chosen = masks.choose(session, several(request.mask))
    memberships, sets = regrouping.gene_sets(session, path)
    of_genes = candidates.of_masks(session, studies, chosen, cutoffs, None)
    judged = regrouping.by_set(of_genes, memberships)
    wanted = _where_held(_cross(sets, chosen, cutoffs), judged, need_members=not request.mask)
    return from_candidates(wanted, judged, itemize=False)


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
