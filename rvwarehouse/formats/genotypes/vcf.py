"""Calls or dosages from VCF and BCF."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.arrays import Index
from rvwarehouse.errors import InputError, UsageError
from rvwarehouse.formats.build_names import header_build
from rvwarehouse.formats.compressed import read_blocks
from rvwarehouse.formats.genotypes import bcf, calls
from rvwarehouse.formats.genotypes.chunking import Calls, Site, chunks_of
from rvwarehouse.formats.genotypes.model import GenotypeChunk, GenotypeFile
from rvwarehouse.formats.genotypes.selection import Selection
from rvwarehouse.formats.genotypes.vcf_records import Record, VcfSource, check_end_block
from rvwarehouse.formats.genotypes.vcf_text import open_text
from rvwarehouse.formats.pedigree_samples import sample_frame
from rvwarehouse.formats.regions import Region
from rvwarehouse.formats.summary import ReadLog
from rvwarehouse.paths import File

_DOSAGE_ROUNDING = 0.002  # a sum of probabilities printed to three places may pass 0 or 2
_HAPLOID_CHROMS = ("X", "Y", "MT")
_FAILED = "Sites that fail FILTER are kept: {:,}. To leave them out, use bcftools view -f PASS,."
_CALLED = "Sites that have no dosages are read from GT: {:,}."
_UNSCALED = (
    "Sites on X, Y or MT have dosages but no GT to show who is haploid: {:,}. "
    "Their dosages are taken to run from 0 to 2 for everyone."
)


def open_vcf(path: File, *, dosage: str | None = None) -> GenotypeFile:
    """A VCF or BCF file, read from the FORMAT field `dosage`, or else GT, or else DS."""
    if dosage is not None and (dosage == "GT" or not re.fullmatch(r"[A-Za-z_][\w.]*", dosage)):
        raise UsageError(f"'{dosage}' is not the name of a FORMAT field of dosages, such as DS.")
    log = ReadLog()
    source = _open_source(Path(path), dosage or "DS", log)
    if not source.samples:
        raise InputError(path, "the VCF has no samples, only sites")
    people = sample_frame(source.path, [None] * len(source.samples), id=source.samples)
    field = _dosage_field(source, dosage, log)

    def chunks(samples: Index, regions: Sequence[Region]) -> Iterator[GenotypeChunk]:
        selection = Selection(regions)
        sites = _sites(source, selection, field, log)
        return chunks_of(sites, samples, len(people), selection, log)

    return GenotypeFile((source.path,), people, chunks, build=header_build(source.meta), log=log)


def _open_source(path: Path, dosage: str, log: ReadLog) -> VcfSource:
    if path.exists() and not path.is_file():
        raise InputError(path, "this is a folder or a pipe; genotypes must be in a file")
    is_bcf = next(read_blocks(path, peek=True), b"").startswith(bcf.MAGIC)
    check_end_block(path)
    return bcf.open_bcf(path, log) if is_bcf else open_text(path, dosage, log)


def _dosage_field(source: VcfSource, asked: str | None, log: ReadLog) -> str | None:
    first = next(source.records(Selection(())), None)
    if first is None:
        raise InputError(source.path, "the file has a header but no variants")
    fields = first.fields
    if asked is None:
        if "GT" in fields or "DS" not in fields:
            return None
        log.warnings.append(f"{source.path} has no GT field, so the dosages in DS are used.")
        return "DS"
    declared = re.findall(r"^##FORMAT=<ID=([^,>]+)", "\n".join(source.meta), re.MULTILINE)
    if asked not in (known := dict.fromkeys([*fields, *declared])):
        raise InputError(source.path, f"there is no FORMAT field {asked}, only {', '.join(known)}")
    return asked


def _sites(
    source: VcfSource, selection: Selection, dosage: str | None, log: ReadLog
) -> Iterator[Site]:
    warnings = Counter[str]()
    for record in source.records(selection):
        fields = record.fields
        if record.fails_filter:
            warnings[_FAILED] += 1
        if not record.alts:
            found = []
        elif dosage is not None and dosage in fields:
            found = _dosages(source, record, dosage)
            if record.chrom in _HAPLOID_CHROMS and "GT" not in fields:
                warnings[_UNSCALED] += 1
        elif "GT" in fields:
            found = _hard_calls(source, record)
            if dosage is not None:
                warnings[_CALLED] += 1
        else:
            raise _refusal(source, record, f"has no {dosage or 'GT'} field")
        is_dosage = dosage in fields
        yield Site(record.chrom, record.pos, record.name, record.ref, record.alts, found, is_dosage)
    log.warnings.extend(text.format(count) for text, count in warnings.items())


def _hard_calls(source: VcfSource, record: Record) -> list[Calls]:
    alleles, n_alts = _alleles(source, record), len(record.alts)
    people = np.flatnonzero((alleles[:, 0] | alleles[:, 1]) != 0)
    carried = alleles[people]
    if carried.max(initial=0) > n_alts:
        person = people[carried.max(axis=1).argmax()]
        cause = f"gives {source.samples[person]} allele {carried.max()}, which ALT does not list"
        raise _refusal(source, record, cause)
    return calls.of_carriers(people, carried[:, 0], carried[:, 1], n_alts)


def _alleles(source: VcfSource, record: Record) -> NDArray[np.integer[Any]]:
    """Two a person."""
    if (alleles := record.alleles()) is None:
        cause = "has a GT field that cannot be read: it must come first, and hold allele numbers"
        raise _refusal(source, record, cause)
    if alleles.shape[1] > 2:
        person = source.samples[np.argmax(alleles[:, 2] != calls.NO_SECOND_ALLELE)]
        raise _refusal(source, record, f"gives {person} more than two alleles")
    if alleles.shape[1] == 1:
        return np.hstack([alleles, np.full_like(alleles, calls.NO_SECOND_ALLELE)])
    return alleles


def _dosages(source: VcfSource, record: Record, field: str) -> list[Calls]:
    written = record.dosages(field)
    n_alts = len(record.alts)
    if written is None:
        raise _refusal(source, record, f"has a field {field} that does not hold decimal numbers")
    dosages = np.where(np.isnan(written), np.nan, written)  # BCF's own NaN upsets arithmetic
    if dosages.shape[1] != n_alts:
        if not np.isnan(dosages).all():
            cause = f"has {dosages.shape[1]} values of {field} a person, and {n_alts} in ALT"
            raise _refusal(source, record, cause)
        dosages = np.full((len(dosages), n_alts), np.nan, np.float32)
    ploidy = np.full(len(dosages), 2, np.int8)
    if record.chrom in _HAPLOID_CHROMS and "GT" in record.fields:
        first, second = _alleles(source, record).T
        ploidy[(second == calls.NO_SECOND_ALLELE) & (first >= 0)] = 1  # a lone . shows no ploidy
    found = []
    for people, values in map(calls.of_dosages, dosages.T):
        limit = ploidy[people]
        is_outside = (values < -_DOSAGE_ROUNDING) | (values > limit + _DOSAGE_ROUNDING)
        if is_outside.any():
            bad = is_outside.argmax()
            cause = f"gives {source.samples[people[bad]]} the dosage {values[bad]:g}"
            raise _refusal(source, record, f"{cause}, outside 0 to {limit[bad]}")
        values = np.clip(values * (2 // limit), 0, 2)
        found.append(Calls(people[values != 0], values[values != 0]))
    return found


def _refusal(source: VcfSource, record: Record, cause: str) -> InputError:
    place = f"the record at {record.chrom}:{record.pos}"
    return InputError(source.path, f"{place} {cause}", record.line)
