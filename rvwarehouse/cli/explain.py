"""`rvw explain`."""

from typing import Annotated, Literal

from typer import Option

from rvwarehouse.cli import analysis_options as a
from rvwarehouse.cli import options as o
from rvwarehouse.cli.printing import print_rows


def explain(
    gene: Annotated[list[str], Option(metavar="GENE", help="Genes, by symbol or Ensembl ID.")],
    trait: o.Trait = None,
    mask: a.Mask = None,
    max_maf: Annotated[
        o.Several, Option(metavar="MAF", help="Frequency cutoffs. Default: 0.05.")
    ] = None,
    test: Annotated[
        Literal["burden", "skat", "vt"] | None,
        Option(help="Whose weights and shares to show. Default: burden."),
    ] = None,
    weights: Annotated[
        str | None, Option(metavar="SCHEME", help="As for `rvw test`. Default: the test's own.")
    ] = None,
    spa: a.Spa = None,
    missing_ld: a.MissingLd = None,
    study: o.Study = None,
    min_call_rate: o.MinCallRate = None,
    min_hwe_p: o.MinHweP = None,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """Say why each variant of a gene is in or out of its group.

    Example: rvw explain --gene LDLR --trait LDL --mask lof
    """
    fields = a.request_fields(locals())
    with o.warehouse(db) as wh:
        print_rows([wh.explain(**fields)], format, out)
