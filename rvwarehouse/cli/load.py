"""`rvw ingest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rvwarehouse.cli import options as o
from rvwarehouse.cli.allocator import reuse_freed_memory
from rvwarehouse.cli.messages import say, say_renamed, warn
from rvwarehouse.errors import UsageError
from rvwarehouse.wording import counted, megabytes

if TYPE_CHECKING:
    from rvwarehouse.store.ingest.one_study import LoadReport


def ingest(
    score: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[SCORE]...", help="One study's score files or bundles.", show_default=False
        ),
    ] = None,
    cov: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Covariance files, or the prefix of REMETA's, regenie's or SAIGE's LD. "
            "Default: those beside the scores, else the study's LD.",
        ),
    ] = None,
    no_cov: Annotated[bool, typer.Option("--no-cov", help="Load the scores alone.")] = False,
    borrow_ld: Annotated[
        str | None,
        typer.Option(metavar="TRAIT", help="Rescale the covariances of the study's other trait."),
    ] = None,
    study: Annotated[str | None, typer.Option(metavar="STUDY", help="The study's name.")] = None,
    trait: Annotated[
        str | None, typer.Option(metavar="TRAIT", help="The trait's name. Default: a bundle's own.")
    ] = None,
    trait_type: Annotated[
        Literal["quantitative", "binary"] | None,
        typer.Option(help="For score files that do not say."),
    ] = None,
    cases: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="The number of cases, where the files do not say."),
    ] = None,
    summary_files: Annotated[
        Path | None, typer.Option(metavar="LIST", help="RAREMETAL's list of score files.")
    ] = None,
    cov_files: Annotated[
        Path | None, typer.Option(metavar="LIST", help="RAREMETAL's list of covariance files.")
    ] = None,
    manifest: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of study, score, and trait, cov and so on."),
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
            trait_type=trait_type,
            cases=cases,
            borrow_ld=borrow_ld,
        )
    for load in report.studies:
        _say_loaded(load)
    say_renamed(report.renamed)
    warn(report.warnings)
    say(f"Stored {megabytes(report.bytes_stored)} in {db}.")
    warn(map(str, report.gaps))


def _say_loaded(load: "LoadReport") -> None:
    say(f"{load.study}, {load.trait}: {load.n:,} people")
    say(f"  variants    {load.n_variants:,} ({load.n_monomorphic:,} monomorphic)")
    _say_ld(load)
    swaps = f" ({load.n_swapped_ambiguous:,} A/T or C/G)" if load.n_swapped else ""
    say(f"  swapped     {load.n_swapped:,}{swaps}")
    reasons = ", ".join(f"{number:,} {what}" for what, number in load.set_aside.items() if number)
    say(f"  set aside   {reasons or 0}")
    failures = f" ({load.n_low_call_rate:,} on call rate, {load.n_hwe_failures:,} on HWE)"
    say(f"  failing QC  {load.n_failing_qc:,}{failures if load.n_failing_qc else ''}")
    warn(load.warnings)


def _say_ld(load: "LoadReport") -> None:
    ld = load.ld
    if ld is None:
        say("  LD          none")
    elif ld.n_blocks is None and not ld.rescaled:
        say(f"  pairs       {load.n_pairs:,} ({load.n_pairs_stored:,} need storing)")
    else:
        more = f" and {counted(len(ld.files) - 1, 'other file')}" if len(ld.files) > 1 else ""
        rescaled = ", rescaled" if ld.rescaled else ""
        say(f"  LD          {ld.source}{rescaled}: {Path(ld.files[0]).name}{more}")
        stored = f"{ld.n_pairs_stored:,} stored in {counted(ld.n_blocks or 0, 'gene')}"
        say(f"  pairs       {stored if load.ld_is_new else 'already stored'}")
    if load.ld_given_to:
        say(f"  also serves {', '.join(load.ld_given_to)}")
    if load.n_without_ld:
        say(f"  without LD  {counted(load.n_without_ld, 'variant')}")
