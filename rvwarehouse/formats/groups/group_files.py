"""Group files: a gene and its variants on each line, or a table with a row for each member."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import dropwhile
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError, nearest
from rvwarehouse.formats.genetic_columns import (
    GENE_ALIASES,
    VARIANT_ALIASES,
    gene_column,
    variant_columns,
)
from rvwarehouse.formats.groups.saige_groups import is_saige, unroll_saige
from rvwarehouse.formats.text.column_types import number_column
from rvwarehouse.formats.text.fields import split_fields, split_name
from rvwarehouse.formats.text.headers import Columns
from rvwarehouse.formats.text.tables import (
    Content,
    Table,
    empty_line_warning,
    is_table,
    list_lines,
    parse_table,
    read_content,
)
from rvwarehouse.formats.variants import ALLELE_COLUMNS

_COLUMNS = Columns(
    aliases={
        **VARIANT_ALIASES,
        "gene": ("group", "group_name", "group_id", "set", "set_id", *GENE_ALIASES, "gene_id"),
        "weight": ("weights", "wt", "w"),
        "label": ("anno", "annotation"),
    },
    required=[("gene", "variant"), ("gene", *ALLELE_COLUMNS)],
)
_LABELS_SHOWN = 8
_MEANT_AS_VARIANT = re.compile(r"\w[:_-]\d+[:_-]?[A-Za-z]|^\w+:\d+$|^rs\d+$")
_CHROMOSOME = re.compile(r"(?i)(chr)?(\d+|[XY]+|MT?)")
_FURTHER_ALT = re.compile(r"(?i)([ACGTN]+|\*|<[^>]+>)(_.*)?")
_UP_TO_ALT = re.compile(r"[^:]+[:_-]\d+[:_-]?[A-Za-z]+[:_/>-]")


@dataclass(frozen=True)
class GroupFile:
    """`rows` has `gene, chrom, pos, ref, alt, weight`, with each member once."""

    rows: pl.DataFrame
    warnings: list[str]


def read_groups(path: Path, labels: Sequence[str] = ()) -> GroupFile:
    """Read a RAREMETAL, EPACTS, LDServer or SAIGE group file, or a table of genes and variants.

    With `labels`, only the variants that the file labels so.
    """
    content = read_content(path)
    has_header = is_table(content, _COLUMNS)
    table = parse_table(path, content, _COLUMNS) if has_header else _unroll(path, content)
    if table.cells.is_empty():
        raise InputError(path, "no groups found; each line needs a gene and then its variants")
    if labels:
        table = _labelled(table, labels)
    genes, weights = gene_column(table), number_column(table, "weight")
    table.reject(genes.is_null(), genes, "the gene is missing")
    table.reject(weights.is_infinite(), weights, "{} is not a finite weight")
    if weights.has_nulls() and weights.count():
        table.warn(weights.is_null().arg_true()[0], f"{weights.null_count():,} rows have no weight")
    rows = pl.DataFrame([genes, *variant_columns(table), weights])
    return GroupFile(_without_repeats(table, rows), table.warnings)


def absent_label(label: str, place: str, known: Collection[str]) -> str:
    """Say that a label never occurs, with the nearest that do."""
    if near := nearest(label, known):
        hint = f"Did you mean {', '.join(map(repr, near))}?"
    elif known:
        shown = ", ".join(map(repr, sorted(known)[:_LABELS_SHOWN]))
        hint = f"It holds {shown}{', ...' if len(known) > _LABELS_SHOWN else '.'}"
    else:
        hint = "It holds no values."
    return f"{label!r} never occurs in {place}. {hint}"


def _labelled(table: Table, labels: Sequence[str]) -> Table:
    if "label" not in table:
        raise InputError(table.path, "--label needs a file with labels, as SAIGE's `anno` lines")
    given = table.as_written("label")
    known = set(given.drop_nulls().unique())
    absent = [absent_label(label, "the file", known) for label in labels if label not in known]
    kept = given.is_in(list(labels)).fill_null(False)
    if not kept.any():
        raise InputError(table.path, " ".join(absent))
    warnings = [*table.warnings, *(f"{table.path}: {cause}" for cause in absent)]
    return Table(table.path, table.cells.filter(kept), table.lines.filter(kept), warnings)


def _unroll(path: Path, content: Content) -> Table:
    """One row for each variant of each line."""
    lines, warnings = list_lines(path, content)
    texts = [line for _, line in lines]
    if is_saige(list(dropwhile(_is_name, texts)) or texts):  # a title may say `weight` too
        return unroll_saige(path, lines, warnings)
    genes: list[str] = []
    variants: list[str] = []
    numbers: list[int] = []
    for number, line in lines:
        gene, items = _split_group(line)
        if _MEANT_AS_VARIANT.search(gene) and gene.count(":") + gene.count("/") > 1:
            raise InputError(path, f"the line starts with {gene!r}, not a gene's name", number)
        if not items or not (variants or any(map(_MEANT_AS_VARIANT.search, items))):
            warnings.append(empty_line_warning(path, number, line, "variants"))
            continue
        members = _split_alleles(items)
        genes += [gene] * len(members)
        variants += members
        numbers += [number] * len(members)
    cells = pl.DataFrame(
        [genes, variants], schema={"gene": pl.String, "variant": pl.String}, orient="col"
    )
    return Table(path, cells, pl.Series(numbers, dtype=pl.Int64), warnings)


def _split_group(line: str) -> tuple[str, list[str]]:
    gene, items = split_name(line, "\t;,", _is_name)
    if len(items) >= 3 and _is_position(items[1]):
        # LDServer adds chromosome, start and end, and regenie chromosome and position.
        return gene, items[3:] if _is_position(items[2]) else items[2:]
    return gene, items


def _is_name(text: str) -> bool:
    """False for the start of a line that has come to its variants, as `LDLR 19 5 rs1` has."""
    words = split_fields(text)
    is_placed = len(words) > 3 and _CHROMOSOME.fullmatch(words[1]) and _is_position(words[2])
    return not (is_placed or any(map(_MEANT_AS_VARIANT.search, words)))


def _is_position(item: str) -> bool:
    return item.removesuffix(".0").isdigit()


def _split_alleles(items: list[str]) -> list[str]:
    """`1:5_C/A,T` is two variants."""
    variants: list[str] = []
    for item in items:
        for part in item.split(","):
            if (
                variants
                and _FURTHER_ALT.fullmatch(part)
                and (site := _UP_TO_ALT.match(variants[-1]))
            ):
                part = site[0] + part
            variants.append(part)
    return variants


def _without_repeats(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    member = ["gene", *ALLELE_COLUMNS]
    repeated = ~rows.select(pl.struct(member).is_first_distinct()).to_series()
    if not repeated.any():
        return rows
    differs = rows.select(pl.col("weight").ne_missing(pl.col("weight").first().over(member)))
    table.reject(
        differs.to_series(), rows["gene"], "{} already has this variant with another weight"
    )
    cause = f"a variant is repeated in its group, and counts once ({repeated.sum():,} repeats)"
    table.warn(repeated.arg_true()[0], cause)
    return rows.filter(~repeated)
