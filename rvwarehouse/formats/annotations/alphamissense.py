"""AlphaMissense's predictions by genome position, for canonical transcripts or all isoforms."""

import re

from rvwarehouse.errors import InputError
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.score_lines import Head
from rvwarehouse.formats.annotations.score_table import Header, ScoreTable, find_header

_BUILDS = {"hg19": "GRCh37", "hg38": "GRCh38"}
_BY_PROTEIN = ["protein_variant", "am_pathogenicity", "am_class"]


def read_alphamissense(head: Head, options: ReadOptions) -> AnnotationFile | None:
    header = find_header(head, *_BY_PROTEIN)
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
    year = re.search(r"Copyright (\d{4})", "\n".join(head.comments.values()))
    return AnnotationFile(
        "alphamissense",
        table.chunks,
        release=year[1] if year else None,
        build=_build(head, header),
        follows_sites=True,
        warnings=table.warnings,
    )


def _build(head: Head, header: Header) -> str | None:
    first = next((text for line, text in head.rows.items() if line > header.line), "")
    cells = dict(zip(header.titles, first.split(header.separator), strict=False))
    return _BUILDS.get(cells.get("genome", "").strip('" '))
