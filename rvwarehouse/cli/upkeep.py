"""`rvw info`, `rvw remove`, `rvw config` and `rvw check`."""

from typing import Annotated

import typer

from rvwarehouse.cli import options as o
from rvwarehouse.cli.endings import drop_output
from rvwarehouse.cli.messages import say, say_renamed, warn
from rvwarehouse.cli.printing import print_rows
from rvwarehouse.wording import counted, megabytes


def info(db: o.Db = o.DEFAULT_DB, format: o.Format = None, out: o.Out = None) -> None:
    """Say what the warehouse holds.

    With --format tsv, csv or json, or with --out, it gives the rows of the studies alone.
    """
    with o.warehouse(db) as wh:
        held = wh.info()
    if out or format not in (None, o.RowFormat.TABLE):
        print_rows([held.studies], format, out)
        return
    size = f"{megabytes(held.bytes)}, {counted(held.n_variants, 'variant')}"
    print(f"{held.path}: format {held.format}, {size}")
    sections = {
        "Studies": held.studies,
        "Annotation sources": held.sources,
        "Masks": held.masks.drop("definition"),
        "Saved runs": held.runs,
        "Settings": held.settings.drop("meaning"),
    }
    for title, rows in sections.items():
        print(f"\n{title}{': none' if rows.is_empty() else ''}")
        if not rows.is_empty():
            print_rows([rows], o.RowFormat.TABLE, None)


def remove(
    study: Annotated[
        o.Several, typer.Option(metavar="STUDY", help="Studies: all their traits, or --trait.")
    ] = None,
    trait: Annotated[
        o.Several, typer.Option(metavar="TRAIT", help="Traits: of all studies, or of --study.")
    ] = None,
    source: Annotated[o.Several, typer.Option(metavar="NAME", help="Annotation sources.")] = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Remove studies, traits or annotation sources.

    Example: rvw remove --study HUNT --trait LDL
    """
    with o.warehouse(db) as wh:
        report = wh.remove(study=o.split(study), trait=o.split(trait), source=o.split(source))
    for name, of_trait in report.studies:
        say(f"Removed study '{name}', trait '{of_trait}'.")
    for name in report.sources:
        say(f"Removed the annotation source '{name}'.")
    say_renamed(report.renamed)
    warn(report.warnings)


def config(
    setting: Annotated[str | None, typer.Argument(metavar="[SETTING]", help="Its name.")] = None,
    value: Annotated[str | None, typer.Argument(metavar="[VALUE]", help="Its new value.")] = None,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """Show the settings, or change one.

    Example: rvw config min_call_rate 0.9
    """
    from rvwarehouse.store.settings import known_name

    if setting is not None and value is None and "=" in setting:
        setting, value = setting.split("=", 1)
    name = known_name(setting) if setting else None
    with o.warehouse(db) as wh:
        rows = wh.config(**{name: value} if name and value is not None else {})
    print_rows([rows.filter(setting=name) if name else rows], format, out)


def check(
    compact: Annotated[
        bool, typer.Option("--compact", help="Then give back the space of what was removed.")
    ] = False,
    allow_files: o.AllowFiles = False,
    db: o.Db = o.DEFAULT_DB,
    threads: o.Threads = None,
    memory: o.Memory = None,
) -> None:
    """Verify the warehouse, and compact it if asked.

    It checks keys, counts, checksums and sampled blocks of V, prints a line for each finding, and
    exits with 1 if there is any.
    """
    with o.warehouse(db, allow_files=allow_files, threads=threads, memory=memory) as wh:
        report = wh.check(compact=compact)
    try:
        for finding in report.findings:
            print(finding, flush=True)
    except BrokenPipeError:
        drop_output()  # the exit status must still tell
    if absent := report.absent_files:
        say(
            f"Not compared, being gone or unreadable: {counted(len(absent), 'source file')}, "
            f"such as {absent[0]}."
        )
    if report.damage:
        say(
            f"{db} is damaged{', and was not compacted' if compact else ''}. "
            "Restore a copy, or load the files into a new warehouse."
        )
    else:
        say(
            f"{db} is whole: checked its pages, keys and counts, "
            f"{counted(report.n_blocks, 'block')} of V, "
            f"and {counted(report.n_files, 'source file')}."
        )
    if report.changed_files:
        say("The warehouse holds the files as they were. Load them with --replace to update it.")
    if report.bytes_freed is not None:
        size = megabytes(wh.path.stat().st_size)
        say(f"Compacted it to {size}, which gave back {megabytes(report.bytes_freed)}.")
    if not report.ok:
        raise typer.Exit(1)
