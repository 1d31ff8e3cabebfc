"""One record of a BCF file, from its bytes. A ValueError says what is malformed."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.formats.genotypes.calls import NO_SECOND_ALLELE
from rvwarehouse.formats.genotypes.vcf_records import Record
from rvwarehouse.formats.regions import chromosome

_TYPES = {0: "V1", 1: "i1", 2: "<i2", 3: "<i4", 5: "<f4", 7: "u1"}  # 0 is none, and 7 is text
_LONG_COUNT = 15  # in a type's byte: the count follows as a number of its own


class BcfHeader(NamedTuple):
    meta: list[str]
    samples: list[str]
    contigs: dict[int, str]
    keys: dict[int, str]  # of FILTER, INFO and FORMAT


class PackedRecord(NamedTuple):
    contig: int
    pos: int
    n_alleles: int
    n_samples: int
    n_fields: int
    site: bytes
    people: bytes


def unpack(packed: PackedRecord, header: BcfHeader) -> Record:
    if packed.n_fields and packed.n_samples != len(header.samples):
        raise ValueError(f"it has {packed.n_samples:,} of {len(header.samples):,} samples")
    if not packed.n_alleles:
        raise ValueError("it has no REF allele")
    site, people = _Values(packed.site), _Values(packed.people)
    name, ref, *alts = (site.text() for _ in range(1 + packed.n_alleles))
    fails_filter = any(site.vector().tobytes())  # PASS is 0
    fields = {}
    for _ in range(packed.n_fields):
        if (key := header.keys.get(people.number())) is None:
            raise ValueError("the header lacks one of its FORMAT fields")
        fields[key] = people.vector(packed.n_samples)

    def dosages(field: str) -> NDArray[np.float32] | None:
        if not fields[field].size:
            return np.full((packed.n_samples, 1), np.nan, np.float32)
        return fields[field] if fields[field].dtype.kind == "f" else None

    place = chromosome(header.contigs[packed.contig]), packed.pos, name, ref, alts
    return Record(None, *place, fails_filter, [*fields], lambda: _alleles(fields["GT"]), dosages)


def _alleles(codes: NDArray[Any]) -> NDArray[np.integer[Any]] | None:
    """A code is twice (allele + 1), plus the phase. The two least mean missing, and no more."""
    if codes.dtype.kind != "i" or not codes.size:
        return None
    alleles: NDArray[np.integer[Any]] = (codes >> 1) - 1
    if codes.min() < 0:
        alleles[codes < 0] = -1
        alleles[codes == np.iinfo(codes.dtype).min + 1] = NO_SECOND_ALLELE
    return alleles


class _Values:
    """Reads the vectors of one part of a record, each of which starts with its type and length."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def vector(self, rows: int = 1) -> NDArray[Any]:
        [mark] = self._take("u1", 1).tolist()
        if (kind := _TYPES.get(mark & 15)) is None:
            raise ValueError(f"a value has the unknown type {mark & 15}")
        count = self.number() if mark >> 4 == _LONG_COUNT else mark >> 4
        return self._take(kind, rows * count).reshape(rows, count)

    def number(self) -> int:
        [mark] = self._take("u1", 1).tolist()
        if mark not in (0x11, 0x12, 0x13):  # one integer, of any width
            raise ValueError("a key or a count is not a whole number")
        return int(self._take(_TYPES[mark & 15], 1)[0])

    def text(self) -> str:
        if (letters := self.vector()).size and letters.dtype != np.uint8:
            raise ValueError("its ID or an allele is not text")
        return letters.tobytes().partition(b"\0")[0].decode(errors="replace")

    def _take(self, kind: str, count: int) -> NDArray[Any]:
        start, self._at = self._at, self._at + count * int(kind[-1])
        if not start <= self._at <= len(self._data):
            raise ValueError("its values do not fit its length")
        return np.frombuffer(self._data, kind, count, start)
