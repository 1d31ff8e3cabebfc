"""One run's workloads, warehouses and scans. Each is made once, when a case first needs it."""

import shutil
import sys
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import polars as pl

from benchmarks import checks
from benchmarks.generator import ARRAY, EXOME, Shape, generate
from benchmarks.measuring import Cost, run
from benchmarks.peers import Peer, Remeta
from benchmarks.reference import Group
from benchmarks.report import Report
from benchmarks.workloads import MASK, MAX_MAF, TESTS, TRAIT, Workload, first_genes

RVW = (sys.executable, "-m", "rvwarehouse")
THREE_TESTS = ("--mask", MASK, "--max-maf", MAX_MAF, "--test", ",".join(TESTS))
MEMORY_MB = 2000
WITHIN_MEMORY = ("--memory", f"{MEMORY_MB}MB")


@dataclass(frozen=True)
class Size:
    array: Shape
    exome: Shape
    many_studies: Shape
    rounds: int  # of what takes about a second
    large_gene: int


SIZES = {
    "full": Size(ARRAY, EXOME, replace(ARRAY, people=ARRAY.people * 10, genes=1615), 7, 10_000),
    "tiny": Size(
        replace(ARRAY, people=(900, 600), genes=40),
        replace(EXOME, people=(3000, 2000), genes=3, median_variants=60),
        replace(ARRAY, people=(500,) * 10, genes=5),
        rounds=1,
        large_gene=200,
    ),
}


@dataclass(frozen=True)
class Loaded:
    path: Path
    cost: Cost


@dataclass(frozen=True)
class Scan:
    rows: pl.DataFrame
    cost: Cost


@dataclass
class Bench:
    size: Size
    work: Path
    report: Report
    folders: dict[str, Path] = field(default_factory=dict)
    peers: dict[str, Peer] = field(default_factory=dict)
    peer_genes: int | None = None
    remeta: Remeta | None = None
    _loaded: dict[Workload, Loaded] = field(default_factory=dict)
    _scans: dict[tuple[Workload, tuple[str, ...]], Scan] = field(default_factory=dict)
    _samples: dict[Workload, dict[str, Group]] = field(default_factory=dict)
    _peer_costs: dict[tuple[str, Workload], Cost] = field(default_factory=dict)

    @cached_property
    def array(self) -> Workload:
        return self._workload("array", self.size.array)

    @cached_property
    def exome(self) -> Workload:
        return self._workload("exome", self.size.exome)

    @cached_property
    def many_studies(self) -> Workload:
        return self._workload("many-studies", self.size.many_studies)

    @cached_property
    def tenth_of_array(self) -> Workload:
        return first_genes(self.array, max(len(self.array.genes) // 10, 1), self.work / "tenth")

    def rvw(self, process: str, *arguments: object) -> Cost:
        return self.report.add_cost(process, run([*RVW, *arguments])[0])

    def load(self, workload: Workload) -> Loaded:
        if workload not in self._loaded:
            folder = self._empty_folder(f"rvw-{workload.name}")
            path = folder / "warehouse.duckdb"
            scores, covariances = workload.write_lists(folder)
            files = ["--summary-files", scores, "--cov-files", covariances, "--db", path]
            options = ["--trait", TRAIT, "--absent", "reference", *WITHIN_MEMORY]
            cost = self.rvw(f"{workload.name}: `ingest`", "ingest", *files, *options)
            annotate = ["annotate", workload.annotations, "--db", path]
            cost += self.rvw(f"{workload.name}: `annotate`", *annotate)
            self._loaded[workload] = Loaded(path, cost)
        return self._loaded[workload]

    def rows(self, workload: Workload, process: str, *arguments: object) -> Scan:
        """Time a command that writes result rows."""
        path = self.load(workload).path
        out = path.with_name("rows.tsv")
        cost = self.rvw(f"{workload.name}: {process}", *arguments, "--db", path, "--out", out)
        rows = pl.read_csv(out, separator="\t", null_values="NA", infer_schema_length=None)
        return Scan(rows, cost)

    def scan(self, workload: Workload, *options: str) -> Scan:
        """The three tests of every gene, checked."""
        if (workload, options) not in self._scans:
            process = f"`{' '.join(['test --all', *options])}`"
            scan = self.rows(workload, process, "test", "--all", *THREE_TESTS, *options)
            if earlier := [old for (of, _), old in self._scans.items() if of == workload]:
                checks.same_rows(process, earlier[0].rows, scan.rows)
            else:
                sample = self._samples[workload] = checks.sample_groups(workload, scan.rows)
                checks.against_reference(scan.rows, sample)
                self.report.add_note(f"{workload.name}: {len(sample)} genes agree with numpy.")
            self._scans[workload, options] = scan
        return self._scans[workload, options]

    def peer_cost(self, name: str, workload: Workload) -> Cost | None:
        if name in self.peers and (name, workload) not in self._peer_costs:
            self._run_peer(name, workload)
        return self._peer_costs.get((name, workload))

    def is_sampled(self, workload: Workload) -> bool:
        return self.peer_genes is not None and self.peer_genes < len(workload.genes)

    def _run_peer(self, name: str, workload: Workload) -> None:
        folder, part = self._empty_folder(f"{name}-{workload.name}"), workload
        process = f"{workload.name}: {name.upper()}"
        if self.peer_genes and self.is_sampled(workload):
            part = first_genes(workload, self.peer_genes, folder / "input")
            process += f", scaled from {self.peer_genes:,} genes"
        ours = self.scan(workload).rows.filter(pl.col("gene").is_in(part.genes))
        cost = self.peers[name].scan(part, folder).scaled(len(workload.genes) / len(part.genes))
        # Kept before the check, so that a disagreement does not run the peer again.
        self._peer_costs[name, workload] = self.report.add_cost(process, cost)
        sample = self._samples[workload] if part is workload else checks.sample_groups(part, ours)
        compared = self.peers[name].check(folder, ours, sample)
        self.report.add_note(f"{workload.name}: {name.upper()} agrees on {compared}.")

    def _workload(self, name: str, shape: Shape) -> Workload:
        workload = Workload(name, self.folders.get(name, self.work / name))
        if name not in self.folders:
            print(f"{'':12}  {name}: simulating", flush=True)
            generate(shape, workload.folder)
        self.report.add_note(
            f"{name}: {len(workload.scores)} studies, {workload.people:,} people, "
            f"{len(workload.genes):,} genes, {workload.bytes / 1e6:,.1f} MB bgzipped."
        )
        return workload

    def _empty_folder(self, name: str) -> Path:
        folder = self.work / "runs" / name
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        return folder
