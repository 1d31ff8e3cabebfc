"""What a process or a function costs."""

import re
import resource
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
LAUNCHER = Path(__file__).with_name("launcher.py")


class BenchmarkError(Exception):
    """A program failed, or gave a wrong answer."""


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    peak_mb: float

    def __add__(self, after: "Cost") -> "Cost":
        return Cost(self.wall + after.wall, self.cpu + after.cpu, max(self.peak_mb, after.peak_mb))

    def scaled(self, factor: float) -> "Cost":
        return Cost(self.wall * factor, self.cpu * factor, self.peak_mb)


def run(command: Sequence[object], folder: Path | None = None) -> tuple[Cost, str]:
    """The cost of a whole process with its children, and all that it printed."""
    words = [str(word) for word in command]
    with tempfile.NamedTemporaryFile("r") as report:
        done = subprocess.run(
            [sys.executable, "-IS", LAUNCHER, report.name, *words],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        if done.returncode:
            raise BenchmarkError(f"{shlex.join(words)} failed:\n{done.stdout[-2000:]}")
        return Cost(*map(float, report.read().split())), done.stdout


def cpu_seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def own_peak_mb() -> float:
    status = Path("/proc/self/status")  # unlike getrusage, it owes nothing to the parent
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return int(peak[1]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def in_new_process(function: Callable[..., T], *arguments: object) -> T:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
