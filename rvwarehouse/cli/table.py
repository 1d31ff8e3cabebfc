"""Rows as an aligned table. This is the only format that rounds."""

import math
import re
import shutil
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import polars as pl
from rich.cells import cell_len

_GAP = "  "
_SIGNS_SHOWN = 14
_HEADING = ("trait", "gene", "mask", "condition")  # of a lone row, whose rest is its result
_LABELS = ("study", "left_out")  # they name a row, but come last among a result's columns
# When a terminal is too narrow, these go in turn, and a line under the table says so.
_EXPENDABLE = (
    "p_method", "statistic", "mlog10p", "mlog10p_unconditional", "mlog10p_top",
    "mlog10p_top_unconditional", "u", "v", "af", "n_studies", "weights", "n", "se", "direction",
    "maf_cutoff_unconditional", "maf_cutoff", "mac", "cochran_q", "beta_unconditional", "rsid",
    "controls", "cases", "mac_controls", "ac_controls",
)  # fmt: skip
_EXPENDABLE_IF_WIDE = (
    "se_.*", "n", "cases|controls", "mac.*", "n_variants", "direction", "beta_.*", "odds_ratio_.*",
    "maf_cutoff_.*", "p_.*|top_variant",
)  # fmt: skip


@dataclass(frozen=True)
class _Column:
    name: str
    cells: list[str]
    numeric: bool

    @property
    def width(self) -> int:
        return max(map(cell_len, [self.name, *self.cells]))

    def lines(self) -> list[str]:
        width = self.width
        texts = [self.name, "-" * width, *self.cells]
        padding = (" " * (width - cell_len(text)) for text in texts)
        pairs = zip(texts, padding, strict=True)
        return [pad + text if self.numeric else text + pad for text, pad in pairs]


def render(rows: pl.DataFrame, *, fit: bool) -> Iterator[str]:
    """The table's lines. With `fit`, it is cut down towards the terminal's width."""
    columns = {series.name: _column(series, rows, fit) for series in rows}
    if fit and "mlog10p" in columns and "n_variants" in columns:
        columns = _labels_first(columns)
    above: list[str] = []
    below: list[str] = []
    width = shutil.get_terminal_size().columns
    sections: list[str] = []
    if fit and _width(columns) > width:
        if any(f"mlog10p_{name}" in columns for name in columns):
            above, below, sections = _fit_wide(columns, width)
        elif "mlog10p" in columns:
            above, below = _fit_results(columns, width)
    yield from (line for text in above for line in textwrap.wrap(text, width))
    # A section's title stands before its first row, under the two lines of the header.
    titles = {at + 2: new for at, (old, new) in enumerate(pairwise(["", *sections])) if old != new}
    for at, cells in enumerate(zip(*(column.lines() for column in columns.values()), strict=True)):
        if at in titles:
            yield titles[at]
        yield _GAP.join(cells).rstrip()
    for text in below:
        yield from textwrap.wrap(text, width, subsequent_indent="    ")


def _labels_first(columns: dict[str, _Column]) -> dict[str, _Column]:
    names = list(columns)
    first = {*names[: names.index("n_variants")], *_LABELS}
    return {name: columns[name] for name in sorted(names, key=lambda name: name not in first)}


def _fit_results(columns: dict[str, _Column], width: int) -> tuple[list[str], list[str]]:
    """Move what all rows share above the table and the notes below it, then drop columns."""
    below = _footnotes(columns)
    above = _take_shared(columns, ["p"])
    if "consequence" in columns and _width(columns) > width:
        terms = [re.sub(r"_variant\b", "", cell) for cell in columns["consequence"].cells]
        columns["consequence"] = _Column("consequence", terms, numeric=False)
    return above, below + _hide(columns, _EXPENDABLE, width)


def _fit_wide(columns: dict[str, _Column], width: int) -> tuple[list[str], list[str], list[str]]:
    """The same for `--wide`, whose traits become the titles of sections."""
    tests = [name for name in columns if f"mlog10p_{name}" in columns]
    below = _footnotes(columns)
    for name in [name for name in columns if name.startswith("mlog10p_")]:
        del columns[name]  # the p-values are written from them
    above = _take_shared(columns, tests)
    sections = [f"{x}:" for x in columns.pop("trait").cells] if "trait" in columns else []
    expendable = [
        name
        for pattern in _EXPENDABLE_IF_WIDE
        for name in columns
        if re.fullmatch(pattern, name) and name not in tests
    ]
    return above, below + _hide(columns, expendable, width), sections


def _take_shared(columns: dict[str, _Column], kept: list[str]) -> list[str]:
    shared = []
    for name, column in list(columns.items()):
        if name in kept:
            continue
        may_move = name != "note" and (len(column.cells) > 1 or name in _HEADING)
        if set(column.cells) == {"NA"}:
            del columns[name]
        elif may_move and len(set(column.cells)) == 1:
            shared.append(f"{name}={columns.pop(name).cells[0]}")
    return ["  ".join(shared)]


def _hide(columns: dict[str, _Column], expendable: Iterable[str], width: int) -> list[str]:
    hidden = []
    for name in expendable:
        if name in columns and _width(columns) > width:
            hidden.append(columns.pop(name).name)
    if not hidden:
        return []
    return [f"Too wide to show: {', '.join(hidden)}. --format tsv gives every column."]


def _footnotes(columns: dict[str, _Column]) -> list[str]:
    if "note" not in columns or set(cells := columns["note"].cells) == {"NA"}:
        return []
    texts = dict.fromkeys(cell for cell in cells if cell != "NA")
    marks = {text: f"[{number}]" for number, text in enumerate(texts, 1)}
    columns["note"] = _Column("note", [marks.get(cell, "") for cell in cells], numeric=False)
    return [f"{mark} {text}" for text, mark in marks.items()]


def _width(columns: Mapping[str, _Column]) -> int:
    return sum(column.width + len(_GAP) for column in columns.values()) - len(_GAP)


def _column(series: pl.Series, rows: pl.DataFrame, fit: bool) -> _Column:
    name = series.name
    cells = [_cell(value) for value in series.to_list()]
    if name == "direction" and fit:
        cells = [_shortened(cell) for cell in cells]
    depths = f"mlog10{name}" if name.partition("_")[0] == "p" else f"mlog10p_{name}"
    if series.dtype.is_float() and depths in rows:
        cells = [_p_value(p, depth) for p, depth in zip(series, rows[depths], strict=True)]
    return _Column(name, cells, series.dtype.is_numeric())


def _cell(value: Any) -> str:
    match value:
        case None:
            return "NA"
        case bool():
            return str(value).lower()
        case float():
            return f"{value:.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.3g}"
        case list():
            return f"[{', '.join(map(_cell, value))}]"
        case dict():
            return "{" + ", ".join(f"{key}: {_cell(item)}" for key, item in value.items()) + "}"
    # Control characters in users' text must not steer the terminal.
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def _p_value(p: float | None, mlog10p: float | None) -> str:
    """Past a double's range, the digits come from the logarithm."""
    if mlog10p is None or not 300 < mlog10p < math.inf:
        return _cell(p)
    exponent = math.ceil(mlog10p)
    digits = round(10 ** (exponent - mlog10p), 2)
    return f"1e-{exponent - 1}" if digits == 10 else f"{digits:g}e-{exponent}"


def _shortened(direction: str) -> str:
    signs = re.findall(r"\(.\)|.", direction)
    return direction if len(signs) <= _SIGNS_SHOWN else "".join(signs[: _SIGNS_SHOWN - 3]) + "..."
