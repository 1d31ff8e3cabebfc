"""regenie's `--remeta-save-ld`: one trait's covariances of scores, dense or sparse."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress
from rvwarehouse.formats.ld.bgzf import BgzfFile, open_bgzf
from rvwarehouse.formats.ld.blocks import Place, pair_type, usable_part
from rvwarehouse.formats.ld.index import indexed_genes
from rvwarehouse.formats.ld.model import Alleles, LdBlock, LdFile
from rvwarehouse.formats.summary import ReadLog

SUFFIXES = (".rg.ld", ".rg.ld.idx.gz")

_PAIR = pair_type()
_FIRST_READ = 256  # pairs; doubled until the end of a sparse gene is found

# Variances, and the two indices and r of each pair.
_Matrix = tuple[NDArray[Any], NDArray[Any], NDArray[Any], NDArray[Any]]


def open_regenie(paths: tuple[Path, ...], on_bytes: Progress | None) -> LdFile:
    with open_bgzf(paths[0]) as file:
        (n,) = file.integers(1, "the header")
    if n <= 0:
        raise InputError(paths[0], f"the number of people is {n}: this is not regenie's LD")
    log = ReadLog()
    return LdFile("regenie", paths, n, _blocks(paths, on_bytes, log), log, Alleles.COUNTS_MINOR)


def _blocks(paths: tuple[Path, ...], on_bytes: Progress | None, log: ReadLog) -> Iterator[LdBlock]:
    with open_bgzf(paths[0], on_bytes) as file:
        for entry, variants in indexed_genes(paths[1], 1, on_bytes):
            place = Place(file.path, entry.label)
            file.seek(entry.offsets[0], entry.label)
            kind = file.read(1, entry.label)
            if kind not in (b"d", b"s"):
                raise place.error(f"the matrix is of kind {kind!r}, neither dense nor sparse")
            m, _ = file.integers(2, entry.label)
            place.check_size(m, variants.height)
            variances, i, j, r = (_dense if kind == b"d" else _sparse)(file, m, place)
            first, second = place.ordered_pairs(i, j, m)
            loadings, coarse = np.zeros(m, np.float32), np.zeros(len(r), bool)
            r = place.correlations(r)
            block = LdBlock(entry.gene, variants, loadings, first, second, r, coarse)
            yield usable_part(block, variances > 0, log)


def _dense(file: BgzfFile, m: int, place: Place) -> _Matrix:
    triangle = file.array("<f4", m * (m + 1) // 2, place.label)
    if not np.isfinite(triangle).all():
        raise place.error("a covariance is not a finite number")
    row_starts = np.cumsum(np.arange(m))
    variances = triangle[row_starts + np.arange(m)]
    place.check_variances(variances)
    cells = np.flatnonzero(triangle)
    i = np.searchsorted(row_starts, cells, "right") - 1
    j = cells - row_starts[i]
    keep = (i != j) & (variances[i] > 0) & (variances[j] > 0)
    i, j, spread = i[keep], j[keep], np.sqrt(variances, dtype=np.float64)
    return variances, i, j, triangle[cells[keep]] / (spread[i] * spread[j])


def _sparse(file: BgzfFile, m: int, place: Place) -> _Matrix:
    variances = file.array("<f4", m, place.label)
    place.check_variances(variances)
    pieces: list[NDArray[Any]] = []
    size, unseen = _FIRST_READ, m * (m - 1) // 2 + 1
    while count := min(size, unseen, file.remaining // _PAIR.itemsize):
        piece = file.array(_PAIR, count, place.label)
        if (is_end := (piece["i"] == -1) & (piece["j"] == -1)).any():
            pairs = np.concatenate([*pieces, piece[: is_end.argmax()]])
            return variances, pairs["i"], pairs["j"], pairs["r"]
        pieces.append(piece)
        size, unseen = 2 * size, unseen - count
    raise place.error("its list of pairs has no end: the file is cut or corrupt")
