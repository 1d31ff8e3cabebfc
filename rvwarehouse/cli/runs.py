"""`rvw runs`."""

from collections import deque
from typing import TYPE_CHECKING, Annotated

import typer

from rvwarehouse.cli import analysis_options
from rvwarehouse.cli import options as o
from rvwarehouse.cli.messages import say, warn
from rvwarehouse.cli.printing import print_rows, wants_table
from rvwarehouse.cli.scan_output import print_scan
from rvwarehouse.cli.scan_summary import ScanSummary
from rvwarehouse.errors import UsageError
from rvwarehouse.wording import counted

if TYPE_CHECKING:
    import polars as pl

Name = Annotated[str, typer.Argument(metavar="NAME", help="The run's name.")]
_TOP = 20
_WIDEST = 300  # characters of a list of variants, or of a mask's SQL in a comparison


def list_(
    allow_files: o.AllowFiles = False,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
    out: o.Out = None,
) -> None:
    """List the saved runs, and mark those whose inputs changed."""
    import polars as pl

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
    from rvwarehouse.cli.run_record import described

    if record and (format or out or wide or significant):
        raise UsageError("--record gives no rows for --format, --out, --wide or --significant.")
    with o.warehouse(db, allow_files=allow_files) as wh:
        run = wh.show_run(name)
    check_showing(run.record.shard, run.record.kind, wide=wide, significant=significant)
    text = "\n".join(described(run.record, run.rows.height, full=record))
    (print if record else say)(text)
    warn(f"Since this run: {change}." for change in run.changed)
    if not record:
        summary = ScanSummary(run.record.kind, run.record.options)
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
    """Join the shards of `rvw test --shard I/N` into the whole run.

    Example: rvw runs merge shards/*.parquet --save all --out all.tsv.gz
    """
    summary = ScanSummary("test", {})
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


def _largest_moves(moved: "pl.DataFrame", top: int) -> "pl.DataFrame":
    """For a table: a row for each gene and trait, and few enough columns for a terminal."""
    subject = "gene" if "gene" in moved else "variant"
    each = moved.unique(
        [name for name in ("trait", subject) if name in moved], keep="first", maintain_order=True
    )
    rows = each.head(top).drop("p_a", "p_b", "n_variants_a", "n_variants_b", strict=False)
    say(f"The largest move of each {subject}, {rows.height:,} of {each.height:,} (see --top):")
    return rows if rows["only_in"].count() else rows.drop("only_in")


def _cut(text: str) -> str:
    return text if len(text) <= _WIDEST else text[: _WIDEST - 3] + "..."


COMMANDS = (list_, show, diff, merge, drop)
