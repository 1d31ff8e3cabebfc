"""The cases, each with its targets."""

import statistics
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl

from benchmarks import checks
from benchmarks.bench import MEMORY_MB, RVW, THREE_TESTS, WITHIN_MEMORY, Bench
from benchmarks.estimate import biobank_estimate
from benchmarks.measuring import Cost, in_new_process, run
from benchmarks.remeta import beside_remeta
from benchmarks.report import Figure, cores
from benchmarks.workloads import MASK, MAX_MAF, TESTS, TRAIT, Workload

Figures = Iterator[Figure]
LIBRARIES = "import duckdb, numpy, polars, pyarrow, scipy.special, typer"
HEAVY_LIBRARIES = {"duckdb", "numpy", "scipy", "pyarrow", "polars"}
TIMED_GENES = 50
SCAN_QUERY = f"""
    with groups as (
        select gene, list(variant) as variants
        from group_variants('{TRAIT}', '{MASK}', {MAX_MAF}) group by gene
    )
    select gene, unnest([{", ".join(f"rv_{test}('{TRAIT}', variants)" for test in TESTS)}],
                        recursive := true)
    from groups
"""


def array(bench: Bench) -> Figures:
    cost = bench.scan(bench.array).cost
    yield Figure("`test --all` on array, peak memory", cost.peak_mb, "at most", 2000, "MB")
    yield _beside("raremetal", bench, bench.array, "`test --all` on array", cost, 50)


def ingest(bench: Bench) -> Figures:
    cost = bench.load(bench.array).cost + bench.scan(bench.array).cost
    yield _beside("raremetal", bench, bench.array, "Ingest and `test --all` on array", cost, 12)


def exome(bench: Bench) -> Figures:
    loaded, cost = bench.load(bench.exome), bench.scan(bench.exome).cost
    stored = loaded.path.stat().st_size
    bench.report.estimate = biobank_estimate(bench.exome, loaded.cost, cost, stored)
    yield _beside("raremetal", bench, bench.exome, "`test --all` on exome", cost, 30)


def sql(bench: Bench) -> Figures:
    cli, query = bench.scan(bench.array), bench.rows(bench.array, "`sql`", "sql", SCAN_QUERY)
    checks.same_rows("SQL", cli.rows, query.rows)
    yield Figure("One SQL query, against `test --all`", query.cost.cpu / cli.cost.cpu, "at most", 2)


def masks(bench: Bench) -> Figures:
    one, process = bench.scan(bench.array), "five tests on two masks"
    two = bench.rows(bench.array, process, "test", "--all", "--mask", f"lof,{MASK}")
    checks.same_rows(process, one.rows, two.rows.filter(mask=MASK, max_maf=MAX_MAF))
    ratio = two.cost.cpu / one.cost.cpu
    yield Figure("Five tests on two masks, against three on one", ratio, "at most", 3)


def open_gene(bench: Bench) -> Figures:
    paths = [bench.load(workload).path for workload in (bench.array, bench.tenth_of_array)]
    genes = list(bench.tenth_of_array.groups)[:TIMED_GENES]
    (wall, cpu, rows), (_, tenth_cpu, _) = (in_new_process(_time_genes, p, genes) for p in paths)
    scanned = bench.scan(bench.array).rows.filter(pl.col("gene").is_in(genes))
    checks.same_rows("Warehouse.test", scanned, rows)
    yield Figure("One gene from an open `Warehouse`, wall time", 1000 * wall, "at most", 30, "ms")
    yield Figure("One gene, against a warehouse a tenth the size", cpu / tenth_cpu, "at most", 2)


def gene_process(bench: Bench) -> Figures:
    gene = next(iter(bench.array.groups))
    ours = [*RVW, "test", "--gene", gene, *THREE_TESTS, "--db", bench.load(bench.array).path]
    commands = {"array: `test --gene`": ours, "Python's imports": [sys.executable, "-c", LIBRARIES]}
    # They take turns, so that a busy moment does not fall on one alone.
    rounds = [[run(each)[0] for each in commands.values()] for _ in range(bench.size.rounds)]
    test, imports = (
        bench.report.add_cost(process, min(costs, key=lambda cost: cost.cpu))
        for process, *costs in zip(commands, *rounds, strict=True)
    )
    yield Figure("`rvw test --gene`, against the imports", test.cpu / imports.cpu, "at most", 1.5)


def help_imports(bench: Bench) -> Figures:
    cost, printed = run([sys.executable, "-X", "importtime", *RVW[1:], "--help"])
    bench.report.add_cost("`--help`", cost)
    lines = (line for line in printed.splitlines() if line.startswith("import time:"))
    heavy = HEAVY_LIBRARIES & {line.split()[-1].split(".")[0] for line in lines}
    yield Figure("`rvw --help` imports", len(heavy), "at most", 0, "numerical libraries")


def storage(bench: Bench) -> Figures:
    for workload, target in ((bench.array, 0.8), (bench.exome, 0.5)):
        ratio = bench.load(workload).path.stat().st_size / workload.bytes
        yield Figure(f"Warehouse of {workload.name}, against its input", ratio, "at most", target)


def more_genes(bench: Bench) -> Figures:
    return _ten_times("genes", bench, bench.tenth_of_array, bench.array)


def more_studies(bench: Bench) -> Figures:
    many = bench.many_studies
    few = replace(many, name="few-studies", most_studies=len(many.scores) // 10)
    return _ten_times("studies", bench, few, many)


def large_gene(bench: Bench) -> Figures:
    cost = _run_module(bench, "large_gene", "--variants", bench.size.large_gene)
    work = f"One gene of {bench.size.large_gene:,} variants, peak memory of ingest and tests"
    yield Figure(work, cost.peak_mb, "at most", 4000, "MB")


def two_cores(bench: Bench) -> Figures:
    ratio = None
    if cores() > 1:
        one, two = (bench.scan(bench.array, "--threads", threads).cost for threads in "12")
        ratio = one.wall / two.wall
    yield Figure("Speed of two cores against one, by wall time", ratio, "at least", 1.6)


def _beside(
    peer: str, bench: Bench, workload: Workload, work: str, ours: Cost, target: float
) -> Figure:
    theirs = bench.peer_cost(peer, workload)
    scaled = " (scaled)" if theirs and bench.is_sampled(workload) else ""
    ratio = theirs.cpu / ours.cpu if theirs else None
    return Figure(f"{work}, speed against {peer.upper()}{scaled}", ratio, "at least", target)


def _ten_times(what: str, bench: Bench, small: Workload, large: Workload) -> Figures:
    loads = [bench.load(workload).cost for workload in (small, large)]
    scans = [bench.scan(workload, *WITHIN_MEMORY).cost for workload in (small, large)]
    for step, (less, more) in (("ingest", loads), ("`test --all`", scans)):
        yield Figure(f"Ten times the {what}, {step}", more.cpu / less.cpu, "at most", 12)
    peak = (loads[1] + scans[1]).peak_mb
    yield Figure(f"Ten times the {what}, peak under `--memory`", peak, "at most", MEMORY_MB, "MB")


def _time_genes(path: Path, genes: list[str]) -> tuple[float, float, pl.DataFrame]:
    """The median wall and CPU seconds of a gene, and the rows."""
    from rvwarehouse import Warehouse

    walls, cpus, rows = [], [], []
    with Warehouse(path) as warehouse:
        for gene in genes:
            wall, cpu = time.perf_counter(), time.process_time()
            rows.append(warehouse.test(gene=gene, mask=MASK, max_maf=MAX_MAF, test=TESTS))
            walls.append(time.perf_counter() - wall)
            cpus.append(time.process_time() - cpu)
    return statistics.median(walls), statistics.median(cpus), pl.concat(rows)


def _run_module(bench: Bench, name: str, *arguments: object) -> Cost:
    """A benchmark that prints a table of its own, and fails if it misses its own bounds."""
    root = Path(__file__).parent.parent
    cost, printed = run([sys.executable, "-m", f"benchmarks.{name}", *arguments], root)
    print(printed, flush=True)
    return bench.report.add_cost(f"`benchmarks.{name}`", cost)


def _module(name: str, arguments: Callable[[Bench], list[object]] = lambda _: []) -> "Case":
    def case(bench: Bench) -> Figures:
        _run_module(bench, name, *arguments(bench))
        return iter(())

    return case


Case = Callable[[Bench], Figures]
TARGETS: dict[str, Case] = {
    "array": array,
    "ingest": ingest,
    "exome": exome,
    "sql": sql,
    "masks": masks,
    "open_gene": open_gene,
    "gene_process": gene_process,
    "help": help_imports,
    "storage": storage,
    "more_genes": more_genes,
    "more_studies": more_studies,
    "large_gene": large_gene,
    "two_cores": two_cores,
    "remeta": beside_remeta,
}
# These run only when named.
CASES = TARGETS | {
    "genotypes": _module("genotypes"),
    "monte_carlo": _module("monte_carlo"),
    "reannotate": _module("reannotate", lambda bench: [bench.array.folder]),
    "score_files": _module("score_files"),
    "summarize": _module("summarize"),
}
