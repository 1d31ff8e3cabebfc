"""`rvw ingest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rvwarehouse.cli import options as o
from rvwarehouse.cli.allocator import reuse_freed_memory
from rvwarehouse.cli.messages import say, say_renamed, warn
from rvwarehouse.errors import UsageError
from rvwarehouse.wording import megabytes

if TYPE_CHECKING:
    from rvwarehouse.store.ingest import LoadReport


def ingest(
    score: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[SCORE]...", help="One study's score files or bundles.", show_default=False
        ),
    ] = None,
    cov: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Covariance files. Default: those beside the scores."),
    ] = None,
    no_cov: Annotated[bool, typer.Option("--no-cov", help="Load the scores alone.")] = False,
    study: Annotated[str | None, typer.Option(metavar="NAME", help="The study's name.")] = None,
    trait: Annotated[
        str | None, typer.Option(metavar="NAME", help="The trait's name. Default: a bundle's own.")
    ] = None,
    summary_files: Annotated[
        Path | None, typer.Option(metavar="LIST", help="RAREMETAL's list of score files.")
    ] = None,
    cov_files: Annotated[
        Path | None, typer.Option(metavar="LIST", help="RAREMETAL's list of covariance files.")
    ] = None,
    manifest: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of study, score, and trait, cov or absent."),
    ] = None,
    absent: Annotated[
        Literal["unknown", "reference"],
        typer.Option(help="A variant with no row: not typed (arrays), or all REF (sequencing)."),
    ] = "unknown",
    replace: o.Replace = False,
    threads: o.Threads = None,
    memory: o.Memory = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Load studies' scores and covariances.

    Creates the warehouse if need be. A load that fails changes nothing.

    Example: rvw ingest HUNT.LDL.singlevar.score.txt.gz --study HUNT --trait LDL
    """
    if no_cov and cov:
        raise UsageError("Give --cov or --no-cov, not both.")
    with o.warehouse(db, threads=threads, memory=memory) as wh:
        reuse_freed_memory(wh.resources.memory)
        report = wh.ingest(
            o.split_paths(score or ()),
            cov=() if no_cov else o.split_paths(cov or ()) or None,
            study=study,
            trait=trait,
            summary_files=summary_files,
            cov_files=cov_files,
            manifest=manifest,
            absent=absent,
            replace=replace,
        )
    for load in report.studies:
        _say_loaded(load)
    say_renamed(report.renamed)
    warn(report.warnings)
    say(f"Stored {megabytes(report.bytes_stored)} in {db}.")
    warn(map(str, report.gaps))


def _say_loaded(load: "LoadReport") -> None:
    say(f"{load.study}, {load.trait}: {load.n:,} people")
    say(f"  variants    {load.variants:,} ({load.monomorphic:,} monomorphic)")
    say(f"  pairs       {load.pairs:,} ({load.pairs_stored:,} need storing)")
    swaps = f" ({load.swapped_ambiguous:,} A/T or C/G)" if load.swapped else ""
    say(f"  swapped     {load.swapped:,}{swaps}")
    reasons = ", ".join(f"{number:,} {what}" for what, number in load.set_aside.items() if number)
    say(f"  set aside   {reasons or 0}")
    failures = f" ({load.low_call_rate:,} on call rate, {load.hwe_failures:,} on HWE)"
    say(f"  failing QC  {load.failing_qc:,}{failures if load.failing_qc else ''}")
    warn(load.warnings)
