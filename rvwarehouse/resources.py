"""The cores and memory that a command may use: what it is told, or else what it is allowed."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path, PurePosixPath
from typing import Self

from rvwarehouse.errors import UsageError

Size = int | str  # bytes, or text such as 2GB or 500MiB

BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
LEAST_MEMORY = 400 * 10**6
_LIBRARIES = 250 * 10**6  # what Python and its libraries hold before there are any data
_SIZE = re.compile(r"(\d+\.?\d*|\.\d+) *(?:([kmgt])(i?)b?|b)", re.IGNORECASE)


@dataclass(frozen=True)
class Resources:
    threads: int
    memory: int  # bytes, for the whole process

    @classmethod
    def of(cls, threads: int | None = None, memory: Size | None = None) -> Self:
        """What is not given is what CPU affinity and control groups allow."""
        if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
            raise UsageError(f"--threads must be a whole number of 1 or more, not {threads}.")
        size = allowed_memory() if memory is None else parse_size(memory)
        if memory is not None and size < LEAST_MEMORY:
            raise UsageError(f"--memory must be at least {as_size(LEAST_MEMORY)}, not {memory}.")
        return cls(int(threads or allowed_threads()), max(size, LEAST_MEMORY))

    @property
    def database_memory(self) -> int:
        """DuckDB's share, which it fills with cached pages."""
        return (self.memory - _LIBRARIES) * 2 // 5

    @property
    def working_memory(self) -> int:
        """What is left for arrays and frames, over all threads."""
        return self.memory - _LIBRARIES - self.database_memory


def parse_size(size: Size) -> int:
    """GB is 10^9 bytes and GiB 2^30. A bare G is GiB, as it is to Slurm."""
    if not isinstance(size, str):
        return int(size)
    if not (match := _SIZE.fullmatch(text := size.strip())):
        raise UsageError(f"--memory takes a size with its unit, as 2GB or 500MiB, not '{size}'.")
    number, prefix, binary = match.groups()
    base = 1024 if binary or text[-1] not in "bB" else 1000
    return round(float(number) * math.pow(base, "bkmgt".index((prefix or "b").lower())))


def as_size(size: int) -> str:
    return f"{round(size / 1e9, 1):g}GB" if size >= 1e9 else f"{size / 1e6:.0f}MB"


def allowed_threads(root: Path = Path("/")) -> int:
    """`root` is where /proc and /sys are."""
    affinity = getattr(os, "sched_getaffinity", None)  # not on macOS
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for group in _control_groups(root, "cpu"):
        quota = _numbers(group / "cpu.max") or [
            *_numbers(group / "cpu.cfs_quota_us"),
            *_numbers(group / "cpu.cfs_period_us"),
        ]
        if len(quota) == 2:
            limits.append(math.ceil(quota[0] / quota[1]))
    return min(limits)


def allowed_memory(root: Path = Path("/")) -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for group in _control_groups(root, "memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(group / name)
    return min(limits)


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's groups and of all above them, for each may set a limit."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        # Version 2 has one hierarchy, with no name. In a container only its top may be visible.
        if not controllers or controller in controllers.split(","):
            top = root / "sys/fs/cgroup" / (controller if controllers else "")
            group = PurePosixPath(name.lstrip("/"))
            yield from (top / folder for folder in (group, *group.parents))


def _numbers(path: Path) -> list[int]:
    """Nothing where there is no limit, which is spelled max or -1."""
    words = _text(path).split()
    return list(map(int, words)) if all(map(str.isdecimal, words)) else []


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="replace")
    return ""
