"""GMT files: a set's name, its description, and then its genes, on each line."""

import re
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.genetic_columns import GENE_ALIASES, gene_column
from rvwarehouse.formats.text.fields import split_fields
from rvwarehouse.formats.text.headers import Columns, fold, split_line
from rvwarehouse.formats.text.tables import (
    Content,
    Table,
    empty_line_warning,
    is_table,
    list_lines,
    parse_table,
    read_content,
    title_warning,
)

_COLUMNS = Columns(
    aliases={
        "set": ("gene_set", "set_name", "pathway", "gs_name"),
        "gene": (*GENE_ALIASES, "gene_id"),
    },
    required=[("set", "gene")],
)
_LAYOUT = "each line needs a set's name, a description and then its genes, parted by tabs"
_HEADING = re.compile(r"genes|members|(gene)?symbols?|gene(name|id|list)?s?")
_MEMBERSHIP = re.compile(r",[\d.]+$")  # Enrichr writes LDLR,1.0


@dataclass(frozen=True)
class GeneSets:
    """`rows` has `set, gene`, with each member once."""

    rows: pl.DataFrame
    warnings: list[str]


def read_gene_sets(path: Path) -> GeneSets:
    """Read a GMT file, or a table of sets and genes."""
    content = read_content(path)
    if is_table(content, _COLUMNS):
        table = _one_gene_a_row(parse_table(path, content, _COLUMNS))
    else:
        table = _unroll(path, content)
    if table.cells.is_empty():
        raise InputError(path, f"no gene sets found; {_LAYOUT}")
    sets, genes = table.text("set"), gene_column(table)
    table.reject(sets.is_null(), sets, "the set's name is missing")
    table.reject(genes.is_null(), genes, "a gene is missing")
    table.warn_of_lookalikes(sets)
    return GeneSets(pl.DataFrame([sets, genes]).unique(maintain_order=True), table.warnings)


def _one_gene_a_row(table: Table) -> Table:
    genes = table.text("gene").str.replace_all(r"^[\s,;|]+|[\s,;|]+$", "")
    genes = genes.str.replace_all(r"\s*[,;|][\s,;|]*", ",").str.split(",")
    rows = pl.DataFrame([table.text("set"), genes, table.lines.alias("line")]).explode("gene")
    return Table(table.path, rows.drop("line"), rows["line"], table.warnings)


def _unroll(path: Path, content: Content) -> Table:
    lines, warnings = list_lines(path, content)
    delimiter = _delimiter([line for _, line in lines])
    first_lines: dict[str, int] = {}
    descriptions: dict[str, int] = {}
    rows: list[tuple[str, str, int]] = []
    for number, line in lines:
        name, *cells = _cells(line, delimiter)
        genes = [gene for cell in cells[1:] for gene in split_fields(_MEMBERSHIP.sub("", cell))]
        if not genes:
            warnings.append(empty_line_warning(path, number, line, "genes"))
        elif not rows and _HEADING.fullmatch(fold(cells[1])):
            warnings.append(title_warning(path, number, line))
        else:
            if (first := first_lines.setdefault(name, number)) != number:
                warnings.append(f"{path}, line {number}: {name!r} is on line {first} too; one set")
            if cells[0] != name and cells[0] not in genes:
                descriptions.setdefault(cells[0], number)
            rows += [(name, gene, number) for gene in genes]
    members = {gene for _, gene, _ in rows}
    if lost := next((each for each in descriptions if each in members), None):
        cause = f"{lost!r} is read as the set's description, though it is a gene on another line"
        warnings.append(f"{path}, line {descriptions[lost]}: {cause}")
    schema = pl.Schema({"set": pl.String, "gene": pl.String, "line": pl.Int64})
    cells_read = pl.DataFrame(rows, schema, orient="row")
    return Table(path, cells_read.drop("line"), cells_read["line"], warnings)


def _delimiter(lines: list[str]) -> str:
    """Never spaces: a description may hold them, and its words would pass for genes."""
    if any("\t" in line for line in lines):
        return "\t"
    return max(";,", key=lambda mark: sum(len(_cells(line, mark)) for line in lines))


def _cells(line: str, delimiter: str) -> list[str]:
    # A GMT file has no quoting, so a stray quote in a description must not swallow the genes.
    cells = line.split("\t") if delimiter == "\t" else split_line(line, delimiter) or [""]
    return [cell.strip().strip('"').strip() for cell in cells]
