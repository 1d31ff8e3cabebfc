"""CADD's scores of single-base variants or indels, with or without its annotations."""

import re

from rvwarehouse.formats.annotations.head import Head
from rvwarehouse.formats.annotations.model import AnnotationFile, ReadOptions
from rvwarehouse.formats.annotations.score_table import ScoreTable, find_score_header
from rvwarehouse.formats.build_names import build_named_in


def read_cadd(head: Head, options: ReadOptions) -> AnnotationFile | None:
    header = find_score_header(head, "pos", "ref", "alt", "phred")
    if header is None or not (raw := header.find("rawscore", "cscore")):
        return None
    table = ScoreTable(header, scores={"cadd_phred": "phred", "cadd_raw": raw})
    table.add_columns(options, "cadd")
    banner = re.search(r"CADD (?:\w+-)?(v\d[\d.]*)", head.banner)
    return AnnotationFile(
        "cadd",
        table.chunks,
        release=banner[1] if banner else None,
        build=build_named_in(banner[0]) if banner else None,
        follows_sites=True,
        warnings=table.warnings,
    )
