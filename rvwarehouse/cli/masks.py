"""`rvw mask`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rvwarehouse.cli import options as o
from rvwarehouse.cli.messages import say, warn
from rvwarehouse.cli.printing import print_rows
from rvwarehouse.errors import UsageError
from rvwarehouse.wording import counted

if TYPE_CHECKING:
    from rvwarehouse.store.masks.user_masks import MaskReport

Name = Annotated[str, typer.Argument(metavar="NAME", help="The mask's name.")]
_GROUPS = {"gene sets": "gene set", "windows": "window"}


def add(
    name: Annotated[
        str | None,
        typer.Argument(metavar="NAME", help="The mask's name. With --regenie, an optional prefix."),
    ] = None,
    where: Annotated[
        str | None, typer.Option(metavar="EXPR", help="A SQL condition on `annotations`.")
    ] = None,
    weight: Annotated[
        str | None, typer.Option(metavar="EXPR", help="Each variant's weight, in SQL.")
    ] = None,
    sql: Annotated[
        str | None,
        typer.Option(metavar="QUERY", help="A query of gene, variant, and weight or trait."),
    ] = None,
    group_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A RAREMETAL, EPACTS, LDServer or SAIGE group file."),
    ] = None,
    label: Annotated[
        o.Several, typer.Option(metavar="LABEL", help="With --group-file: keep these labels.")
    ] = None,
    regenie: Annotated[
        Path | None, typer.Option(metavar="FILE", help="regenie's mask file: a mask a line.")
    ] = None,
    set_list: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --regenie: the set list.")
    ] = None,
    anno: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --regenie: the annotation file, if not loaded."),
    ] = None,
    source: Annotated[
        o.Several,
        typer.Option(metavar="NAME", help="With --regenie: the loaded sources of the labels."),
    ] = None,
    gene_sets: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Group by the pathways of a GMT file.")
    ] = None,
    window: Annotated[
        int | None, typer.Option(metavar="BASES", help="Group by sliding windows of this width.")
    ] = None,
    step: Annotated[
        int | None, typer.Option(metavar="BASES", help="Between windows. Default: half a window.")
    ] = None,
    replace: o.Replace = False,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Define a mask.

    Example: rvw mask add damaging --where "is_lof or coalesce(revel, 0) > 0.7"
    """
    others = (where, weight, sql, group_file, label, gene_sets, window, step)
    with o.warehouse(db) as wh:
        if regenie is not None:
            if set_list is None or any(option is not None for option in others):
                raise UsageError("--regenie needs --set-list, and takes only --anno or --source.")
            reports = wh.add_regenie_masks(
                regenie, set_list, anno=anno, source=o.split(source), prefix=name, replace=replace
            )
        elif set_list or anno or source:
            raise UsageError("--set-list, --anno and --source go with --regenie.")
        elif name is None:
            raise UsageError("Name the mask, as in: rvw mask add damaging --where is_lof")
        else:
            reports = [
                wh.add_mask(
                    name,
                    where=where,
                    weight=weight,
                    sql=sql,
                    group_file=group_file,
                    # SAIGE joins the labels of one mask with semicolons.
                    label=o.split([text.replace(";", ",") for text in label or ()]),
                    gene_sets=gene_sets,
                    window=window,
                    step=step,
                    replace=replace,
                )
            ]
    for report in reports:
        _say_added(report)


def _say_added(report: "MaskReport") -> None:
    groups = counted(report.n_genes, _GROUPS.get(report.kind, "gene"))
    say(f"Mask '{report.mask}': {counted(report.n_variants, 'variant')} in {groups}.")
    if report.n_unstudied:
        command = shlex.join(["rvw", "mask", "show", report.mask, "--missing"])
        say(f"  {report.n_unstudied:,} of them in no study: `{command}` lists them")
    if report.weighted:
        say("  to use its weights, give `rvw test --weights mask`")
    warn(report.warnings)


def list_(db: o.Db = o.DEFAULT_DB, format: o.Format = None, out: o.Out = None) -> None:
    """List the masks, with their sizes and definitions."""
    with o.warehouse(db) as wh:
        print_rows([wh.list_masks()], format, out)


def show(
    name: Name,
    missing: Annotated[
        bool, typer.Option("--missing", help="Only the variants that no study has.")
    ] = False,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """Show a mask's definition and the variants that it lists."""
    with o.warehouse(db) as wh:
        rows = wh.show_mask(name, missing=missing)
        for mask, kind, definition in wh.list_masks().select("mask", "kind", "definition").rows():
            if mask.casefold() == name.casefold():
                say(f"Mask '{mask}' ({kind}): {definition}")
        for path, sha256 in wh.mask_files(name).rows():
            say(f"  SHA-256 {sha256}  {path}")
    print_rows([rows], format, out)


def export(
    name: Name,
    to: Annotated[
        Literal["raremetal", "saige", "regenie"],
        typer.Option(case_sensitive=False, help="Who will read it."),
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The file; for regenie, the prefix of three.")
    ],
    trait: Annotated[
        str | None, typer.Option(metavar="TRAIT", help="For a mask that differs between traits.")
    ] = None,
    chr_prefix: Annotated[
        bool, typer.Option("--chr-prefix", help="Write chr1, to match such genotype files.")
    ] = False,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Write a mask as another program's group file.

    Example: rvw mask export lof --to saige --out lof.groups.txt
    """
    with o.warehouse(db) as wh:
        done = wh.export_mask(name, out, to=to, trait=trait, chr_prefix=chr_prefix)
    size = f"{counted(done.n_variants, 'variant')} in {counted(done.n_genes, 'group')}"
    say(f"Wrote {size} to {', '.join(map(str, done.files))}.")
    warn(done.warnings)


def drop(name: Name, db: o.Db = o.DEFAULT_DB) -> None:
    """Forget a mask of your own."""
    with o.warehouse(db) as wh:
        wh.drop_mask(name)
    say(f"Dropped the mask '{name}'.")


COMMANDS = (add, list_, show, export, drop)
