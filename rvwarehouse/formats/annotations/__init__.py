"""Annotation files, one module a format."""

from pathlib import Path

from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.table import read_annotation_table

__all__ = ["AnnotationFile", "ReadOptions", "annotate_from_gene_model", "read_annotations"]


def read_annotations(path: Path, options: ReadOptions = ReadOptions()) -> AnnotationFile:
    return read_annotation_table(path)


def annotate_from_gene_model(gff: Path, fasta: Path) -> AnnotationFile:
    raise NotImplementedError
