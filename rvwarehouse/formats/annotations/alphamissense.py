"""AlphaMissense's predictions by genome position, for canonical transcripts or all isoforms."""

import re

from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.score_table import ScoreHeader, ScoreTable, find_score_header
from rvwarehouse.formats.build_names import build_named_in

_BY_PROTEIN = ["protein_variant", "am_pathogenicity", "am_class"]


def read_alphamissense(head: Head, options: ReadOptions) -> AnnotationFile | None:
    header = find_score_header(head, *_BY_PROTEIN)
    if header is None:
        return None
    if header.titles[1:] == _BY_PROTEIN and header.find("uniprot_id", "transcript_id"):
        cause = "these scores are by protein position; give AlphaMissense's hg38 or hg19 file"
        raise InputError(head.path, cause, header.line)
    if not {"pos", "ref", "alt", "genome"} <= set(header.titles):
        return None
    table = ScoreTable(
        header, scores={"am_pathogenicity": "am_pathogenicity"}, labels={"am_class": "am_class"}
    )
    table.add_columns(options, "am")
    year = re.search(r"Copyright (\d{4})", head.banner)
    return AnnotationFile(
        "alphamissense",
        table.chunks,
        release=year[1] if year else None,
        build=_build(head, header),
        follows_sites=True,
        warnings=table.warnings,
    )


def _build(head: Head, header: ScoreHeader) -> str | None:
    first = next((text for line, text in head.rows.items() if line > header.line), "")
    cells = dict(zip(header.titles, first.split(header.separator), strict=False))
    return build_named_in(cells.get("genome", ""))
