"""Kill every writing command at random moments, and look at what it leaves.

    python -m verification.kills --kills 1000

Each victim is forked from this process, which imports the libraries but starts no thread pool.
"""

import argparse
import hashlib
import importlib
import io
import json
import os
import random
import shlex
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from pathlib import Path

DB = "warehouse.duckdb"
State = dict[str, str]  # a checksum for the warehouse's contents, and for each other file

_SUMMARIZE = "summarize --vcf ../in/g.vcf --pheno ../in/p.tsv --trait Y"
_INGEST = "ingest ../in/s.Y.singlevar.score.txt.gz --trait Y --study"
_SETUP = (
    f"{_SUMMARIZE} --out ../in/s",
    f"{_INGEST} A",
    "annotate ../in/first.tsv",
    "mask add old --where true",
)
COMMANDS = {
    "ingest": f"{_INGEST} C",
    "annotate": "annotate ../in/second.tsv",
    "mask add": "mask add new --where is_lof",
    "mask drop": "mask drop old",
    "remove": "remove --study A",
    "config": "config min_call_rate 0.5",
    "test --save": "test --all --mask old --test burden --save scan",
    "test --out": "test --all --mask old --test burden --out rows.tsv",
    "export sites": "export sites --out sites.vcf.gz",
    "export study": "export study A --out a",
    "summarize": f"{_SUMMARIZE} --bundle --out s",
    "check --compact": "check --compact",
}
_PRELOADED = ("cli", "warehouse", "study.summarize", "formats.output")
_contents_of: dict[tuple[str, str | None], str] = {}  # the same bytes need not be opened twice


@dataclass
class Victim:
    """A command, and what it does when it is left alone."""

    command: str
    new: State
    seconds: float
    outcomes: Counter[str] = field(default_factory=Counter)


def write_inputs(folder: Path) -> None:
    """Twelve rare variants in two genes, among 60 people."""
    folder.mkdir()
    rng, people = random.Random(1), [f"P{i}" for i in range(60)]
    vcf = [
        "##fileformat=VCFv4.2",
        "##contig=<ID=1>",
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *people]),
    ]
    first, second = ["variant\tgene\tconsequence"], ["variant\tscore"]
    for pos in range(1, 13):
        carriers = rng.sample(people, 3)
        calls = "\t".join("0/1" if person in carriers else "0/0" for person in people)
        vcf.append(f"1\t{pos}\t.\tA\tG\t.\t.\t.\tGT\t{calls}")
        first.append(f"1:{pos}:A:G\tG{pos // 7}\tstop_gained")
        second.append(f"1:{pos}:A:G\t{pos / 20}")
    traits = ["IID\tY", *(f"{person}\t{rng.gauss():.3f}" for person in people)]
    files = {"g.vcf": vcf, "p.tsv": traits, "first.tsv": first, "second.tsv": second}
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n")


def fork(folder: Path, work: Callable[[], None]) -> int:
    """The child works in `folder`, and what it prints goes to `log` beside that."""
    sys.stdout.flush()
    if pid := os.fork():
        return pid
    status = 1
    try:
        os.chdir(folder)
        log = os.open("../log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
        os.dup2(log, 1)
        os.dup2(log, 2)
        work()
        status = 0
    except SystemExit as stop:
        status = int(stop.code or 0)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)


def start(folder: Path, command: str) -> int:
    from rvwarehouse.cli import main

    def run() -> None:
        sys.argv = ["rvw", *shlex.split(command)]
        main()

    return fork(folder, run)


def finish(folder: Path, pid: int) -> None:
    if os.waitpid(pid, 0)[1]:
        raise RuntimeError((folder.parent / "log").read_text())


def state_of(folder: Path) -> State:
    """Hidden `.partial` files are left out: they are what a kill may leave."""
    state = {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest()
        for path in folder.iterdir()
        if not (path.name.startswith(".") and ".partial" in path.suffixes)
    }
    stored = state[DB], state.pop(f"{DB}.wal", None)
    if stored not in _contents_of:
        finish(folder, fork(folder, _record_contents))
        _contents_of[stored] = (folder.parent / "contents").read_text()
    return state | {DB: _contents_of[stored]}


def _record_contents() -> None:
    """Every row and view, read-only first, and again once a writer has replayed the log."""
    has_log = Path(f"{DB}.wal").exists()
    contents = _contents(write=False)
    if has_log and _contents(write=True) != contents:
        raise RuntimeError("A reader and a writer see different warehouses.")
    Path("../contents").write_text(hashlib.sha256(contents.encode()).hexdigest())


def _contents(*, write: bool) -> str:
    from rvwarehouse.resources import Resources
    from rvwarehouse.store.database import open_warehouse

    session = open_warehouse(Path(DB), Resources.of(1, None), write=write)
    tables = session.column("select table_name from duckdb_tables() where not internal")
    timeless = "columns(lambda name: not ends_with(name, '_at'))"
    queries = [f"select {timeless} from internal.{table}" for table in sorted(tables)]
    queries.append("select schema_name, view_name, sql from duckdb_views() where not internal")
    contents = [sorted(map(repr, session.rows(query))) for query in queries]
    session.close()
    return json.dumps(contents)


def judge(state: State, old: State, new: State) -> str:
    if state in (old, new):
        return "old" if state == old else "new"
    # The files of a set get their names one by one. That is harmless while the scores are absent.
    if state.items() <= new.items() and not any(name.endswith("score.txt.gz") for name in state):
        return "old" if state[DB] == old[DB] else "broken"
    return "broken"


def run_kills(root: Path, names: list[str], kills: int, seconds: float, seed: int) -> bool:
    base, work = root / "base", root / "work"
    write_inputs(root / "in")
    base.mkdir()
    for command in _SETUP:
        finish(base, start(base, command))
    old = state_of(base)

    def start_afresh(command: str) -> int:
        shutil.rmtree(work, ignore_errors=True)
        shutil.copytree(base, work)
        return start(work, command)

    def rehearse(command: str) -> Victim:
        pid, began = start_afresh(command), time.monotonic()
        finish(work, pid)
        return Victim(command, seconds=time.monotonic() - began, new=state_of(work))

    victims = {name: rehearse(COMMANDS[name]) for name in names}
    rng, deadline, done = random.Random(seed), time.monotonic() + seconds, 0
    while done < kills and time.monotonic() < deadline:
        victim = victims[names[done % len(names)]]
        pid = start_afresh(victim.command)
        # More often late than early, since commands read first and write last.
        time.sleep(delay := victim.seconds * rng.random() ** 0.5)
        os.kill(pid, signal.SIGKILL)
        status = os.waitpid(pid, 0)[1]
        if not os.WIFSIGNALED(status):  # it had ended, so this was no kill
            if status:
                raise RuntimeError((root / "log").read_text())
            victim.seconds = delay
            continue
        done += 1
        victim.outcomes["mid-write"] += any(
            path.suffix in (".wal", ".partial") for path in work.iterdir()
        )
        victim.outcomes[judge(state_of(work), old, victim.new)] += 1
    return _print_table(victims)


def _print_table(victims: dict[str, Victim]) -> bool:
    columns = ("old", "new", "broken", "mid-write")
    rows = {name: victim.outcomes for name, victim in victims.items()}
    rows["all"] = sum(rows.values(), Counter[str]())
    print("command", "kills", *columns, sep="\t")
    for name, counts in rows.items():
        numbers = [counts[column] for column in columns]
        print(name, sum(numbers[:3]), *numbers, sep="\t")
    return not rows["all"]["broken"]


def preload() -> None:
    os.environ.pop("RVW_DB", None)
    os.environ.update(OPENBLAS_NUM_THREADS="1", POLARS_MAX_THREADS="1", RVW_THREADS="1")
    from rvwarehouse.cli import build_app

    for module in _PRELOADED:
        importlib.import_module(f"rvwarehouse.{module}")
    importlib.import_module("pyarrow.parquet")
    with suppress(SystemExit), redirect_stdout(io.StringIO()):
        build_app()(["config", "--help"])  # typer imports much on first use


def main() -> None:
    parser = argparse.ArgumentParser(description="Kill writing commands at random moments.")
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=3600, help="stop after this long")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--command", action="append", choices=COMMANDS, help="default: all")
    options = parser.parse_args()
    preload()
    with tempfile.TemporaryDirectory() as root:
        names = options.command or list(COMMANDS)
        whole = run_kills(Path(root), names, options.kills, options.seconds, options.seed)
    sys.exit(0 if whole else 1)


if __name__ == "__main__":
    main()
