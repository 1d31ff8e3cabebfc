"""SAIGE's group files: for each gene a `var` line, an `anno` line, and maybe a `weight` line."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.text.column_types import number_column
from rvwarehouse.formats.text.fields import split_fields, split_name
from rvwarehouse.formats.text.tables import Table, empty_line_warning

_COLUMN_OF = {"var": "variant", "anno": "label", "weight": "weight"}
_DECIMAL_COMMA = re.compile(r"([;\t] *[+-]?\d+),(\d+(?:[eE][+-]?\d+)? *)(?=[;\t]|$)")
_Items = tuple[int, list[str]]  # of one line, with its number


def is_saige(lines: Iterable[str]) -> bool:
    return any(_keyword(_fields(line[:200])) in _COLUMN_OF for line in lines)


def unroll_saige(path: Path, lines: Sequence[tuple[int, str]], warnings: list[str]) -> Table:
    """One row for each variant, with its label and weight."""
    groups = _by_gene(path, lines, warnings)
    for gene, group in groups.items():
        _check_paired(path, gene, group)
    table = _column(path, groups, "var", warnings)
    labels = _column(path, groups, "anno", warnings).cells["label"]
    weights = _column(path, groups, "weight", warnings)  # on their own lines, for an error to name
    cells = table.cells.with_columns(labels, number_column(weights, "weight"))
    return Table(path, cells, table.lines, warnings)


def _fields(line: str) -> list[str]:
    """Where something else parts the fields, a name may hold spaces."""
    name, fields = split_name(line, "\t;,", bool)
    return [name, *fields] if _keyword([name, *fields]) in _COLUMN_OF else split_fields(line)


def _keyword(fields: list[str]) -> str:
    return fields[1].lower() if len(fields) > 1 else ""


def _by_gene(
    path: Path, lines: Sequence[tuple[int, str]], warnings: list[str]
) -> dict[str, dict[str, _Items]]:
    groups: dict[str, dict[str, _Items]] = {}
    for number, line in lines:
        fields = _fields(line)
        keyword = _keyword(fields)
        if keyword == "weight":  # between semicolons or tabs, 0,5 is one number
            fields = _fields(_DECIMAL_COMMA.sub(r"\1.\2", line))
        if keyword in _COLUMN_OF:
            group = groups.setdefault(fields[0], {})
            if keyword in group:
                cause = f"{fields[0]} has a `{keyword}` line already, on line {group[keyword][0]}"
                raise InputError(path, cause, number)
            group[keyword] = number, fields[2:]
        elif groups or ":" in keyword:
            cause = (
                "the gene is not followed by var, anno or weight, as it is on other lines; "
                "SAIGE's layouts from before and after version 1.0 cannot be mixed"
            )
            raise InputError(path, cause, number)
        else:
            warnings.append(empty_line_warning(path, number, line, "variants"))
    return groups


def _check_paired(path: Path, gene: str, group: dict[str, _Items]) -> None:
    for keyword, (number, items) in group.items():
        if "var" not in group:
            raise InputError(path, f"{gene} has no `var` line", number)
        if len(items) != len(variants := group["var"][1]):
            cause = (
                f"the `{keyword}` line of {gene} has {len(items):,} items and its `var` line "
                f"{len(variants):,}; they pair up by order"
            )
            raise InputError(path, cause, number)
    if "anno" not in group:
        raise InputError(path, f"{gene} has no `anno` line", group["var"][0])


def _column(
    path: Path, groups: dict[str, dict[str, _Items]], keyword: str, warnings: list[str]
) -> Table:
    """The items of one kind of line, and nulls for a gene that lacks it."""
    genes: list[str] = []
    cells: list[str | None] = []
    numbers: list[int] = []
    for gene, group in groups.items():
        number, items = group.get(keyword, group["var"])
        genes += [gene] * len(items)
        cells += items if keyword in group else [None] * len(items)
        numbers += [number] * len(items)
    schema = dict.fromkeys(("gene", _COLUMN_OF[keyword]), pl.String)
    frame = pl.DataFrame([genes, cells], schema, orient="col")
    return Table(path, frame, pl.Series(numbers, dtype=pl.Int64), warnings)
