"""The options of an analysis. One that is not given takes the default of its request's field."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from rvwarehouse.cli.options import Several, split, split_numbers, split_regions, split_variants

All = Annotated[bool, Option("--all", help="Every gene.")]
GeneSets = Annotated[
    Path | None, Option(metavar="FILE", help="Test the pathways of a GMT file, a group for each.")
]
Window = Annotated[int | None, Option(metavar="BASES", help="Test sliding windows of this width.")]
Step = Annotated[int | None, Option(metavar="BASES", help="Default: half the window.")]
Mask = Annotated[
    Several, Option(metavar="MASK", help="Default: lof, nonsynonymous and your own masks.")
]
MaxMaf = Annotated[
    Several, Option(metavar="MAF", help="Frequency cutoffs. Default: 0.01 and 0.05.")
]
Test = Annotated[
    Several,
    Option(
        metavar="TEST",
        help="burden, skat, vt, skato, skato-acat, acatv or acato. Default: the first three.",
    ),
]
Weights = Annotated[
    Several,
    Option(
        metavar="SCHEME",
        help="uniform, beta, beta:A:B, madsen-browning, mask for the mask's own, column:NAME for "
        "an annotation, or a product, as 'column:revel*beta'. "
        "Default: uniform for burden and VT, beta for the others.",
    ),
]
VtBy = Annotated[
    Literal["maf", "mac"] | None,
    Option(help="VT's thresholds: frequencies (the default) or allele counts."),
]
Rho = Annotated[
    Several,
    Option(metavar="RHO", help="SKAT-O's grid. Default: 0,0.01,0.04,0.09,0.16,0.25,0.5,1."),
]
AcatMac = Annotated[
    float | None,
    Option(metavar="COUNT", help="ACAT-V pools variants up to this allele count. Default: 10."),
]
CollapseMac = Annotated[
    float | None,
    Option(
        metavar="COUNT",
        help="SKAT and SKAT-O merge variants up to this allele count into one. "
        "Default: 10 for an unbalanced binary trait, else 0.",
    ),
]
Spa = Annotated[
    Literal["auto", "on", "off"] | None,
    Option(
        help="Saddlepoint correction of binary traits. Default: auto, for unbalanced ones. "
        "off takes U and V as stored, also in conditioning."
    ),
]
MissingLd = Annotated[
    Literal["drop", "independent"] | None,
    Option(help="A study's scored variant that has no LD. Default: drop."),
]
Combine = Annotated[
    bool, Option("--combine", help="One p a gene and trait, by ACAT over all its results.")
]

Condition = Annotated[
    Several,
    Option(metavar="VARIANT", help="Adjust for variants, rsIDs or a file of them; or auto."),
]
ConditionMissing = Annotated[
    Literal["drop", "keep"] | None,
    Option(help="A study that lacks a conditioning variant. Default: drop."),
]
ConditionWindow = Annotated[
    int | None, Option(metavar="BASES", help="How far auto looks. Default: 500000.")
]
ConditionP = Annotated[
    float | None, Option(metavar="P", help="What a variant must reach for auto. Default: 3e-7.")
]

Method = Annotated[
    Literal["analytic", "monte-carlo"] | None, Option(help="How to find p. Default: analytic.")
]
Confirm = Annotated[
    float | None, Option(metavar="P", help="Add a Monte-Carlo p beside each p under this level.")
]
Seed = Annotated[int | None, Option(metavar="N", help="Monte Carlo's seed. Default: 1.")]
Exceedances = Annotated[
    int | None, Option(metavar="N", help="Stop when so many draws exceed. Default: 100.")
]
MaxDraws = Annotated[
    int | None, Option(metavar="N", help="Stop after so many draws. Default: 40000000.")
]

ByStudy = Annotated[bool, Option("--by-study", help="Add a row a study, and heterogeneity.")]
LeaveOut = Annotated[
    Literal["variant", "study"] | None, Option(help="Add a row without each variant or study.")
]
TopVariant = Annotated[bool, Option("--top-variant", help="Add the group's best single variant.")]
Wide = Annotated[bool, Option("--wide", help="A row a gene and mask, and a column a test.")]
Significant = Annotated[
    bool, Option("--significant", help="Show only what passes Bonferroni for its trait.")
]
Save = Annotated[
    str | None, Option(metavar="NAME", help="Keep the run in the warehouse; see `rvw runs`.")
]
Shard = Annotated[
    str | None, Option(metavar="I/N", help="Do part I of N, from 1; see `rvw runs merge`.")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]

_NOT_FIELDS = ("db", "format", "out", "threads", "memory")
_PARSERS: dict[str, Callable[[list[str]], object]] = {
    "region": split_regions,
    "variants": split_variants,
    "condition": split_variants,
    "max_maf": partial(split_numbers, "--max-maf"),
    "rho": partial(split_numbers, "--rho"),
}


def request_fields(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A command's arguments as keywords for `Warehouse`, with their lists split at commas."""
    return {
        name: _PARSERS.get(name, split)(value) if isinstance(value, list) else value
        for name, value in arguments.items()
        if value is not None and name not in _NOT_FIELDS
    }
