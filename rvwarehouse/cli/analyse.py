"""`rvw test`, `rvw single` and `rvw sql`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from rvwarehouse.cli import options as o
from rvwarehouse.cli.options import split
from rvwarehouse.cli.printing import check_out, print_rows
from rvwarehouse.errors import UsageError


def test(
    gene: o.Gene = None,
    region: o.Region = None,
    variants: o.Variants = None,
    all_: Annotated[bool, typer.Option("--all", help="Every gene.")] = False,
    trait: o.Trait = None,
    mask: Annotated[
        o.Several,
        typer.Option(metavar="MASK", help="Default: lof, nonsynonymous and your own masks."),
    ] = None,
    max_maf: Annotated[
        o.Several, typer.Option(metavar="MAF", help="Frequency cutoffs. Default: 0.01 and 0.05.")
    ] = None,
    test: Annotated[
        o.Several, typer.Option(metavar="TEST", help="burden, skat or vt. Default: all three.")
    ] = None,
    weights: Annotated[
        o.Several,
        typer.Option(
            metavar="SCHEME",
            help="uniform, beta, beta:A:B, madsen-browning, or mask for the mask's own. "
            "Default: uniform for burden and VT, beta for SKAT.",
        ),
    ] = None,
    vt_by: Annotated[
        Literal["maf", "mac"], typer.Option(help="VT's thresholds: frequencies or allele counts.")
    ] = "maf",
    study: o.Study = None,
    min_call_rate: o.MinCallRate = None,
    min_hwe_p: o.MinHweP = None,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """Gene-level tests.

    By default burden and SKAT at MAF 1% and 5%, and the variable threshold test at 5%.

    Example: rvw test --gene LDLR
    """
    check_out(format, out, db)
    with o.warehouse(db) as wh:
        frames = wh.iter_test(
            gene=split(gene),
            region=o.split_regions(region),
            variants=split(variants),
            all=all_,
            trait=split(trait),
            mask=split(mask),
            max_maf=o.split_numbers("--max-maf", max_maf),
            test=split(test),
            weights=split(weights),
            vt_by=vt_by,
            study=split(study),
            min_call_rate=min_call_rate,
            min_hwe_p=min_hwe_p,
        )
        print_rows(frames, format, out)


def single(
    gene: o.Gene = None,
    region: o.Region = None,
    variants: o.Variants = None,
    trait: o.Trait = None,
    study: o.Study = None,
    min_call_rate: o.MinCallRate = None,
    min_hwe_p: o.MinHweP = None,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """Single-variant meta-analysis.

    `direction` has a sign for each study, in order of name: ? no information, ! failed QC.

    Example: rvw single --gene LDLR --trait LDL
    """
    check_out(format, out, db)
    with o.warehouse(db) as wh:
        rows = wh.single(
            gene=split(gene),
            region=o.split_regions(region),
            variants=split(variants),
            trait=split(trait),
            study=split(study),
            min_call_rate=min_call_rate,
            min_hwe_p=min_hwe_p,
        )
        print_rows([rows], format, out)


def sql(
    query: Annotated[str | None, typer.Argument(metavar="[QUERY]", show_default=False)] = None,
    file: Annotated[Path | None, typer.Option(metavar="FILE", help="Read the query here.")] = None,
    write: Annotated[bool, typer.Option("--write", help="Allow changes.")] = False,
    allow_files: Annotated[
        bool, typer.Option("--allow-files", help="Let SQL read and write other files.")
    ] = False,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """Run SQL, with the rv_* functions at hand.

    Example: rvw sql "from meta_variants order by mlog10p desc limit 10"
    """
    check_out(format, out, db, file)
    if (query is None) == (file is None):
        raise UsageError("Give a query, or --file.")
    with o.warehouse(db, allow_files=allow_files) as wh:
        rows = wh.sql(_read_query(file) if file else query or "", write=write)
    if rows.width:  # a statement such as DROP gives no table at all
        print_rows([rows], format, out)


def _read_query(path: Path) -> str:
    from rvwarehouse.formats.compressed import read_blocks
    from rvwarehouse.formats.decoding import decode

    return decode(path, b"".join(read_blocks(path))).data.decode()
