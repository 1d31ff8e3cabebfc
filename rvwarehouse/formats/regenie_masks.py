"""The three files that define masks for regenie and REMETA: masks, set list and annotations."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.column_types import number_column
from rvwarehouse.formats.genetic_columns import spelled_variants
from rvwarehouse.formats.groups import GroupFile, read_groups
from rvwarehouse.formats.lists import split_fields
from rvwarehouse.formats.tables import Table, list_lines, read_content
from rvwarehouse.formats.variants import ALLELE_COLUMNS

UNANNOTATED = "NULL"  # regenie's label for a listed variant that the annotations lack
_WITH_ID = re.compile(r"(.+)\(ENSG[\d.]+\)")


@dataclass(frozen=True)
class MaskFile:
    labels: dict[str, list[str]]  # of each mask
    warnings: list[str]


def read_masks(path: Path) -> MaskFile:
    lines, warnings = list_lines(path, read_content(path))
    masks: dict[str, list[str]] = {}
    for number, line in lines:
        name, *cells = split_fields(line) or [""]
        if not cells:
            cause = f"{line[:80]!r} is not a mask's name and then its labels, as in M1 LoF,missense"
            raise InputError(path, cause, number)
        if name.casefold() in map(str.casefold, masks):
            raise InputError(path, f"the mask {name!r} is defined twice", number)
        masks[name] = [label.strip() for cell in cells for label in cell.split(",") if label]
    if not masks:
        raise InputError(path, "no masks found; each line needs a name and then its labels")
    return MaskFile(masks, warnings)


def read_set_list(path: Path) -> GroupFile:
    """A set list is a group file with a chromosome and a position after each name."""
    sets = read_groups(path)
    return GroupFile(sets.rows.drop("weight"), sets.warnings)


def gene_names(sets: Collection[str]) -> dict[str, str]:
    """`OR4F5(ENSG00000186092)` is OR4F5, unless that would make one set of two."""
    symbols = {name: match[1] if (match := _WITH_ID.fullmatch(name)) else name for name in sets}
    uses = Counter(symbols.values())
    return {name: symbol if uses[symbol] == 1 else name for name, symbol in symbols.items()}


def read_labels(path: Path, wanted: Collection[str]) -> GroupFile:
    """An annotation file's `gene, chrom, pos, ref, alt, label, weight`.

    A fourth column may be the label, after a domain, or a weight; the `wanted` labels tell which.
    """
    table = _cells(path)
    cells = table.cells
    labelled = {name: cells[name].is_in(list(wanted)).sum() for name in cells.columns[2:4]}
    label = max(labelled, key=labelled.__getitem__)
    if label != "3":
        table.warnings.append(f"{path}: the third column is taken for domains, which are not used")
    further = cells.columns[int(label) :]
    weights = pl.repeat(None, cells.height, dtype=pl.Float64, eager=True)
    if len(further) == 1 and cells[further[0]].cast(pl.Float64, strict=False).count():
        weights = number_column(table, further[0])
        table.reject(weights.is_infinite(), weights, "{} is not a finite weight")
    elif further:
        table.warnings.append(f"{path}: the columns after the label are not used")
    rows = spelled_variants(table, cells["1"]).with_columns(
        gene=cells["2"], label=cells[label], weight=weights
    )
    member = ["gene", *ALLELE_COLUMNS]
    differs = pl.any_horizontal(
        pl.col(name).ne_missing(pl.col(name).first().over(member)) for name in ("label", "weight")
    )
    cause = "{} already has another label or weight in this gene"
    table.reject(rows.select(differs).to_series(), cells["1"], cause)
    return GroupFile(rows.unique(member, maintain_order=True), table.warnings)


def _cells(path: Path) -> Table:
    """Columns named by their places, from 1."""
    lines, warnings = list_lines(path, read_content(path))
    if not lines:
        raise InputError(path, "the file is empty")
    rows = [split_fields(line) for _, line in lines]
    width = max(len(rows[0]), 3)
    for (number, _), row in zip(lines, rows, strict=True):
        if len(row) != width:
            cause = f"{len(row)} fields, not {width}; a line starts with a variant, gene and label"
            raise InputError(path, cause, number)
    cells = pl.DataFrame(rows, [str(place + 1) for place in range(width)], orient="row")
    return Table(path, cells, pl.Series([number for number, _ in lines]), warnings)
