"""Genome-wide score files, told apart by their first lines."""

from pathlib import Path

from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations.alphamissense import read_alphamissense
from rvwarehouse.formats.annotations.bed import read_bed, refuse_plink_bed
from rvwarehouse.formats.annotations.cadd import read_cadd
from rvwarehouse.formats.annotations.gnomad import read_gnomad
from rvwarehouse.formats.annotations.head import read_head
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.revel import read_revel, refuse_revel_archive

_READERS = (read_gnomad, read_cadd, read_revel, read_alphamissense)


def read_scores(path: Path, options: ReadOptions) -> AnnotationFile | None:
    """The file's reader, or None if it is no score file."""
    refuse_plink_bed(path)
    refuse_revel_archive(path)
    try:
        head = read_head(path)
    except InputError:  # a workbook or UTF-16, or a fault that the next reader will name
        return read_bed(path, options)
    found = (read(head, options) for read in _READERS)
    return next(filter(None, found), None) or read_bed(path, options)
