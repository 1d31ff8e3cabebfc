"""The three files of `remeta compute-ref-ld`: genotype correlations, for every trait."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.errors import InputError
from rvwarehouse.formats.compressed import Progress
from rvwarehouse.formats.ld.bgzf import BgzfFile, open_bgzf
from rvwarehouse.formats.ld.blocks import Place, pair_type, usable_part
from rvwarehouse.formats.ld.index import IndexEntry, index_entries, indexed_genes
from rvwarehouse.formats.ld.model import LdBlock, LdFile
from rvwarehouse.formats.ld.remeta_buffer import VALUE_TYPES, BufferPairs, decoded
from rvwarehouse.formats.ld.remeta_overflow import IdPair, OverflowMender, id_pair
from rvwarehouse.formats.summary import ReadLog

SUFFIXES = (".remeta.gene.ld", ".remeta.buffer.ld", ".remeta.ld.idx.gz")

_TAG = b"remetaLD.v1.1"
_NEAR_PERFECT = 0.99


def open_remeta(paths: tuple[Path, ...], on_bytes: Progress | None) -> LdFile:
    log = ReadLog()
    return LdFile("remeta", paths, None, _blocks(paths, on_bytes, log), log)


def _blocks(paths: tuple[Path, ...], on_bytes: Progress | None, log: ReadLog) -> Iterator[LdBlock]:
    gene_path, buffer_path, index_path = paths
    mender = OverflowMender(lambda: _near_perfect_pairs(gene_path, index_path))
    with (
        open_bgzf(gene_path, on_bytes) as genes,
        open_bgzf(buffer_path, on_bytes) as buffers,
        TemporaryFile() as scratch,
    ):
        _check_tag(genes)
        _check_tag(buffers)
        (float_size,) = buffers.integers(1, "the header")
        if float_size not in VALUE_TYPES:
            raise InputError(buffer_path, f"the float size is {float_size}, not 1, 2 or 4")
        buffer_pairs = BufferPairs(buffers, float_size, scratch)
        for entry, variants in indexed_genes(index_path, 2, on_bytes):
            buffers.seek(entry.offsets[1], entry.label)  # only to refuse another run's file
            block, variances = _read_gene(genes, entry, variants, float_size, buffer_pairs)
            yield usable_part(mender.mended(block, entry.ids, variances), variances > 0, log)
    log.warnings.extend(mender.warnings(gene_path))


def _check_tag(file: BgzfFile) -> None:
    if (tag := file.read(min(len(_TAG), file.remaining), "the header")) != _TAG:
        raise InputError(file.path, f"the file starts with {tag!r}, not REMETA's {_TAG.decode()}")


def _read_gene(
    file: BgzfFile,
    entry: IndexEntry,
    variants: pl.DataFrame,
    float_size: int,
    buffer_pairs: BufferPairs,
) -> tuple[LdBlock, NDArray[np.float32]]:
    place = Place(file.path, entry.label)
    m, k = entry.sizes
    gene_variances, inside = _read_inside(file, entry)
    found_m, found_k, count, _ = file.integers(4, entry.label)
    place.check_size(found_m, m)
    place.check_size(found_k, k)
    place.check_pair_count(count, m * k)
    buffer_variances = file.array("<f4", k, entry.label)
    keys = file.array("<i4", k, entry.label)
    file.integers(1, entry.label)  # the segments of the buffer file that the gene spans
    across = file.array(pair_type(VALUE_TYPES[float_size]), count, entry.label)
    place.check_indices(across["i"], m)
    place.check_indices(across["j"], k)
    if (keys < 0).any() or len(np.unique(keys)) < k:
        raise place.error("the keys of its buffer variants are negative or repeated")
    around = buffer_pairs.among(keys)
    variances = np.concatenate([gene_variances, buffer_variances])
    place.check_variances(variances)
    first, second = place.ordered_pairs(
        np.concatenate([inside["i"], across["i"], around["i"] + m]),
        np.concatenate([inside["j"], across["j"] + m, around["j"] + m]),
        m + k,
    )
    r = np.concatenate([place.correlations(inside["r"]), decoded(across["r"], place), around["r"]])
    coarse = (second >= m) & (float_size < 4)
    loadings = np.zeros(m + k, np.float32)
    return LdBlock(entry.gene, variants, loadings, first, second, r, coarse), variances


def _read_inside(file: BgzfFile, entry: IndexEntry) -> tuple[NDArray[np.float32], NDArray[Any]]:
    """The first half of a gene's record: the variances and pairs of its own variants."""
    place = Place(file.path, entry.label)
    file.seek(entry.offsets[0], entry.label)
    m, count, _ = file.integers(3, entry.label)
    place.check_size(m, entry.sizes[0])
    place.check_pair_count(count, m * (m - 1) // 2)
    variances = file.array("<f4", m, entry.label)
    pairs = file.array(pair_type(), count, entry.label)
    place.check_indices(pairs["i"], m)
    place.check_indices(pairs["j"], m)
    return variances, pairs


def _near_perfect_pairs(gene_path: Path, index_path: Path) -> dict[IdPair, float]:
    found = {}
    with open_bgzf(gene_path) as genes:
        for entries in index_entries(index_path, 2):
            for entry in entries:
                _, pairs = _read_inside(genes, entry)
                r = Place(gene_path, entry.label).correlations(pairs["r"])
                near = np.abs(r) >= _NEAR_PERFECT
                for i, j, value in zip(pairs["i"][near], pairs["j"][near], r[near], strict=True):
                    found[id_pair(entry.ids[i], entry.ids[j])] = float(value)
    return found
