"""`rvw runs`, and the printing of a scan that is being saved."""

import sys
from collections import deque
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rvwarehouse import progress
from rvwarehouse.cli import analysis_options
from rvwarehouse.cli import options as o
from rvwarehouse.cli.messages import say, warn
from rvwarehouse.cli.printing import check_out, print_rows, wants_table
from rvwarehouse.cli.scan_summary import ScanSummary, noun_of
from rvwarehouse.wording import counted

if TYPE_CHECKING:
    import polars as pl

    from rvwarehouse.store.runs import Record

Name = Annotated[str, typer.Argument(metavar="NAME", help="The run's name.")]
_TOP = 20
_WIDEST = 300  # characters of a list of variants, or of a mask's SQL in a comparison


def list_(
    allow_files: o.AllowFiles = False,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """List the saved runs, and mark those whose inputs have changed since."""
    import polars as pl

    check_out(format, out, db)
    with o.warehouse(db, allow_files=allow_files) as wh:
        rows = wh.list_runs()
    if out or not wants_table(format, out):
        print_rows([rows], format, out)
    elif rows.is_empty():
        say("No run is saved. Save one with `rvw test --all --save NAME`.")
    else:
        changed = pl.col("changed").is_not_null()
        inputs = pl.when(changed).then(pl.lit("CHANGED")).otherwise(pl.lit("unchanged"))
        print_rows([rows.select("run", "kind", "saved_at", "n_rows", inputs=inputs)], format, out)
        for run, changes in rows.filter(changed).select("run", "changed").rows():
            print(f"\n{run}: {changes}")


def show(
    name: Name,
    record: Annotated[
        bool, typer.Option("--record", help="Print the record in full, and no rows.")
    ] = False,
    wide: analysis_options.Wide = False,
    significant: analysis_options.Significant = False,
    allow_files: o.AllowFiles = False,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """Show how a run was made, and give its rows.

    Example: rvw runs show first --out first.tsv
    """
    from rvwarehouse.analysis.requests import check_showing

    if record and (format or out):
        raise typer.BadParameter("it gives no rows for --format or --out.", param_hint="--record")
    if record and (wide or significant):
        raise typer.BadParameter("it gives no rows to select or lay out.", param_hint="--record")
    check_out(format, out, db)
    with o.warehouse(db, allow_files=allow_files) as wh:
        run = wh.show_run(name)
    check_showing(run.record.shard, wide=wide, significant=significant)
    if wide and run.record.kind == "single":
        raise typer.BadParameter("a run of `rvw single` has one test.", param_hint="--wide")
    text = "\n".join(_described(run.record, run.rows.height, full=record))
    (print if record else say)(text)
    warn(f"Since this run: {change}." for change in run.changed)
    if not record:
        summary = ScanSummary(noun_of(run.record.kind, run.record.options))
        frames = summary.watching([run.rows]) if significant else iter([run.rows])
        print_scan(frames, None, format, out, wide=wide, significant=significant)
        summary.say()


def diff(
    a: Annotated[str, typer.Argument(metavar="A", help="A run.")],
    b: Annotated[str, typer.Argument(metavar="B", help="The run to compare with it.")],
    top: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help=f"Default: {_TOP} in a table, else all rows."),
    ] = None,
    allow_files: o.AllowFiles = False,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """Show what differed between two runs, and the genes that moved most.

    `change` is mlog10p in B minus mlog10p in A, so it is positive where B is more significant.
    """
    check_out(format, out, db)
    with o.warehouse(db, allow_files=allow_files) as wh:
        found = wh.diff_runs(a, b)
    same = found.differences.is_empty()
    say(f"a = {a}, b = {b}. " + ("Same options and inputs." if same else "What differed:"))
    for what, *sides in found.differences.rows():
        old, new = (_cut(side or "none") for side in sides)
        wide = len(old + new) > 60
        say(f"  {what}:\n    a: {old}\n    b: {new}" if wide else f"  {what}: {old} -> {new}")
    if found.unmatched:
        say(f"The runs share no {' and no '.join(found.unmatched)}, so each gives its best row.")
    rows, alone = found.moved, found.moved["only_in"].count()
    say(
        f"{counted(rows.height - alone, 'row')} moved, {found.n_unmoved:,} did not, "
        f"{alone:,} in one run only."
    )
    if not wants_table(format, out):
        print_rows([rows.head(top or rows.height)], format, out)
    elif rows.height or out:
        print_rows([_largest_moves(rows, top or _TOP)], format, out)


def merge(
    shards: Annotated[
        list[str], typer.Argument(metavar="SHARD...", help="Files, or the names of saved runs.")
    ],
    wide: analysis_options.Wide = False,
    significant: analysis_options.Significant = False,
    save: analysis_options.Save = None,
    replace: o.Replace = False,
    threads: o.Threads = None,
    memory: o.Memory = None,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """Join the shards of `rvw test --shard I/N` into the rows of the whole run.

    Example: rvw runs merge shards/*.parquet --save all --out all.tsv.gz
    """
    check_out(format, out, db, *map(Path, shards))
    summary = ScanSummary("gene")
    with o.warehouse(db, threads=threads, memory=memory) as wh:
        frames = wh.iter_merge_runs(shards, save=save, replace=replace)
        frames = summary.watching(frames, with_control=True)
        if save is None or format or out or wide or significant:
            print_scan(frames, save, format, out, wide=wide, significant=significant)
        else:
            deque(frames, maxlen=0)
    summary.say()
    if save is not None:
        say(f"Saved as run '{save}'. `rvw runs show` prints it.")


def drop(name: Name, db: o.Db = o.DEFAULT_DB) -> None:
    """Forget a run and its rows."""
    with o.warehouse(db) as wh:
        wh.drop_run(name)
    say(f"Dropped the run '{name}'.")


def print_scan(
    frames: "Iterator[pl.DataFrame]",
    save: str | None,
    format: o.RowFormat | None,
    out: Path | None,
    shard: "Record | None" = None,
    *,
    wide: bool = False,
    significant: bool = False,
) -> None:
    """Print a scan's rows. A run that fails to save is still printed, and the reverse.

    `shard` is a record for the file to carry.
    """
    from rvwarehouse.analysis.saving import NotSavedError
    from rvwarehouse.analysis.showing import shown

    failures = []

    def until_the_save() -> "Iterator[pl.DataFrame]":
        try:
            yield from frames
        except NotSavedError as error:
            failures.append(error)

    if out is None and sys.stdout.isatty() and not wants_table(format, out):
        progress.enabled.set(False)  # the rows would run through the bar
    rows = until_the_save()
    wanted = shown(rows, wide=wide, significant=significant)
    try:
        if shard and out:
            _write_shard(rows, shard, format, out)
        else:
            print_rows(wanted, format, out)
    except BrokenPipeError:
        if save is not None:  # `head` has all it wants, but the run needs the rest
            deque(rows, maxlen=0)
        if not failures:
            raise
    if failures:
        raise failures[0]


def _write_shard(
    frames: "Iterator[pl.DataFrame]", record: "Record", format: o.RowFormat | None, out: Path
) -> None:
    from rvwarehouse.analysis import shard_files
    from rvwarehouse.formats.output import choose_format

    is_text = format is not None or choose_format(out, None) != "parquet"
    write_text = partial(print_rows, format=format, out=out) if is_text else None
    shard_files.write(frames, record, out, write_text)


def _largest_moves(moved: "pl.DataFrame", top: int) -> "pl.DataFrame":
    """For a table: a row for each gene and trait, and few enough columns for a terminal."""
    subject = "gene" if "gene" in moved else "variant"
    each = moved.unique(
        [name for name in ("trait", subject) if name in moved], keep="first", maintain_order=True
    )
    rows = each.head(top).drop("p_a", "p_b", "n_variants_a", "n_variants_b", strict=False)
    say(f"The largest move of each {subject}, {rows.height:,} of {each.height:,} (see --top):")
    return rows if rows["only_in"].count() else rows.drop("only_in")


def _described(record: "Record", n_rows: int, *, full: bool) -> Iterator[str]:
    from rvwarehouse.analysis.provenance import label
    from rvwarehouse.analysis.run_options import as_typed, flag

    yield (
        f"Run '{record.run}': {counted(n_rows, 'row')}, saved {record.saved_at} UTC "
        f"by rvw {record.version}"
    )
    yield f"  command  {record.command}"
    yield f"  QC       call rate >= {record.min_call_rate:g}, HWE p >= {record.min_hwe_p:g}"
    if record.seed is not None:
        yield f"  seed     {record.seed}"
    if not full:
        kinds = {"study": "studies", "annotation source": "sources", "mask": "masks"}
        for kind, title in kinds.items():
            if names := dict.fromkeys(item.name for item in record.inputs_of(kind)):
                yield f"  {title:<9}{', '.join(names)}"
        yield "  --record gives every option, each mask's SQL and the checksums."
        return
    yield "\nOptions"
    for option, value in record.options.items():
        if value is not None:
            yield f"  {flag(option)} {as_typed(value)}"
    for item in record.inputs:
        yield f"\n{label(item)}"
        yield from (f"  {line}" for line in (item.definition or "").splitlines())
        if item.kind == "mask":
            yield from (f"  group file: {path}" for path in item.paths)
            yield f"  checksum of its members: {item.checksums[0]}"
        else:
            paths = item.paths or [""] * len(item.checksums)
            for checksum, path in zip(item.checksums, paths, strict=True):
                yield f"  sha256 {checksum}  {path}".rstrip()


def _cut(text: str) -> str:
    return text if len(text) <= _WIDEST else text[: _WIDEST - 3] + "..."
