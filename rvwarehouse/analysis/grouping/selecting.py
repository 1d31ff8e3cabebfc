"""The groups that a request names: genes under masks, regions, or a list of variants."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from rvwarehouse.analysis.grouping import regrouping
from rvwarehouse.analysis.grouping.listing import Listing, plain_genes
from rvwarehouse.analysis.requests import GroupRequest, several
from rvwarehouse.store.fetch import candidates, lookup
from rvwarehouse.store.ingest import sites
from rvwarehouse.store.masks import user_masks
from rvwarehouse.store.session import Session

_LISTED_NAME = "variants"  # stands for the gene of a group given by --variants


def requested(
    session: Session, trait: str, request: GroupRequest, only: Sequence[str] | None = None
) -> Listing:
    """With `only`, just those of the request's genes, regions, windows or pathways."""
    if request.gene_sets is not None:
        listing = _of_gene_sets(session, trait, request, Path(request.gene_sets))
    elif request.region is None and request.variants is None and request.window is None:
        return _of_genes(session, trait, request, only)
    else:
        listing = _of_stretches(session, trait, request)
    return listing if only is None else listing.only(only)


def _of_genes(
    session: Session, trait: str, request: GroupRequest, only: Sequence[str] | None
) -> Listing:
    chosen = user_masks.choose(session, several(request.mask))
    genes = only if only is not None or request.all else several(request.gene)
    rows = candidates.of_masks(session, trait, chosen, genes)
    if genes is None:
        if rows.is_empty():
            lookup.require_genes(session)
        starts = rows.group_by("gene").agg(start=sites.locus_of(pl.col("variant_id").min()))
        genes = starts.sort("start", "gene")["gene"].to_list()
    elif only is None and rows["gene"].n_unique() < len(genes):
        # Some name is an Ensembl ID, in another case, in none of the masks, or unknown.
        genes = lookup.genes(session, genes)
        rows = candidates.of_masks(session, trait, chosen, genes)
    if not request.mask:
        return Listing(plain_genes(genes), chosen, rows, keep="members")
    return Listing(plain_genes(genes), chosen, rows, keep="listed" if request.all else "all")


def _of_gene_sets(session: Session, trait: str, request: GroupRequest, path: Path) -> Listing:
    chosen = user_masks.choose(session, several(request.mask))
    memberships, sets = regrouping.gene_sets(session, path)
    rows = regrouping.by_set(candidates.of_masks(session, trait, chosen, None), memberships)
    return Listing(sets, chosen, rows, keep="listed" if request.mask else "members")


def _of_stretches(session: Session, trait: str, request: GroupRequest) -> Listing:
    """Regions, windows or a list. They take a mask only if one is named."""
    names, listed = _listed(session, request)
    if request.window is not None:
        listed = regrouping.by_window(listed, request.window, request.window_step())
    chosen = user_masks.choose(session, several(request.mask)) if request.mask else []
    if chosen:
        rows = candidates.within_masks(session, trait, listed, chosen)
    else:
        rows = listed.with_columns(mask=pl.lit(None, pl.String), weight=1.0)
    if request.window is None:
        return Listing(
            plain_genes(names), chosen or [None], rows, itemize=request.variants is not None
        )
    windows = listed["gene"].unique(maintain_order=True)
    windows = windows.filter(windows.is_in(rows["gene"].implode()))
    return Listing(plain_genes(windows), chosen or [None], rows, keep="listed")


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


def _listed_variants(session: Session, typed: Sequence[str]) -> pl.DataFrame:
    found = lookup.variants(session, lookup.with_files_read(typed))
    spelled = pl.coalesce("variant", "typed")
    return found.select("variant_id", spelled, gene=pl.lit(_LISTED_NAME)).unique()


def _region_variants(session: Session, region: str) -> pl.DataFrame:
    inside = candidates.sites_between(session, *lookup.region(session, region))
    return inside.with_columns(gene=pl.lit(region))
