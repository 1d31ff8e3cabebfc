"""The annotation file of regenie and REMETA as tables: a variant, a gene and a label a line."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.text.column_types import infer_column
from rvwarehouse.formats.text.decoding import Text
from rvwarehouse.formats.text.headers import COMMENT, ERROR_VALUE, NUMBER, SPACES, TRAILING_COMMENT
from rvwarehouse.formats.text.tables import Table, skipped_title, text_blocks
from rvwarehouse.formats.variants import parse_variants

_WEIGHT = rf"^({NUMBER}|NA|NaN|nan|\.)$"
_MEANT_AS_VARIANT = r"rs\d+|[\w.]+(?::\d+|[_-]\d+[_-]?[ACGTNacgtn]+[_/>-])"
_ROW_START = re.compile(rf'(?m)^[ \t,;"]*(?:{_MEANT_AS_VARIANT})[^\s,;"]*"? *(.?)')


@dataclass(frozen=True)
class Start:
    """The first line that begins with a variant or an rsID, and what is above it."""

    above: str
    separator: str
    fields: list[str]

    @property
    def line(self) -> int:
        return self.above.count("\n") + 1

    def split(self, line: str) -> list[str]:
        return _fields(line, self.separator)


def find_start(text: Text) -> Start | None:
    head = text.data[: 1 << 16].decode(errors="ignore")
    if not (found := _ROW_START.search(head)):
        return None
    separator = found[1] if found[1] in (",", ";") else SPACES
    line = head[found.start() :].partition("\n")[0]
    return Start(head[: found.start()], separator, _fields(line, separator))


def label_tables(path: Path, wanted: Collection[str] = ()) -> Iterator[Table]:
    """The file in parts, with `id, gene, label` and maybe `domain` and `weight_4`, `weight_5`...

    A fourth column is the label, after a domain, or a weight. The `wanted` labels tell which, or
    else whether most of it is numbers.
    """
    start, names = None, None
    for first, text in text_blocks(path):
        warnings = list(text.warnings)
        if start is None:
            if (start := find_start(text)) is None:
                break
            warnings += skipped_title(path, start.above.encode())
        rows = _rows(text.data, first, start)
        width = max(len(start.fields), 3)
        table = Table(path, rows, rows["line"], warnings)
        counts = rows["text"].str.count_matches("\t", literal=True) + 1
        if (wrong := (counts != width).arg_true()).len():
            cause = (
                f"expected {width} columns and found {counts[wrong[0]]}; a line starts with a "
                "variant, a gene and a label"
            )
            raise InputError(path, cause, table.lines[wrong[0]])
        cells = rows["text"].str.splitn("\t", width).struct.unnest()
        cells.columns = names = names or _layout(start.fields, cells, wanted)
        yield _with_decimal_points(replace(table, cells=cells))
    if names is None:
        raise InputError(path, "no line starts with a variant such as 19:45412079:C:T")


def _rows(data: bytes, first: int, start: Start) -> pl.DataFrame:
    """`line, text`, with one tab between fields, and without comments and empty rows."""
    if start.separator == SPACES and not any(mark in data for mark in (b'"', b"#")):
        data = data.replace(b" ", b"\t")
        is_tabbed = b"\t\t" not in data  # as most files are, which saves a regular expression
    else:
        is_tabbed = False
    lines = pl.DataFrame({"text": data.decode().split("\n")}).with_row_index("line", first)
    lines, text = lines.slice(max(start.line - first, 0)), pl.col("text")
    if b"#" in data or b"```" in data:
        is_comment = text.str.contains(COMMENT) & ~text.str.contains(ERROR_VALUE)
        lines = lines.filter(~is_comment).with_columns(text.str.replace(TRAILING_COMMENT, ""))
    lines = lines.filter(text.str.contains(r'[^\s,;"]'))
    if is_tabbed:
        return lines.with_columns(text.str.strip_chars())
    return lines.with_columns(_tabbed(start.separator, is_quoted=b'"' in data))


def _tabbed(separator: str, is_quoted: bool) -> pl.Expr:
    text = pl.col("text")
    if separator == SPACES and not is_quoted:
        return text.str.strip_chars().str.replace_all(r"\s+", "\t")
    edge = rf'[^\s"{separator}]'
    bare = f"{edge}+" if separator == SPACES else rf'{edge}([^"{separator}]*{edge})?'
    fields = text.str.extract_all(f'"[^"]*"|{bare}').list.join("\t")
    return fields.str.replace_all(r' *" *', "").str.strip_chars()


def _fields(line: str, separator: str) -> list[str]:
    lines = pl.DataFrame({"text": [re.sub(TRAILING_COMMENT, "", line)]})
    return str(lines.select(_tabbed(separator, is_quoted=True)).item()).split("\t")


def _layout(first: list[str], cells: pl.DataFrame, wanted: Collection[str]) -> list[str]:
    """Further columns are a domain before the label, weights after it, or REMETA's position."""
    names = ["id", "gene", "label"]
    if len(first) == 3:
        return names
    chrom = re.split(r"[:_-]", first[0])[0].removeprefix("chr")
    pos = parse_variants(first[:1])["pos"][0]
    if len(first) == 5 and first[3].removeprefix("chr") == chrom and first[4] == str(pos):
        return [*names, "own_chrom", "own_pos"]
    third, fourth = (cells.to_series(place).is_in(list(wanted)).sum() for place in (2, 3))
    is_weight = cells.to_series(3).str.contains(_WEIGHT).sum() >= cells.height / 2
    if fourth > third or (fourth == third and not is_weight):
        names.insert(2, "domain")
    # Weights are named by their column, which is how regenie's --weights-col picks one.
    return [*names, *(f"weight_{column + 1}" for column in range(len(names), len(first)))]


def _with_decimal_points(table: Table) -> Table:
    weights = table.cells.select(pl.col("^weight_.*$"))
    marked = (column.name for column in weights if column.str.contains(",", literal=True).any())
    plain = [infer_column(table, name).cast(pl.String) for name in marked]
    return replace(table, cells=table.cells.with_columns(plain))
