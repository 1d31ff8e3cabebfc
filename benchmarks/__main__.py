"""Time rvw against its targets and its peers, and check its answers."""

import argparse
import compileall
import os
import shutil
import sys
import tempfile
from pathlib import Path

import rvwarehouse
from benchmarks.bench import SIZES, Bench
from benchmarks.cases import CASES, TARGETS
from benchmarks.measuring import BenchmarkError
from benchmarks.peers import PEERS, Remeta
from benchmarks.report import Report

SHAPES = ("array", "exome")


def main(words: list[str] | None = None) -> int:
    """A missed target is reported. A wrong answer or a failed program gives status 1."""
    options = _parse(words)
    given = {name: value for name, value in vars(options).items() if value}
    compileall.compile_dir(Path(rvwarehouse.__file__).parent, quiet=1)
    report = Report(options.size)
    options.json.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(
            SIZES[options.size],
            (options.work or Path(scratch)).resolve(),
            report,
            folders={name: given[name] for name in SHAPES if name in given},
            peers={name: peer(given[name]) for name, peer in PEERS.items() if name in given},
            peer_genes=options.peer_genes,
        )
        if options.remeta and options.remeta_workload:
            bench.remeta = Remeta(options.remeta, options.remeta_workload)
        for name in options.cases or TARGETS:
            try:
                for figure in CASES[name](bench):
                    report.add_figure(figure)
            except BenchmarkError as error:
                report.failures.append(f"{name}: {error}")
                print(f"{'FAILED':>12}  {name}: {error}", file=sys.stderr, flush=True)
            report.write_json(options.json)
    print(f"\n{report.markdown()}")
    return int(bool(report.failures))


def _parse(words: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    others = ", ".join(name for name in CASES if name not in TARGETS)
    add("cases", nargs="*", metavar="CASE", help=f"default: {', '.join(TARGETS)}; also {others}")
    add("--size", choices=SIZES, default="full", help="of simulated workloads; default: full")
    for name in PEERS:
        add(f"--{name}", type=_program, metavar="PATH", help=f"time {name.upper()} too")
    add("--remeta", type=_program, metavar="PATH", help="time REMETA too, on --remeta-workload")
    add("--remeta-workload", type=_remeta_workload, metavar="FOLDER", help="REMETA's input")
    add("--peer-genes", type=int, metavar="N", help="time peers on the first N genes, and scale")
    for name in SHAPES:
        add(f"--{name}", type=_workload, metavar="FOLDER", help=f"use this {name} workload")
    add("--work", type=Path, metavar="FOLDER", help="keep workloads and outputs here")
    add("--json", type=Path, metavar="FILE", default="dist/bench.json", help="%(default)s")
    options = parser.parse_args(words)
    if unknown := [name for name in options.cases if name not in CASES]:
        parser.error(f"there is no case {unknown[0]}; choose from {', '.join(CASES)}")
    if options.peer_genes is not None and options.peer_genes < 1:
        parser.error("--peer-genes must be at least 1")
    return options


def _program(text: str) -> Path:
    if found := shutil.which(os.fspath(Path(text).expanduser())):
        return Path(found).resolve()
    raise argparse.ArgumentTypeError(f"{text} is not a program")


def _workload(text: str) -> Path:
    return _folder_with(text, "summaryfiles", "covfiles", "group.file", "annotations.tsv")


def _remeta_workload(text: str) -> Path:
    return _folder_with(text, "anno.txt.gz", "setlist.txt", "masks.txt")


def _folder_with(text: str, *names: str) -> Path:
    folder = Path(text).expanduser().resolve()
    for name in names:
        if not (folder / name).is_file():
            raise argparse.ArgumentTypeError(f"{text} has no {name}")
    return folder


if __name__ == "__main__":
    sys.exit(main())
