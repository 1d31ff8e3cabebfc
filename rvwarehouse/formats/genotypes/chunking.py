"""From the sites of any format to chunks: split, spelled, checked and counted in one way."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.arrays import Index
from rvwarehouse.errors import InputError
from rvwarehouse.formats.genotypes.model import GenotypeChunk
from rvwarehouse.formats.genotypes.selection import Selection
from rvwarehouse.formats.summary import ReadLog
from rvwarehouse.formats.variants import trim_shared_tail
from rvwarehouse.wording import counted, first_few

CHUNK_VARIANTS, CHUNK_VALUES = 512, 2_000_000

_VARIANT_SCHEMA = pl.Schema(
    {
        "chrom": pl.String,
        "pos": pl.Int64,
        "ref": pl.String,
        "alt": pl.String,
        "rsid": pl.String,
        "is_dosage": pl.Boolean,
    }
)
_SEQUENCE = re.compile("[ACGTN]+")
_RSID = re.compile(r"(?:^|;)(rs\d+)(?=;|$)")
_NO_ALLELE = ("", ".", "0")


class Calls(NamedTuple):
    """The values of one ALT allele that are not 0, and whose they are."""

    people: Index
    values: NDArray[np.float32]


@dataclass(frozen=True, slots=True)
class Site:
    """A record as its file spells it, but for a canonical chromosome."""

    chrom: str
    pos: int
    name: str
    ref: str
    alts: Sequence[str]
    calls: Sequence[Calls]  # one for each ALT allele, over all of the file's samples
    is_dosage: bool = False


class _Variant(NamedTuple):
    chrom: str
    pos: int
    ref: str
    alt: str
    rsid: str | None
    is_dosage: bool


class OrderCheck:
    """Covariances are taken in one pass, which needs each chromosome whole and in order."""

    def __init__(self, path: Path, remedy: str) -> None:
        self._path, self._remedy = path, remedy
        self._seen: set[str] = set()
        self._chrom, self._pos = "", 0

    def __call__(self, chrom: str, pos: int, line: int | None) -> None:
        is_back = pos < self._pos if chrom == self._chrom else chrom in self._seen
        if is_back:
            cause = f"the file is not sorted: {chrom}:{pos} follows {self._chrom}:{self._pos}"
            if chrom != self._chrom:
                cause += f", so chromosome {chrom} comes back"
            raise InputError(self._path, f"{cause}; {self._remedy}", line)
        self._seen.add(chrom)
        self._chrom, self._pos = chrom, pos


def chunks_of(
    sites: Iterable[Site],
    samples: Index,
    n_samples: int,
    selection: Selection,
    log: ReadLog,
) -> Iterator[GenotypeChunk]:
    """The variants of sorted sites, for the `samples` among the file's `n_samples`."""
    places = np.full(n_samples, -1, np.int32)
    places[samples] = np.arange(len(samples))
    variants: list[_Variant] = []
    calls: list[Calls] = []
    size = 0
    for variant, its_calls in _once_each(_split(sites, log), log):
        is_full = len(variants) == CHUNK_VARIANTS or size + len(its_calls.people) > CHUNK_VALUES
        if variants and (is_full or variant.chrom != variants[0].chrom):
            yield _chunk(variants, calls, places)
            variants, calls, size = [], [], 0
        selection.note_variant(variant.chrom, variant.pos)
        variants.append(variant)
        calls.append(its_calls)
        size += len(its_calls.people)
    if variants:
        yield _chunk(variants, calls, places)
    if empty := selection.empty_regions():
        regions = counted(len(empty), "region")
        log.warnings.append(f"No variant lies in {regions}: {first_few(empty)}")


def _split(sites: Iterable[Site], log: ReadLog) -> Iterator[tuple[_Variant, Calls]]:
    for site in sites:
        if site.pos < 1 or site.chrom == "0":
            log.set_aside["sites with no position"] += 1
            continue
        if not site.alts:
            log.set_aside["sites with only one allele named"] += 1
        rsids = _RSID.findall(site.name)
        if len(rsids) != len(site.alts):  # so they cannot be told apart by allele
            rsids = [rsids[0] if rsids else None] * len(site.alts)
        for written, rsid, calls in zip(site.alts, rsids, site.calls, strict=True):
            ref, alt = site.ref.upper(), written.upper()
            if fault := _fault(ref, alt):
                log.set_aside[fault] += 1
                continue
            ref, alt = trim_shared_tail(ref, alt)
            yield _Variant(site.chrom, site.pos, ref, alt, rsid, site.is_dosage), calls


def _fault(ref: str, alt: str) -> str | None:
    if ref in _NO_ALLELE or alt in _NO_ALLELE:
        return "sites with only one allele named"
    if alt == "*":
        return "* alleles (inside a deletion)"
    if not (_SEQUENCE.fullmatch(ref) and _SEQUENCE.fullmatch(alt)):
        return "symbolic alleles (not written as bases)"
    return "alleles with REF = ALT" if ref == alt else None


def _once_each(
    variants: Iterable[tuple[_Variant, Calls]], log: ReadLog
) -> Iterator[tuple[_Variant, Calls]]:
    repeats = "repeats of an earlier variant"
    position, seen = ("", 0), set[tuple[str, str]]()
    for variant, calls in variants:
        chrom, pos, ref, alt, *_ = variant
        if (chrom, pos) != position:
            position, seen = (chrom, pos), set()
        # A single-base variant is the same one with its alleles swapped.
        if (ref, alt) in seen or (len(ref) == len(alt) == 1 and (alt, ref) in seen):
            if not log.set_aside[repeats]:
                log.warnings.append(
                    f"Some variants are given twice, such as {chrom}:{pos}:{ref}:{alt}. "
                    "Only the first record of each is used."
                )
            log.set_aside[repeats] += 1
        else:
            seen.add((ref, alt))
            yield variant, calls


def _chunk(
    variants: list[_Variant], calls: list[Calls], places: NDArray[np.int32]
) -> GenotypeChunk:
    people = places[np.concatenate([each.people for each in calls])]
    values = np.concatenate([each.values for each in calls])
    starts = np.cumsum([0, *(len(each.people) for each in calls)], dtype=np.int64)
    kept = np.flatnonzero(people >= 0)
    return GenotypeChunk(
        pl.DataFrame(variants, _VARIANT_SCHEMA, orient="row"),
        np.searchsorted(kept, starts).astype(np.int64),
        people[kept],
        values[kept],
    )
