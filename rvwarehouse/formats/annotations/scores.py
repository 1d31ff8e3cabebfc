"""Genome-wide score files, told apart by their first lines."""

from pathlib import Path

from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions


def read_scores(path: Path, options: ReadOptions) -> AnnotationFile | None:
    """The file's reader, or None if it is no score file."""
    return None
