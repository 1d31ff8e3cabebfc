"""`rvw annotate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rvwarehouse.cli import options as o
from rvwarehouse.cli.messages import say, warn
from rvwarehouse.errors import UsageError, WarehouseError
from rvwarehouse.wording import counted

if TYPE_CHECKING:
    from rvwarehouse.store.annotations.refreshing import RefreshReport
    from rvwarehouse.store.annotations.sources import AnnotationReport


def annotate(
    file: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...", help="Files of one format, which is detected.", show_default=False
        ),
    ] = None,
    source: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the start of the file's name.")
    ] = None,
    replace: o.Replace = False,
    transcripts: Annotated[
        Literal["all", "canonical", "mane"],
        typer.Option(help="Those among which the most severe consequence is taken."),
    ] = "all",
    columns: Annotated[
        o.Several, typer.Option(metavar="NAME", help="The file's columns to keep.")
    ] = None,
    build: Annotated[
        str | None,
        typer.Option(metavar="GRCh37|GRCh38", help="For a file with both. Default: the setting."),
    ] = None,
    gff: Annotated[
        Path | None, typer.Option(metavar="GENES", help="Annotate from this GFF3, with --fasta.")
    ] = None,
    fasta: Annotated[
        Path | None,
        typer.Option(metavar="GENOME", help="For --gff, or for indels with no anchor base."),
    ] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Read the sources again for later studies' variants.")
    ] = False,
    allow_files: o.AllowFiles = False,
    threads: o.Threads = None,
    memory: o.Memory = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Load annotations: genes, consequences and scores.

    Reads VEP, SnpEff, bcftools csq, ANNOVAR, ANNO, CADD, REVEL, AlphaMissense, gnomAD, regenie,
    BED and plain tables. A load that fails changes nothing.

    Example: rvw annotate sites.vep.vcf.gz --source vep
    """
    if refresh and any([file, replace, columns, build, gff, fasta, transcripts != "all"]):
        raise UsageError(
            "--refresh uses the files and options of each load. Give --source at most."
        )
    with o.warehouse(db, allow_files=allow_files, threads=threads, memory=memory) as wh:
        if refresh:
            _say_refreshed(wh.refresh_annotations(o.split([source] if source else ())))
            return
        report = wh.annotate(
            file or (),
            source=source,
            replace=replace,
            transcripts=transcripts,
            build=build,
            fasta=fasta,
            gff=gff,
            columns=o.split(columns),
        )
    say_annotated(report)


def say_annotated(report: "AnnotationReport") -> None:
    held = counted(report.n_variants, "variant")
    if report.n_genes:
        held += f" in {counted(report.n_genes, 'gene')}"
    kind = ", ".join(filter(None, [report.format, report.release]))
    say(f"Source '{report.source}' ({kind}): {held}.")
    if report.n_studied:
        matched, studied = report.n_matched, report.n_studied
        say(f"  matched {matched:,} of the studies' {studied:,} variants ({matched / studied:.0%})")
    if report.columns:
        say(f"  columns: {', '.join(report.columns)}")
    for note in report.notes:
        say(f"  {note}")
    warn(report.warnings)


def _say_refreshed(report: "RefreshReport") -> None:
    for loaded in report.refreshed:
        say_annotated(loaded)
    for source, why in report.unchanged.items():
        say(f"Source '{source}' {why}.")
    if report.failed:
        raise WarehouseError(
            "\n".join(
                f"The source '{source}' was not refreshed: {why}. Load it anew with --replace."
                for source, why in report.failed.items()
            )
        )
    if not (report.refreshed or report.unchanged):
        say("There is no annotation source to refresh.")
