"""What every annotation reader is given, and what it returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

TEXT_COLUMNS = ("gene", "gene_id", "transcript", "consequence", "label", "loftee", "rsid")
FLAG_COLUMNS = ("canonical", "mane")


@dataclass(frozen=True)
class ReadOptions:
    """What the user may have to say about a file."""

    build: str | None = None  # GRCh37 or GRCh38, for a file that holds both
    fasta: Path | None = None  # gives indels the anchor base that some files leave out
    columns: tuple[str, ...] = ()  # the file's own columns to keep; none means the usual ones


@dataclass(frozen=True)
class AnnotationFile:
    """A file whose header has been read.

    `chunks(sites)` reads its rows, given the `chrom, pos, ref, alt` of the studies' variants. Each
    frame has those columns, canonical, the `TEXT_COLUMNS`, the `FLAG_COLUMNS` if the file marks
    transcripts so, and then the file's own columns, with the same types in every frame. There is
    at least one frame. `consequence` is a Sequence Ontology term, `label` is the consequence as
    the file wrote it, and `loftee` is HC, LC or null.
    """

    format: str
    chunks: Callable[[pl.DataFrame], Iterator[pl.DataFrame]]
    release: str | None = None  # the annotator's version
    build: str | None = None  # GRCh37 or GRCh38, if the file says
    # The rows depend on `sites`: the file is genome-wide, or spells variants only in part.
    follows_sites: bool = False
    warnings: list[str] = field(default_factory=list)  # complete once the rows are read
