"""`rvw demo`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from rvwarehouse.cli import options as o
from rvwarehouse.cli.messages import say
from rvwarehouse.cli.printing import print_rows
from rvwarehouse.cli.report import say_written
from rvwarehouse.errors import WarehouseError

_RUN = "simulated"
_NEXT = (
    "rvw info",
    "rvw test --gene PCSK9 --trait LDL",
    'rvw mask add damaging --where "is_lof or coalesce(revel, 0) > 0.7"',
    "rvw test --all --mask damaging --out damaging.tsv",
    'rvw sql "from meta_variants order by mlog10p desc limit 5"',
)


def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="[FOLDER]", help="Where the study files go.")
    ] = Path("rvw-demo"),
    report: Annotated[
        bool, typer.Option("--report", help="Also scan LDL, and write report.html in the folder.")
    ] = False,
    db: o.Db = o.DEFAULT_DB,
    format: o.Format = None,
) -> None:
    """Simulate a small consortium, load it, and test LDLR."""
    from rvwarehouse.simulation.demo import write_demo

    with o.warehouse(db) as wh:
        if db.exists():
            studies = wh.sql("select study, score_files[1] from studies").rows()
            _refuse_real_data(studies, folder, db)
        say(f"Writing a SIMULATED consortium to {folder}. No real person or result is in it.")
        files = write_demo(folder)
        say(f"\n$ rvw ingest --manifest {shlex.quote(str(files.manifest))}")
        loads = wh.ingest(manifest=files.manifest, replace=True).studies
        people = {load.study: load.n for load in loads}
        traits = ", ".join(dict.fromkeys(load.trait for load in loads))
        say(f"{len(people)} studies, {sum(people.values()):,} people, traits {traits}.")
        say(f"\n$ rvw annotate {shlex.quote(str(files.annotations))}")
        annotated = wh.annotate(files.annotations, replace=True)
        say(f"{annotated.n_variants:,} variants in {annotated.n_genes} genes.")
        say("\n$ rvw test --gene LDLR")
        print_rows([wh.test(gene="LDLR")], format, None)
        if report:
            say(f"\n$ rvw test --all --trait LDL --save {_RUN} --replace")
            rows = wh.test(all=True, trait="LDL", save=_RUN, replace=True)
            say(f"{rows.height:,} results for {rows['gene'].n_unique()} genes.")
            page = folder / "report.html"
            say(f"\n$ rvw report --run {_RUN} --out {shlex.quote(str(page))}")
            say_written(wh.report(_RUN, page))
    say("\nThese data are simulated. Next, try:")
    if db != o.DEFAULT_DB:
        say(f"  export RVW_DB={shlex.quote(str(db))}")
    for command in _NEXT:
        say(f"  {command}")


def _refuse_real_data(studies: list[tuple[str, str]], folder: Path, db: Path) -> None:
    for study, file in studies:
        if not Path(file).is_relative_to(folder.absolute()):
            raise WarehouseError(
                f"{db} holds the study '{study}', which is not the demo's. Simulated data must "
                "not mix with it: name a new warehouse with --db."
            )
