"""What every annotation reader returns."""

from dataclasses import dataclass

import polars as pl

TEXT_COLUMNS = ("gene", "gene_id", "transcript", "consequence", "label", "loftee", "rsid")


@dataclass(frozen=True)
class AnnotationFile:
    """`rows` has canonical `chrom, pos, ref, alt`, the `TEXT_COLUMNS`, then the file's own columns.

    `consequence` is a Sequence Ontology term, `label` is the consequence as the file wrote it,
    and `loftee` is HC, LC or null. `release` is the annotator's version, if the file gives it.
    """

    format: str
    release: str | None
    rows: pl.DataFrame
    warnings: list[str]
