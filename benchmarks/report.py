"""A run's figures, as they come, as Markdown and as JSON."""

import json
import operator
import os
import platform
import re
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from benchmarks.measuring import Cost

Bound = Literal["at least", "at most"]
HOLDS = {"at least": operator.ge, "at most": operator.le}


@dataclass(frozen=True)
class Figure:
    work: str
    value: float | None  # None without the peer or the cores that it needs
    bound: Bound
    target: float
    unit: str = "times"

    @property
    def verdict(self) -> str:
        if self.value is None:
            return "not measured"
        return "met" if HOLDS[self.bound](self.value, self.target) else "missed"

    def cells(self) -> list[str]:
        value = "" if self.value is None else f"{number(self.value)} {self.unit}"
        return [self.work, value, f"{self.bound} {self.target:,g}", self.verdict]


@dataclass
class Report:
    size: str
    figures: list[Figure] = field(default_factory=list)
    costs: dict[str, Cost] = field(default_factory=dict)
    estimate: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def add_figure(self, figure: Figure) -> None:
        self.figures.append(figure)
        work, value, target, verdict = figure.cells()
        print(f"{verdict:>12}  {work}: {value or '-'} (target: {target})", flush=True)

    def add_cost(self, process: str, cost: Cost) -> Cost:
        self.costs[process] = cost
        wall, cpu, peak = _cost_cells(cost)
        print(f"{'':12}  {process}: {wall} s, {cpu} s of CPU, {peak} MB", flush=True)
        return cost

    def add_note(self, note: str) -> None:
        self.notes.append(note)
        print(f"{'':12}  {note}", flush=True)

    def markdown(self) -> str:
        figures = [figure.cells() for figure in self.figures]
        costs = [[process, *_cost_cells(cost)] for process, cost in self.costs.items()]
        estimate = [list(row) for row in self.estimate.items()]
        parts = [
            f"Size `{self.size}`, on {hardware()}.",
            _table(["Work", "Measured", "Target", "Verdict"], figures),
            _table(["Process", "Wall s", "CPU s", "Peak MB"], costs),
            _table(["500,000 exomes and 1,000 traits", "Estimate, not measured"], estimate),
            "\n".join(f"- {note}" for note in self.notes),
            "\n".join(f"- **Failed**: {failure}" for failure in self.failures),
        ]
        return "\n\n".join(filter(None, parts))

    def write_json(self, path: Path) -> None:
        figures = [asdict(figure) | {"verdict": figure.verdict} for figure in self.figures]
        whole = {"hardware": hardware()} | asdict(self) | {"figures": figures}
        path.write_text(json.dumps(whole, indent=2) + "\n")


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    return (
        f"{cores()} cores of {model[1] if model else platform.machine()} with {memory:.0f} GB, "
        f"{platform.system()}, Python {platform.python_version()}, DuckDB {version('duckdb')}"
    )


def _cost_cells(cost: Cost) -> list[str]:
    return [number(cost.wall), number(cost.cpu), number(cost.peak_mb)]


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows] if rows else []
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
