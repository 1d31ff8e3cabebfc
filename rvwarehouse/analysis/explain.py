"""Why each variant of a gene is in its group or out, and what it adds to the statistic."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from rvwarehouse.analysis import weighting
from rvwarehouse.analysis.engine import on_minor_allele
from rvwarehouse.analysis.grouping import selecting
from rvwarehouse.analysis.grouping.group_limits import TOO_LARGE
from rvwarehouse.analysis.grouping.groups import Groups, groups_of
from rvwarehouse.analysis.notes import join_notes
from rvwarehouse.analysis.pooling import pool
from rvwarehouse.analysis.requests import ExplainRequest, GroupRequest, several
from rvwarehouse.analysis.single import meta_analysis
from rvwarehouse.stats.shares import SHARES
from rvwarehouse.store import studies
from rvwarehouse.store.fetch import evidence
from rvwarehouse.store.fetch.panel import fetch_panel
from rvwarehouse.store.ingest import sites
from rvwarehouse.store.masks import verdicts
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study

_COLUMNS = (
    "trait", "gene", "mask", "max_maf", "variant", "rsid", "consequence", "member", "reason",
    "af", "maf", "mac", "weight", "beta", "se", "p", "mlog10p", "share",
)  # fmt: skip


def explain(session: Session, request: ExplainRequest) -> pl.DataFrame:
    """A row for each candidate of each group that `rvw test` would make."""
    with session.branch(**request.qc_limits()) as branch:
        traits = studies.by_trait(branch, several(request.trait), several(request.study))
        return pl.concat(_of_trait(branch, pooled, request.as_test()) for pooled in traits.values())


def _of_trait(session: Session, pooled: Sequence[Study], request: GroupRequest) -> pl.DataFrame:
    trait = pooled[0].trait
    groups = groups_of(
        session, pooled, selecting.requested(session, trait, request), request.cutoffs()
    )
    genes = groups.labels["gene"].unique().to_list()
    candidates = evidence.candidates(session, genes)
    nulls = pl.concat(
        verdicts.verdicts(session, mask, trait, genes).with_columns(mask=pl.lit(mask))
        for mask in groups.labels["mask"].unique()
    )
    listed = evidence.listings(session, trait, genes).with_columns(listed=True)
    effects = meta_analysis(session, pooled, candidates, request.spa).drop("trait", "variant")
    return (
        groups.labels.join(candidates, on="gene")
        .join(listed, on=["mask", "gene", "variant"], how="left")
        .join(nulls, on=["mask", "gene", "variant"], how="left")
        .join(effects, on="variant_id", how="left")
        .join(evidence.faults(session, pooled, candidates), on="variant_id", how="left")
        .join(_members(session, pooled, groups, request), on=["group", "variant"], how="left")
        .with_columns(pl.col("member", "listed").fill_null(False), trait=pl.lit(trait))
        .with_columns(reason=_reason(request.missing_ld))
        .sort(
            "group",
            ~pl.col("member"),
            sites.locus_of(pl.col("variant_id")),
            "variant",
            nulls_last=True,
        )
        .select(_COLUMNS)
    )


def _members(
    session: Session, pooled: Sequence[Study], groups: Groups, request: GroupRequest
) -> pl.DataFrame:
    """`group, variant, member, weight, share`."""
    test, scheme = request.plan()[0].test, request.plan()[0].weights
    members = weighting.with_columns(session, groups.labels, groups.members, [scheme])
    weights, shares = weighting.weights_of(members, scheme), np.zeros(members.height)
    panel = fetch_panel(session, pooled, members, independent=request.independent, spa=request.spa)
    number = panel.locate(members["variant_id"].to_numpy())
    af, maf, mac = members["af", "maf", "mac"].to_numpy().T
    for _, rows, _ in groups.stacks():
        stack = on_minor_allele(
            pool(panel, number[rows]).scores, af[rows] > 0.5, maf[rows], mac[rows]
        )
        shares[rows] = SHARES[test](stack, np.nan_to_num(weights[rows]))
    return members.select(
        "group",
        "variant",
        member=pl.repeat(True, pl.len()),
        weight=pl.Series(weights, nan_to_null=True),
        share=pl.Series(shares, nan_to_null=True),
    )


def _reason(missing_ld: str) -> pl.Expr:
    """All that keeps a variant out. For a member, whatever keeps a study's score out."""
    maf, in_no_study = pl.col("maf"), pl.col("n").is_null()
    blamed = pl.col("null_columns").replace("", "the mask's condition")
    fate = " (taken as uncorrelated)" if missing_ld == "independent" else ""
    return join_notes(
        pl.when(~pl.col("listed")).then(
            pl.coalesce("NULL in " + blamed, pl.lit("not in the mask"))
        ),
        pl.when(in_no_study).then(pl.lit("in no study")),
        pl.when(maf == 0).then(pl.lit("monomorphic")),
        pl.when(maf > pl.col("max_maf")).then(pl.lit("above the MAF cutoff")),
        pl.when(pl.col("note").str.contains(TOO_LARGE, literal=True)).then("note"),
        "failed QC in " + pl.col("failed"),
        "no calls in " + pl.col("uncalled"),
        "no covariance in " + pl.col("uncovered") + fate,
        pl.when(pl.col("member") & pl.col("weight").is_null()).then(pl.lit("no weight")),
    )
