"""What lies behind a hit, worked out again with the options of its run."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import polars as pl

from rvwarehouse.analysis import portraits, significance
from rvwarehouse.analysis.explain import explain
from rvwarehouse.analysis.requests import ExplainRequest, SingleRequest
from rvwarehouse.analysis.single import meta_analysis, single
from rvwarehouse.errors import RvwError
from rvwarehouse.report.html.pictures import Picture, picture
from rvwarehouse.report.html.reruns import Reruns
from rvwarehouse.report.plots import captions
from rvwarehouse.report.plots.forest import draw_forest
from rvwarehouse.report.plots.gene import draw_gene
from rvwarehouse.report.prose import noun_of
from rvwarehouse.stats.shares import SHARES
from rvwarehouse.store.runs import Record
from rvwarehouse.store.session import Session
from rvwarehouse.wording import counted

Row = dict[str, Any]

_MOST_MEMBERS = 1000  # in the table of a gene set, which can have tens of thousands
_ANALYTIC = {"method": "analytic", "confirm": None}
_LABELLED = """
    select variant, rsid, array_to_string(genes, ',') as gene, consequence,
        af, maf, mac, beta, se, p, mlog10p
    from effects
    left join (select variant, rsid from variants) using (variant)
    left join (select variant, genes, consequence from variant_annotations) using (variant)
    order by mlog10p desc nulls last, variant
"""


@dataclass(frozen=True)
class Detail:
    """With no rows, the caption says why there are none."""

    trait: str
    unit: str
    caption: str
    heading: str = ""
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)
    pictures: list[Picture] = field(default_factory=list)


def details_of(session: Session, record: Record, hits: pl.DataFrame) -> list[Detail]:
    """The session has the run's QC limits."""
    unit = significance.unit_of(hits)
    describe = _of_variant if record.kind == "single" else _of_group
    reruns = {
        trait: Reruns(session, record, trait, own[unit].to_list())
        for (trait,), own in hits.group_by("trait")
    }
    details = []
    for hit in hits.to_dicts():
        try:
            details.append(describe(reruns[hit["trait"]], hit))
        except RvwError as error:  # a study or mask that has gone must not cost the whole report
            why = f"No details of {hit[unit]} could be drawn: {error}"
            details.append(Detail(hit["trait"], hit[unit], why))
    return details


def _of_group(reruns: Reruns, hit: Row) -> Detail:
    name, options = hit["gene"], reruns.record.options
    best = _best_part(reruns, name) if options["combine"] else hit
    group = {key: best[key] for key in ("mask", "max_maf", "weights")}
    if noun_of(reruns.record.kind, options) == "gene":
        detail = _candidates(reruns, name, group, best["test"])
    else:
        detail = _members(reruns, name, group)

    # A cutoff of the MAF cannot give the burden of VT by allele count.
    threshold = best["maf_cutoff"] if options["vt_by"] == "maf" else None
    by_study = reruns.test(
        name,
        **group | _ANALYTIC | {"max_maf": threshold or best["max_maf"]},
        test="burden",
        by_study=True,
        # The variants themselves, even if `auto` picked them.
        condition=best["condition"].split(",") if best["condition"] else None,
    )
    forest = picture(f"Forest plot of {name}", draw_forest(portraits.forests(by_study)))
    caption = _caption(best, at_threshold=bool(threshold)) + detail.caption
    return replace(detail, caption=caption, pictures=[*detail.pictures, forest])


def _best_part(reruns: Reruns, name: str) -> Row:
    """A combined row does not hold the results that it was made of."""
    parts = significance.tested(reruns.test(name))
    if parts.is_empty():
        raise RvwError("it can no longer be tested.")
    return parts.sort("mlog10p", descending=True, maintain_order=True).row(0, named=True)


def _caption(best: Row, *, at_threshold: bool) -> str:
    mask = f"the mask {best['mask']}" if best["mask"] else "no mask"
    caption = (
        f"Drawn for the best result: {captions.test_name(best['test'])}, with {mask}, MAF up to "
        f"{captions.percent(best['max_maf'])} and {best['weights']} weights. Plots show effects "
        "of the minor allele, and the table of variants those of ALT."
    )
    if best["test"] != "burden":
        at = " at VT's best threshold" if at_threshold else ""
        caption += f" The forest plot is of the burden{at}."
    if best["condition"]:
        caption += (
            f" The forest plot is conditioned on {best['condition']}. The other details show "
            "effects before conditioning."
        )
    return caption


def _candidates(reruns: Reruns, gene: str, group: Row, test: str) -> Detail:
    """A gene's variants, in and out, and its plot."""
    by_count = test == "vt" and reruns.record.options["vt_by"] == "mac"
    shares_of = test if test in SHARES and not by_count else "burden"
    request = ExplainRequest(gene=gene, test=shares_of, **reruns.scope(), **group)
    rows = explain(reruns.session, request)
    if rows.is_empty():
        raise RvwError("it no longer has variants.")
    plain = partial(reruns.test, gene, **_ANALYTIC, test=None, condition=None)
    figure = draw_gene(portraits.portraits(rows, plain, group["weights"]))
    members = int(rows["member"].sum())
    return Detail(
        reruns.trait,
        gene,
        "" if shares_of == test else " The variants' shares are those of the whole burden.",
        f"{counted(members, 'variant')} in, {rows.height - members:,} out",
        rows.drop("trait", "gene", "mask", "max_maf").with_columns(
            member=pl.when("member").then(pl.lit("in")).otherwise(pl.lit("out"))
        ),
        [picture(f"The variants of {gene}", figure)],
    )


def _members(reruns: Reruns, name: str, group: Row) -> Detail:
    """The variants of a region, window, list or gene set, which `explain` does not take."""
    members = reruns.groups(name, **group).members
    if members.is_empty():
        raise RvwError("it can no longer be tested.")
    effects = meta_analysis(reruns.session, reruns.studies(), members, reruns.scope()["spa"])
    heading = counted(members.height, "variant")
    if members.height > _MOST_MEMBERS:
        heading = f"The best {_MOST_MEMBERS:,} of {heading}"
    rows = reruns.session.frame(_LABELLED, effects=effects).head(_MOST_MEMBERS)
    return Detail(reruns.trait, name, "", heading, rows)


def _of_variant(reruns: Reruns, hit: Row) -> Detail:
    scope = reruns.scope()
    request = SingleRequest(variants=hit["variant"], **scope)
    shown = pl.exclude("trait", "variant", "rsid", "gene", "consequence")
    each = (
        rows.select(pl.lit(study).alias("study"), shown)
        for study in scope["study"]
        for rows in single(reruns.session, replace(request, study=study))
    )
    caption = "Each study that has the variant, alone."
    if hit.get("condition"):
        caption += " Effects are those before conditioning."
    return Detail(
        hit["trait"], hit["variant"], caption, "By study", pl.concat(each, how="diagonal")
    )
