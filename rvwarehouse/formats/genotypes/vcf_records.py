"""What the readers of VCF and BCF give, and their checks of a file and its index."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import BGZF_END, NO_END_BLOCK, is_bgzf
from rvwarehouse.formats.genotypes.selection import Selection
from rvwarehouse.formats.indexes import IndexFacts, describe_index
from rvwarehouse.formats.summary import ReadLog

FIXED_COLUMNS = 9
HOW_TO_SORT = "sort it with bcftools sort"


class Record(NamedTuple):
    line: int | None  # unknown in BCF, and after a jump by the index
    chrom: str
    pos: int
    name: str
    ref: str
    alts: Sequence[str]
    fails_filter: bool
    fields: Sequence[str]  # of FORMAT
    # Each gives a row a person, or None if the field is malformed.
    alleles: Callable[[], NDArray[np.integer[Any]] | None]  # numbered as `calls` takes them
    dosages: Callable[[str], NDArray[np.float32] | None]


@dataclass(frozen=True)
class VcfSource:
    path: Path
    meta: list[str]  # the lines that start with ##
    samples: list[str]
    records: Callable[[Selection], Iterator[Record]]


class UsableIndex(NamedTuple):
    path: Path
    facts: IndexFacts


def usable_index(path: Path, suffixes: Sequence[str], log: ReadLog) -> UsableIndex | None:
    for index in filter(Path.is_file, (path.with_name(path.name + end) for end in suffixes)):
        if not _is_bgzf(path):
            log.warnings.append(f"{path} is not bgzipped, so its index was not used.")
            return None
        if int(index.stat().st_mtime) >= int(path.stat().st_mtime):
            if (facts := describe_index(index)) is None:
                raise InputError(path, f"its index {index.name} is corrupt; make it again")
            return UsableIndex(index, facts)
        log.warnings.append(f"{index} is older than its file, so it was not used.")
    return None


def check_end_block(path: Path) -> None:
    """At the start and not hours later, and also for a reader that never gets to the end."""
    with path.open("rb") as file:
        file.seek(-len(file.read(len(BGZF_END))), os.SEEK_END)
        if _is_bgzf(path) and file.read() != BGZF_END:
            raise InputError(path, NO_END_BLOCK)


def _is_bgzf(path: Path) -> bool:
    with path.open("rb") as file:
        return is_bgzf(file.read(len(BGZF_END)))
