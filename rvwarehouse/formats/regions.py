"""A stretch of a chromosome, as users write it."""

import re
from dataclasses import dataclass
from functools import lru_cache

import polars as pl

from rvwarehouse.errors import UsageError
from rvwarehouse.formats.variants import canonical_chrom

_POSITION = r"\d[\d,_]{0,30}"
_REGION = re.compile(rf"(?P<chrom>[^:\s]+)(?::(?P<start>{_POSITION})(?:-(?P<end>{_POSITION}))?)?")


@dataclass(frozen=True)
class Region:
    chrom: str  # canonical
    start: int = 0
    end: int | None = None  # included; None is the chromosome's end

    def __str__(self) -> str:
        if self == Region(self.chrom):
            return self.chrom
        return f"{self.chrom}:{self.start}-{self.end or ''}"


@lru_cache(maxsize=4096)
def chromosome(contig: str) -> str:
    """`canonical_chrom` for one name."""
    return str(pl.select(canonical_chrom(pl.lit(contig))).item())


def parse_region(text: str) -> Region:
    """`chrom`, `chrom:pos` or `chrom:start-end`, counted from 1 with both ends included."""
    match = _REGION.fullmatch(text.strip())
    if not match:
        raise UsageError(f"'{text}' is not a region. Write one as 19:11200000-11250000, or 19.")
    chrom = chromosome(match["chrom"])
    if not match["start"]:
        return Region(chrom)
    start, end = (int(re.sub("[,_]", "", x or match["start"])) for x in match.group("start", "end"))
    if end < start:
        raise UsageError(f"The region '{text}' ends before it starts.")
    return Region(chrom, start, end)
