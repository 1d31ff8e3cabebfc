"""People's traits and covariates, from a table or a pedigree, and lists of samples."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.pedigree import read_pedigree
from rvwarehouse.formats.text.fields import lacks_tab, split_fields
from rvwarehouse.formats.text.headers import (
    MISSING,
    SEPARATORS,
    Columns,
    Header,
    find_header,
    fold,
    is_value,
    split_line,
)
from rvwarehouse.formats.text.tables import (
    Content,
    Table,
    is_table,
    list_lines,
    only_text,
    parse_headerless,
    parse_table,
    read_content,
    title_warning,
)

_PEOPLE = ("sample", "individual", "ind", "subject", "subj", "participant", "person", "patient")
_ALIASES = {
    "iid": (*(f"{who}_id" for who in _PEOPLE), "sample_name", *_PEOPLE, "eid", "id"),
    "fid": ("family_id", "fam_id", "family"),
    "father": ("fatid", "pat", "father_id", "paternal_id"),
    "mother": ("matid", "mat", "mother_id", "maternal_id"),
    "sex": ("gender",),
}
_SEXES = {"1": 1, "1.0": 1, "m": 1, "male": 1, "2": 2, "2.0": 2, "f": 2, "female": 2}
_NO_SEX = ("0", "0.0", "-9", "-9.0", "u", "unknown")
_FAM_FIELDS = 6
_TITLE_LINES = 5


@dataclass(frozen=True)
class PhenotypeFile:
    """A row a person. The table's columns are still as they were saved."""

    table: Table
    samples: pl.DataFrame  # id, family, father, mother (text), sex (1 male, 2 female); or null
    titles: dict[str, str]  # of the table's columns that may be traits or covariates
    sex_column: str | None = None  # the one that `samples` has its sex from
    traits: Sequence[str] = ()  # those that a DAT file declares
    covariates: Sequence[str] = ()

    def find(self, name: str) -> str | None:
        """The column of that title. Case and punctuation count only where they must."""
        for spelling in (str, str.casefold, fold):
            if spelling is fold and set(name) & set("^*"):
                break  # age^2 is not the column AGE2
            found = [key for key, title in self.titles.items() if spelling(title) == spelling(name)]
            if len(found) > 1:
                cause = f"{len(found)} columns are called '{name}'; keep or rename one"
                raise InputError(self.table.path, cause)
            if found:
                return found[0]
        return None


def read_phenotype_table(
    path: Path, id_column: str | None = None, stem: str = "PHENO"
) -> PhenotypeFile:
    """In PLINK's layout without a header, the columns are `stem` and a number from 1."""
    columns = _columns(id_column)
    content = read_content(path)
    may_lack_header = id_column is None and not is_table(content, columns)
    if may_lack_header and (table := _plink_table(path, content, stem)):
        written = [name.upper() for name in table.cells.columns]
    elif written := _written_titles(content, columns):
        table = parse_table(path, content, columns)
    else:
        raise _no_id_column(path, content, id_column)
    if table.cells.is_empty():
        raise InputError(path, "the table has a header but no rows")
    sex = _sex(table.text("sex"))
    samples = _people(table, id_column or "iid").with_columns(
        *(table.text(parent).replace("0", None) for parent in ("father", "mother")),
        sex=pl.lit(None, pl.Int8) if sex is None else sex,
    )

    titles = dict(zip(columns.names(written), map(str.strip, written), strict=True))
    kept = [name for name in table.cells.columns if name == "sex" or name not in columns.aliases]
    # Messages name a column as the file does, unless two have one title.
    names = {
        name: titles[name] if [*titles.values(), ""].count(titles[name]) == 1 else f"({name})"
        for name in kept
    }
    return PhenotypeFile(
        replace(table, cells=table.cells.select(kept).rename(names)),
        samples,
        titles={names[name]: titles[name] for name in kept if titles[name]},
        sex_column=None if sex is None else names.get("sex"),
    )


def read_phenotype_pedigree(ped: Path, dat: Path) -> PhenotypeFile:
    pedigree = read_pedigree(ped, dat)
    cells = pl.DataFrame([*pedigree.traits, *pedigree.covariates])
    lines = pl.repeat(None, pedigree.samples.height, dtype=pl.Int64, eager=True)
    return PhenotypeFile(
        Table(ped, cells, lines, list(pedigree.warnings)),
        pedigree.samples,
        titles={name: name for name in cells.columns},
        traits=pedigree.traits.columns,
        covariates=pedigree.covariates.columns,
    )


def read_sample_list(path: Path) -> tuple[pl.DataFrame, list[str]]:
    """The `id` and `family` of each line or row, and warnings."""
    content, columns = read_content(path), _columns(None)
    if is_table(content, columns):
        table = parse_table(path, content, columns)
        return _people(table, "iid"), table.warnings
    lines, warnings = list_lines(path, content)
    if len(lines) > 1 and _is_title(lines[0][1], lines[1][1]):
        warnings.append(title_warning(path, *lines.pop(0)))
    rows = []
    for number, line in lines:
        fields = split_fields(line)
        if len(fields) not in (1, 2, _FAM_FIELDS):
            raise InputError(path, "a line must hold one ID, or a family ID and an ID", number)
        rows.append((fields[0], None) if len(fields) == 1 else (fields[1], fields[0]))
    schema = {"id": pl.String, "family": pl.String}
    return pl.DataFrame(rows, schema=schema, orient="row"), warnings


def _people(table: Table, id_name: str) -> pl.DataFrame:
    ids = table.text(id_name)
    table.reject(ids.is_null(), ids, "the sample ID is missing")
    return pl.DataFrame({"id": ids, "family": table.text("fid")})


def _is_title(line: str, below: str) -> bool:
    """A line that starts with a word, and has more fields than the next or lacks its tab."""
    words = split_fields(line)
    differs = len(words) > len(split_fields(below)) or lacks_tab(line, below)
    return differs and "".join(words[:1]).isalpha()


def _columns(id_column: str | None) -> Columns:
    if id_column is None:
        return Columns(_ALIASES, [("iid",)])
    others = {name: each for name, each in _ALIASES.items() if name not in ("iid", id_column)}
    return Columns({id_column: (), **others}, [(id_column,)])


def _no_id_column(path: Path, content: Content, id_column: str | None) -> InputError:
    if id_column is not None:
        return InputError(path, f"no header names the column '{id_column}'")
    if isinstance(content, list) and not any(text.data.strip() for text in content):
        return InputError(path, "the file is empty")
    return InputError(
        path,
        "no header names a column of sample IDs, such as IID or sample_id; name yours with "
        "--id-column, or add a first line such as 'FID IID LDL age'",
    )


def _plink_table(path: Path, content: Content, stem: str) -> Table | None:
    """Of lines that hold a family ID, an ID and numbers, maybe under a title."""
    lines, _ = list_lines(path, content)
    start = next((i for i, (_, line) in enumerate(lines[:_TITLE_LINES]) if _plink_row(line)), None)
    if start is None:
        return None
    first, row = lines[start]
    separator, values = _separator(row), _plink_row(row)
    # R leaves the first title out, so a header may be one cell short.
    if any(len(split_line(line, separator)) - len(values) in (1, 2) for _, line in lines[:start]):
        return None
    if len(values) == _FAM_FIELDS - 2 and _could_be_fam(line for _, line in lines[start:]):
        return None
    titles = ["FID", "IID", *(f"{stem}{place + 1}" for place in range(len(values)))]
    header = Header(0, titles, separator, commented=False, fits=True)
    table = parse_headerless(path, only_text(path, content), header, _columns(None), first)
    table.warnings.append(f"{path}: with no header, it is read as {' '.join(titles)[:80]}")
    return table


def _separator(line: str) -> str:
    return max(SEPARATORS, key=lambda mark: len(split_line(line, mark)))


def _plink_row(line: str) -> list[str]:
    """The numbers after the two IDs; none if the line is not of that layout."""
    values = [cell.strip() for cell in split_line(line, _separator(line))[2:]]
    return values if all(map(is_value, values)) and any(values) else []


def _could_be_fam(lines: Iterable[str]) -> bool:
    """Parents and sex must not pass for the first three traits."""
    sexes = (cell for line in lines for cell in split_fields(line)[4:5])
    return all(cell in (*_SEXES, *_NO_SEX, *MISSING) for cell in sexes)


def _written_titles(content: Content, columns: Columns) -> list[str]:
    if isinstance(content, pl.DataFrame):
        return content.columns
    headers = filter(None, (find_header(text.data, columns) for text in content))
    return next((header.titles for header in headers), [])


def _sex(text: pl.Series) -> pl.Series | None:
    """None for a coding that does not say who is male, as 0 and 1 do not."""
    codes = text.str.to_lowercase()
    sex = codes.replace_strict(_SEXES, default=None, return_dtype=pl.Int8)
    is_known = codes.is_in([*_SEXES, *_NO_SEX]).all()
    could_be_zero_one = codes.is_in(["0", "0.0"]).any() and not (sex == 2).any()
    return sex if is_known and not could_be_zero_one and sex.count() else None
