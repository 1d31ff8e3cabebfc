"""REMETA's `.remeta.buffer.ld`: correlations among the variants around the genes."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.formats.ld.bgzf import BgzfFile
from rvwarehouse.formats.ld.blocks import Place, pair_type

VALUE_TYPES = {1: "i1", 2: "<i2", 4: "<f4"}

_SEGMENT_TAGS, _ROW_TAG = (-1, -3), -2
_ROW_HEAD = struct.Struct("<3i")  # tag, pairs, key
_RUN_BYTES = 4 << 20
_PAIR = pair_type()


def decoded(values: NDArray[Any], place: Place) -> NDArray[np.float32]:
    """Correlations from any of the three float sizes. In the integer forms 0 stands for 1."""
    if values.dtype.kind == "f":
        return place.correlations(values)
    scale = -np.iinfo(values.dtype).min
    return np.where(values == 0, 1, values / scale).astype(np.float32)


@dataclass(frozen=True)
class _Run:
    """A stretch of the scratch file, sorted by the first key of its pairs."""

    offset: int
    size: int
    lowest: int
    highest: int


class BufferPairs:
    """The file, inflated once into `scratch`, from where each gene takes the pairs it needs.

    Keys hold for the whole file and are given out along the chromosome, so a gene's lie in few
    runs. The index's offsets and counts of segments are not needed.
    """

    def __init__(self, file: BgzfFile, float_size: int, scratch: IO[bytes]) -> None:
        self._scratch = scratch
        self._runs: list[_Run] = []
        for pairs in _pair_batches(file, float_size):
            pairs = pairs[np.argsort(pairs["i"], kind="stable")]
            lowest, highest = pairs["i"][[0, -1]].tolist()
            self._runs.append(_Run(scratch.tell(), len(pairs), lowest, highest))
            for column in ("i", "j", "r"):
                scratch.write(pairs[column].tobytes())
        scratch.flush()

    def among(self, keys: NDArray[np.int32]) -> NDArray[Any]:
        """The pairs with both keys in `keys`, each once, as places in `keys`."""
        order = np.argsort(keys)
        wanted = keys[order]
        found = [np.empty(0, _PAIR)]
        for run in self._runs if len(keys) else ():
            if run.lowest <= wanted[-1] and wanted[0] <= run.highest:
                found.append(self._in_run(run, wanted))
        pairs = np.concatenate(found)
        pairs = pairs[np.unique(pairs["i"] * np.int64(len(keys)) + pairs["j"], True)[1]]
        pairs["i"], pairs["j"] = order[pairs["i"]], order[pairs["j"]]
        return pairs

    def _in_run(self, run: _Run, wanted: NDArray[np.int32]) -> NDArray[Any]:
        rows, columns, values = np.memmap(self._scratch, "<i4", "r", run.offset, (3, run.size))
        starts = np.searchsorted(rows, wanted)
        sizes = np.searchsorted(rows, wanted, "right") - starts
        taken = np.arange(sizes.sum()) + np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
        pairs = np.empty(len(taken), _PAIR)
        pairs["i"] = np.repeat(np.arange(len(wanted)), sizes)
        pairs["j"] = np.searchsorted(wanted[:-1], columns[taken])
        pairs["r"] = values[taken].view("<f4")
        return np.asarray(pairs[wanted[pairs["j"]] == columns[taken]])


def _pair_batches(file: BgzfFile, float_size: int) -> Iterator[NDArray[Any]]:
    place = Place(file.path, "the buffer's LD")
    entry = np.dtype([("key", "<i4"), ("r", VALUE_TYPES[float_size])])
    data = b""
    while file.remaining:
        data += file.read(min(_RUN_BYTES, file.remaining), place.label)
        keys, rows, used = _whole_rows(data, entry.itemsize, file.remaining, place)
        data = data[used:]
        entries = np.frombuffer(b"".join(rows), entry)
        pairs = np.empty(len(entries), _PAIR)
        pairs["i"] = np.repeat(keys, [len(row) // entry.itemsize for row in rows])
        pairs["j"], pairs["r"] = entries["key"], decoded(entries["r"], place)
        if ((pairs["i"] < 0) | (pairs["j"] <= pairs["i"])).any():
            raise place.error("a pair's keys are negative or out of order: the file is corrupt")
        if len(pairs):
            yield pairs
    if data:
        raise place.error("the last row stops short: the file is cut or corrupt")


def _whole_rows(
    data: bytes, entry_size: int, unread: int, place: Place
) -> tuple[list[int], list[bytes], int]:
    """The keys and entries of the rows that end within `data`, and the bytes they take."""
    keys, rows, at = [], [], 0
    while at + 4 <= len(data):
        tag = int.from_bytes(data[at : at + 4], "little", signed=True)
        if tag in _SEGMENT_TAGS:
            at += 4
            continue
        if tag != _ROW_TAG:
            raise place.error(f"an item has the unknown tag {tag}: the file is corrupt")
        start = at + _ROW_HEAD.size
        if start > len(data):
            break
        _, count, key = _ROW_HEAD.unpack_from(data, at)
        place.check_pair_count(count, (len(data) + unread - start) // entry_size)
        end = start + count * entry_size
        if end > len(data):
            break
        keys.append(key)
        rows.append(data[start:end])
        at = end
    return keys, rows, at
