"""Annotation files, one module a format."""

from pathlib import Path

from rvwarehouse.formats.annotations.model import AnnotationFile
from rvwarehouse.formats.annotations.table import read_annotation_table

__all__ = ["AnnotationFile", "read_annotations"]


def read_annotations(path: Path) -> AnnotationFile:
    return read_annotation_table(path)
