"""PLINK 1 and PLINK 2 file sets, through pgenlib."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pgenlib
import polars as pl

from rvwarehouse.arrays import Index
from rvwarehouse.errors import InputError
from rvwarehouse.formats.build_names import header_build
from rvwarehouse.formats.genotypes import calls
from rvwarehouse.formats.genotypes.chunking import Site, chunks_of
from rvwarehouse.formats.genotypes.model import GenotypeChunk, GenotypeFile
from rvwarehouse.formats.genotypes.plink_tables import read_samples, read_variants
from rvwarehouse.formats.genotypes.selection import Selection
from rvwarehouse.formats.regions import Region
from rvwarehouse.formats.summary import ReadLog
from rvwarehouse.paths import File
from rvwarehouse.wording import counted

# For the genotypes, the variants and the samples: the suffixes to try. PLINK 2 mixes the kinds.
_PLINK_2 = ((".pgen",), (".pvar", ".pvar.zst", ".bim"), (".psam", ".fam"))
_PLINK_1 = ((".bed",), (".bim",), (".fam",))
_SUFFIX = re.compile(r"\.(pgen|pvar|pvar\.zst|psam|bed|bim|fam)$")
_MAGIC, _BED_MODE, _BY_SAMPLE_MODE = b"l\x1b", b"\x01", b"\x00"
_VARIANTS_SAMPLED = 100


def open_plink(path: File) -> GenotypeFile:
    """The file set with this prefix, or with this file in it."""
    genotypes, variant_list, sample_list = paths = _file_set(os.fspath(path))
    people = read_samples(sample_list)
    meta, variants = read_variants(variant_list)
    _check_sizes(paths, len(variants), len(people))
    log = ReadLog()
    is_indel = pl.col("ref").str.len_bytes() != pl.col("alts").list.first().str.len_bytes()
    if variant_list.suffix == ".bim" and (indels := len(variants.filter(is_indel))):
        log.warnings.append(
            f"{variant_list} does not say which allele is REF, so the second is taken for it. "
            f"Where that is wrong, an indel (there are {indels:,}) will not match other studies'."
        )

    def chunks(samples: Index, regions: Sequence[Region]) -> Iterator[GenotypeChunk]:
        selection = Selection(regions)
        sites = _sites(genotypes, variants, len(people), selection, log)
        return chunks_of(sites, samples, len(people), selection, log)

    n_variants = int(variants["alts"].list.len().sum())
    return GenotypeFile(paths, people, chunks, n_variants, header_build(meta), log)


def _file_set(name: str) -> tuple[Path, ...]:
    kinds = [_PLINK_2, _PLINK_1]
    prefix = name
    if suffix := _SUFFIX.search(name):
        prefix = name[: suffix.start()]
        if suffix[1] in ("bed", "bim", "fam"):
            kinds.reverse()
        if suffix[1] not in ("bim", "fam"):
            kinds.pop()
    for kind in kinds:
        found = [
            next((prefix + s for s in role if Path(prefix + s).is_file()), "") for role in kind
        ]
        if all(found):
            return tuple(map(Path, found))
        if found[0]:
            lacking = prefix + kind[found.index("")][0]
            raise InputError(lacking, f"no such file, and {Path(found[0]).name} needs it")
    expected = " or ".join(Path(prefix + kind[0][0]).name for kind in kinds)
    raise InputError(name, f"there is no {expected}")


def _check_sizes(paths: tuple[Path, ...], n_variants: int, n_samples: int) -> None:
    path, variant_list, sample_list = paths
    try:
        with path.open("rb") as file:
            start = file.read(11)
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})") from None
    if not start.startswith(_MAGIC):
        raise InputError(path, "this is not a PLINK genotype file")
    if start[2:3] == _BY_SAMPLE_MODE:
        raise InputError(path, "the file is ordered by sample; rewrite it with plink --make-bed")
    listed = (
        f"{variant_list.name} lists {counted(n_variants, 'variant')} "
        f"and {sample_list.name} {counted(n_samples, 'sample')}"
    )
    if start[2:3] == _BED_MODE:
        size, expected = path.stat().st_size, 3 + n_variants * -(-n_samples // 4)
        if size != expected:
            raise InputError(path, f"the file has {size:,} bytes, not {expected:,}: {listed}")
        if _uses_spare_bits(path, n_variants, n_samples):
            raise InputError(path, f"the file holds more samples than {sample_list.name} lists")
        return
    held = int.from_bytes(start[3:7], "little"), int.from_bytes(start[7:], "little")
    if held != (n_variants, n_samples):
        holds = f"{counted(held[0], 'variant')} and {counted(held[1], 'sample')}"
        raise InputError(path, f"the file holds {holds}, but {listed}")


def _uses_spare_bits(bed: Path, n_variants: int, n_samples: int) -> bool:
    """Four samples share a byte, so the size alone may not show that a .fam has lost a line."""
    whole_bytes, rest = divmod(n_samples, 4)
    if not rest:
        return False
    rows = np.memmap(bed, np.uint8, "r", 3, (n_variants, whole_bytes + 1))
    return bool((rows[:_VARIANTS_SAMPLED, -1] >> 2 * rest).any())


def _sites(
    path: Path, variants: pl.DataFrame, n_samples: int, selection: Selection, log: ReadLog
) -> Iterator[Site]:
    allele_starts = np.zeros(len(variants) + 1, np.uintp)
    allele_starts[1:] = (variants["alts"].list.len().cast(pl.Int64) + 1).cum_sum().to_numpy()
    # Only the pseudo-autosomal regions move, to their places in X.
    rows = variants.with_row_index("row").sort(pl.col("row").min().over("chrom"), "pos", "row")
    dosages, alleles = np.empty(n_samples, np.float32), np.empty(2 * n_samples, np.int32)
    failed = 0
    with _reporting(path, "the file"):
        reader = pgenlib.PgenReader(
            os.fsencode(path), n_samples, len(variants), allele_idx_offsets=allele_starts
        )
    with reader:
        for row, chrom, pos, name, ref, alts, fails_filter in rows.iter_rows():
            if not selection.holds(chrom, pos):
                continue
            failed += fails_filter
            with _reporting(path, f"the record of {chrom}:{pos}"):
                if len(alts) > 1:
                    reader.read_alleles(row, alleles)
                    found = calls.of_alleles(alleles.reshape(-1, 2), len(alts))
                else:
                    reader.read_dosages(row, dosages)
                    found = [calls.of_dosages(dosages)]
            values = found[0].values
            values[values < 0] = np.nan
            if (values > 2).any():
                raise InputError(path, f"the record of {chrom}:{pos} has a dosage above 2")
            yield Site(chrom, pos, name, ref, alts, found, is_dosage=bool((values % 1 > 0).any()))
    if failed:
        log.warnings.append(
            f"Sites that fail FILTER are kept: {failed:,}. "
            "To leave them out, use plink2 --var-filter."
        )


@contextmanager
def _reporting(path: Path, what: str) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        said = error.args[0].decode(errors="replace") if isinstance(error.args[0], bytes) else error
        raise InputError(path, f"{what} is corrupt or truncated ({str(said).strip()})") from None
