"""`--condition auto`: pick the commoner variants nearby that have signals of their own."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.special import ndtri_exp

from rvwarehouse.analysis import binary_single
from rvwarehouse.analysis.conditional import conditioning
from rvwarehouse.analysis.conditional.single_scores import conditional_scores
from rvwarehouse.analysis.grouping.groups import Groups
from rvwarehouse.analysis.requests import NO_CUTOFF, Selection
from rvwarehouse.store.fetch import candidates
from rvwarehouse.store.fetch.case_counts import is_binary
from rvwarehouse.store.ingest import sites
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

_LOCUS = sites.locus_of(pl.col("variant_id"))
_PICK = ["group", "variant_id", "variant"]


def for_groups(
    session: Session, studies: Sequence[Study], groups: Groups, request: Selection
) -> pl.DataFrame:
    """`group, variant_id, variant`. Groups of one gene and cutoff share their picks."""
    commonest = groups.members.group_by("group").agg(pl.max("maf"))
    # With no cutoff nothing could be above it, so the commonest member stands in.
    floor = pl.when(pl.col("max_maf") < NO_CUTOFF).then("max_maf").otherwise("maf")
    labels = groups.labels.join(commonest, on="group").select("group", "gene", floor=floor)
    labels = labels.with_columns(search=pl.min("group").over("gene", "floor"))
    listed = groups.listed.join(labels, on="group").select("gene", "variant_id")
    annotated = candidates.sites_of_genes(session, labels["gene"].unique().to_list())
    anchors = (
        pl.concat([listed, annotated.select(listed.columns)])
        .drop_nulls()
        .unique()
        .join(labels.select("gene", "floor", group="search").unique(), on="gene")
    )
    picks = pick(session, studies, anchors, request).rename({"group": "search"})
    shared = labels.join(picks, on="search", maintain_order="right")
    return shared.sort("group", maintain_order=True).select(_PICK)


def pick(
    session: Session, studies: Sequence[Study], anchors: pl.DataFrame, request: Selection
) -> pl.DataFrame:
    """For each `group`, the variants above its `floor` and near one of its `variant_id`s.

    The best is picked while it reaches the threshold, given those picked before.
    """
    threshold = -ndtri_exp(math.log(request.condition_p) - math.log(2))
    nearby = _nearby(session, studies, anchors, request.condition_window, threshold)
    if is_binary(studies):
        z = binary_single.corrected_z(session, studies, nearby, request.spa)
        nearby = nearby.with_columns(z).drop_nans("z")
    picked = nearby.select(_PICK).clear()
    while not (best := _best(nearby, threshold)).is_empty():
        picked = pl.concat([picked, best])
        rest = nearby.join(best, on="group", how="semi").join(best, on=_PICK, how="anti")
        scored = [
            _conditional_z(session, part, rest, picked, request)
            for part in conditioning.parts(session, studies, best["group"], picked, request)
            if part.studies
        ]
        nearby = pl.concat([nearby.clear(), *scored]).drop_nans("z")
    return picked.sort("group", maintain_order=True)


def _conditional_z(
    session: Session,
    part: conditioning.Part,
    rest: pl.DataFrame,
    picked: pl.DataFrame,
    request: Selection,
) -> pl.DataFrame:
    own = rest.filter(pl.col("group").is_in(part.groups)).select(_PICK)
    return conditional_scores(session, part.studies, own, picked, request).select(*_PICK, "z")


def _best(scored: pl.DataFrame, threshold: float) -> pl.DataFrame:
    # Rounded, so that of perfect proxies the first is picked.
    size = pl.col("z").abs().round(9)
    ranked = scored.filter(size >= threshold).sort(-size, _LOCUS, "variant")
    return ranked.unique("group", keep="first").select(_PICK)


def _nearby(
    session: Session, studies: Sequence[Study], anchors: pl.DataFrame, window: int, threshold: float
) -> pl.DataFrame:
    """`group, variant_id, variant, z` of the candidates, for the groups that have a hit."""
    if anchors.is_empty() or not studies:
        return anchors.clear().select("group", "variant_id", variant=pl.lit(""), z=0.0)
    stretches = (
        anchors.sort("group", "variant_id")
        .group_by("group", "floor", stretch=stretch_number(window))
        .agg(first=_LOCUS.min() - window, last=_LOCUS.max() + window)
    )
    floor, first, last = stretches.select(pl.min("floor", "first"), pl.max("last")).row(0)
    common = candidates.commoner_than(session, studies, floor, *sites.keys_of_loci(first, last))
    hits = _within(stretches, common.filter(pl.col("z").abs() >= threshold))
    return _within(stretches.join(hits, on="group", how="semi"), common)


def stretch_number(window: int) -> pl.Expr:
    """Numbers the runs of sorted variants whose windows touch."""
    return (_LOCUS.diff().abs().fill_null(0) > 2 * window).cum_sum()


def _within(stretches: pl.DataFrame, variants: pl.DataFrame) -> pl.DataFrame:
    loci = variants.select(_LOCUS).to_series().to_numpy()
    starts = np.searchsorted(loci, stretches["first"].to_numpy())
    ends = np.searchsorted(loci, stretches["last"].to_numpy(), side="right")
    return (
        stretches.with_columns(row=pl.int_ranges(pl.Series(starts), pl.Series(ends)))
        .explode("row")
        .join(variants.with_columns(row=pl.int_range(pl.len())), on="row")
        .filter(pl.col("maf") > pl.col("floor"))
        .select(*_PICK, "z")
    )
