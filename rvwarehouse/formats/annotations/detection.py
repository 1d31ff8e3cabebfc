"""Tell the formats of annotation files apart, by their content."""

from pathlib import Path

from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations.anno import read_anno
from rvwarehouse.formats.annotations.annovar import read_annovar
from rvwarehouse.formats.annotations.bcftools_csq import read_bcftools_csq
from rvwarehouse.formats.annotations.head import read_head
from rvwarehouse.formats.annotations.info_vcf import is_vcf
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.near_misses import other_kind, saved_again
from rvwarehouse.formats.annotations.regenie import read_regenie
from rvwarehouse.formats.annotations.scores import read_scores
from rvwarehouse.formats.annotations.snpeff import read_snpeff
from rvwarehouse.formats.annotations.table import read_annotation_table
from rvwarehouse.formats.annotations.vep_text import read_vep_text
from rvwarehouse.formats.annotations.vep_vcf import read_vep_vcf
from rvwarehouse.formats.text.tables import can_stream, peek_text

_VCF_READERS = (read_vep_vcf, read_snpeff, read_bcftools_csq, read_anno)
_TEXT_READERS = (read_vep_text, read_annovar)
_NO_OPTIONS = ReadOptions()


def read_annotations(path: Path, options: ReadOptions = _NO_OPTIONS) -> AnnotationFile:
    if path.is_fifo() or path.is_char_device():
        raise InputError(path, "annotations are read more than once, so give a file and not a pipe")
    # Scores come first, because gnomAD's VCF also holds VEP's entries.
    return (
        read_scores(path, options)
        or _read_annotator(path, options)
        or _read_headerless(path, options)
        or read_annotation_table(path, options)
    )


def _read_headerless(path: Path, options: ReadOptions) -> AnnotationFile | None:
    if (start := peek_text(path)) is None:
        return None
    if cause := saved_again(start):
        raise InputError(path, cause)
    return read_regenie(path, start, options)


def _read_annotator(path: Path, options: ReadOptions) -> AnnotationFile | None:
    try:
        head = read_head(path)
    except InputError:
        if peek_text(path) and can_stream(path):
            raise
        return None  # a workbook, UTF-16 or Parquet, or a fault that the table's reader will name
    readers = _VCF_READERS if is_vcf(head) else _TEXT_READERS
    found = [file for read in readers if (file := read(head, options))]
    if is_vcf(head) and len(found) > 1:
        found[0].warnings.append(f"{path}: {found[0].format} is read, and not {found[1].format}")
    if found:
        return found[0]
    if cause := other_kind(head):
        raise InputError(path, cause)
    return None
