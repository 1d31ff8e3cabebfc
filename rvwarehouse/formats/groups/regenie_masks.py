"""The three files that define masks for regenie and REMETA: masks, set list and annotations."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.consequences import is_consequence
from rvwarehouse.formats.genetic_columns import NAME_AND_ID, spelled_variants, warn_of_dates
from rvwarehouse.formats.groups.group_files import GroupFile, read_groups
from rvwarehouse.formats.groups.regenie_labels import label_tables
from rvwarehouse.formats.text.column_types import number_column
from rvwarehouse.formats.text.fields import lacks_tab, split_fields, split_name
from rvwarehouse.formats.text.headers import fold
from rvwarehouse.formats.text.tables import Table, list_lines, read_content, title_warning
from rvwarehouse.formats.variants import ALLELE_COLUMNS

UNANNOTATED = "NULL"  # regenie's label for a listed variant that the annotations lack
_HEADING = re.compile(r"masks?|name|definitions?|labels?|annotations?|categor(y|ies)|maskname")
_SENTENCE = re.compile(r"[^\s\d,;]+( +[^\s,;]+){2}")

_NAME_AND_MARK = re.compile(r'\s*(?:[^\s,;"]+ *|[^,;"\t]+(?=. *"))([,;])')


@dataclass(frozen=True)
class MaskFile:
    labels: dict[str, list[str]]  # of each mask
    warnings: list[str]


def read_masks(path: Path) -> MaskFile:
    lines, warnings = list_lines(path, read_content(path))
    masks: dict[str, list[str]] = {}
    while len(lines) > 1 and _is_title(lines[0][1], [line for _, line in lines[1:]]):
        warnings.append(title_warning(path, *lines.pop(0)))
    marks = _marks([line for _, line in lines])
    for number, line in lines:
        name, cells = split_name(line, marks, lambda name: "," not in name)
        if not cells:
            cause = f"{line[:80]!r} is not a mask's name and then its labels, as in M1 LoF,missense"
            raise InputError(path, cause, number)
        if name.casefold() in map(str.casefold, masks):
            raise InputError(path, f"the mask {name!r} is defined twice", number)
        masks[name] = [
            label for cell in cells for label in map(str.strip, cell.split(",")) if label
        ]
    if not masks:
        raise InputError(path, "no masks found; each line needs a name and then its labels")
    return MaskFile(masks, warnings)


def _marks(lines: list[str]) -> str:
    """What may end a name. In `M1 LoF,missense` a comma does not, unless it ends another's."""
    return "\t" + "".join(match[1] for match in map(_NAME_AND_MARK.match, lines) if match)


def _is_title(line: str, below: list[str]) -> bool:
    """A lone word, a header or a sentence, unless its words are consequences or labels below."""
    words = split_fields(line)[1:]
    labels = {label for other in below for label in split_fields(other.replace('"', ""))[1:]}
    if labels.intersection(words) or (words and all(map(is_consequence, words))):
        return False
    is_heading = all(_HEADING.fullmatch(fold(word)) for word in words)
    is_worded = lacks_tab(line, below[0]) and line.split()[0].isalpha()
    return is_heading or is_worded or _SENTENCE.match(line.strip().strip('"')) is not None


def read_set_list(path: Path) -> GroupFile:
    """A set list is a group file with a chromosome and a position after each name."""
    sets = read_groups(path)
    return GroupFile(sets.rows.drop("weight"), sets.warnings)


def gene_names(sets: Collection[str]) -> dict[str, str]:
    """`OR4F5(ENSG00000186092)` is OR4F5, unless that would make one set of two."""
    symbols = {name: match[1] if (match := re.match(NAME_AND_ID, name)) else name for name in sets}
    uses = Counter(symbols.values())
    return {name: symbol if uses[symbol] == 1 else name for name, symbol in symbols.items()}


def read_labels(path: Path, wanted: Collection[str]) -> GroupFile:
    """An annotation file's `gene, chrom, pos, ref, alt, label, weight`."""
    parts = list(label_tables(path, wanted))
    cells, lines = pl.concat(part.cells for part in parts), pl.concat(part.lines for part in parts)
    table = Table(path, cells, lines, [warning for part in parts for warning in part.warnings])
    if "domain" in table:
        table.warnings.append(f"{path}: the third column is taken for domains, which are not used")
    further = cells.columns[cells.columns.index("label") + 1 :]
    weights = pl.repeat(None, cells.height, dtype=pl.Float64, eager=True)
    if len(further) == 1 and cells[further[0]].cast(pl.Float64, strict=False).count():
        weights = number_column(table, further[0])
        table.reject(weights.is_infinite(), weights, "{} is not a finite weight")
    elif further:
        table.warnings.append(f"{path}: the columns after the label are not used")
    warn_of_dates(table, cells["gene"])
    rows = spelled_variants(table, cells["id"]).with_columns(
        *cells["gene", "label"], weight=weights
    )
    member = ["gene", *ALLELE_COLUMNS]
    differs = pl.any_horizontal(
        pl.col(name).ne_missing(pl.col(name).first().over(member)) for name in ("label", "weight")
    )
    cause = "{} already has another label or weight in this gene"
    table.reject(rows.select(differs).to_series(), cells["id"], cause)
    return GroupFile(rows.unique(member, maintain_order=True), table.warnings)
