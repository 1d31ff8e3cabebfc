"""What lies behind a hit, worked out again with the options of its run."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import polars as pl

from rvwarehouse.analysis import significance
from rvwarehouse.errors import RvwError
from rvwarehouse.report.html.methods import studies_by_trait
from rvwarehouse.report.html.pictures import Picture, picture
from rvwarehouse.stats.shares import SHARES
from rvwarehouse.store.runs import Record
from rvwarehouse.wording import counted

if TYPE_CHECKING:
    from rvwarehouse.warehouse import Warehouse

Row = dict[str, Any]


@dataclass(frozen=True)
class Detail:
    """With no rows, the caption says why there are none."""

    trait: str
    unit: str
    caption: str
    heading: str = ""
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)
    pictures: list[Picture] = field(default_factory=list)


def detail_of(wh: "Warehouse", record: Record, hit: Row) -> Detail:
    """A hit whose study or mask has gone must not cost the whole report."""
    unit, describe = ("gene", _of_gene) if record.kind == "test" else ("variant", _of_variant)
    try:
        return describe(wh, record, hit)
    except RvwError as error:
        return Detail(hit["trait"], hit[unit], f"No details of {hit[unit]} could be drawn: {error}")


def _scope(record: Record, trait: str) -> Row:
    """The studies and limits that the run had, even where it left them to their defaults."""
    return {
        "trait": trait,
        "study": [study.name for study in studies_by_trait(record)[trait]],
        **record.qc_limits(),
        **{name: record.options[name] for name in ("missing_ld", "spa")},
    }


def _of_gene(wh: "Warehouse", record: Record, hit: Row) -> Detail:
    gene, scope = hit["gene"], _scope(record, hit["trait"])
    best = _best_part(wh, record, hit) if record.options["combine"] else hit
    group = {**scope, **{name: best[name] for name in ("mask", "max_maf", "weights")}}
    shares_of = best["test"] if best["test"] in SHARES else "burden"
    variants = wh.explain(gene=gene, test=shares_of, **group)
    pictures = [
        picture(f"The variants of {gene}", wh.plot_gene(gene, **group)),
        picture(f"Forest plot of {gene}", wh.plot_forest(gene, **group | _burden(record, best))),
    ]
    caption = (
        f"Drawn for the best result: {best['test']}, with the mask {best['mask']}, MAF up to "
        f"{best['max_maf'] * 100:g}% and {best['weights']} weights."
    )
    if best["test"] != "burden":
        at = " at VT's best threshold" if "max_maf" in _burden(record, best) else ""
        caption += f" The forest plot is of the burden{at}."
    if best["condition"]:
        caption += (
            f" The forest plot is conditioned on {best['condition']}. The gene plot and the "
            "variants show effects before conditioning."
        )
    members = int(variants["member"].sum())
    return Detail(
        hit["trait"],
        gene,
        caption,
        f"{counted(members, 'variant')} in, {variants.height - members:,} out",
        variants.drop("trait", "gene", "mask", "max_maf").with_columns(
            member=pl.when("member").then(pl.lit("in")).otherwise(pl.lit("out"))
        ),
        pictures,
    )


def _burden(record: Record, result: Row) -> Row:
    """The options that give the burden behind a result."""
    options: Row = {"condition_missing": record.options["condition_missing"]}
    if result["condition"]:  # the variants themselves, even if `auto` picked them
        options["condition"] = result["condition"].split(",")
    if result["maf_cutoff"] and record.options["vt_by"] == "maf":
        options["max_maf"] = result["maf_cutoff"]
    return options


def _best_part(wh: "Warehouse", record: Record, hit: Row) -> Row:
    """A combined row does not hold the results that it was made of."""
    one_gene = {"gene": hit["gene"], "all": False, "combine": False}
    options: Row = {**record.options, **_scope(record, hit["trait"]), **one_gene}
    parts = significance.tested(wh.test(**options))
    if parts.is_empty():
        raise RvwError("it can no longer be tested.")
    return parts.sort("mlog10p", descending=True, maintain_order=True).row(0, named=True)


def _of_variant(wh: "Warehouse", record: Record, hit: Row) -> Detail:
    scope = _scope(record, hit["trait"])
    each = (
        wh.single(variants=hit["variant"], **{**scope, "study": study}).select(
            pl.lit(study).alias("study"),
            pl.exclude("trait", "variant", "rsid", "gene", "consequence"),
        )
        for study in scope["study"]
    )
    caption = "Each study that has the variant, alone."
    if hit.get("condition"):
        caption += " Effects are those before conditioning."
    rows = pl.concat(each, how="diagonal")
    return Detail(hit["trait"], hit["variant"], caption, "By study", rows)
