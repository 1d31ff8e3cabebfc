"""A manifest: the table that says which files hold which study and trait."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.ld import find_ld
from rvwarehouse.formats.named_files import find_file
from rvwarehouse.formats.summary import TraitType
from rvwarehouse.formats.text.column_types import whole_numbers
from rvwarehouse.formats.text.headers import Columns
from rvwarehouse.formats.text.tables import Table, log_warnings, read_table

_COLUMNS = Columns(
    aliases={
        "study": ("study_name", "study_id", "cohort", "cohort_name", "name"),
        "trait": ("trait_name", "phenotype", "pheno", "outcome"),
        "score": (
            *("scores", "score_file", "score_files", "score_path"),
            *("summary", "summary_file", "summary_files", "sumstats", "file", "path"),
            *("bundle", "bundles", "bundle_file"),
        ),
        "cov": (
            *("covs", "cov_file", "cov_files", "cov_path"),
            *("covariance", "covariances", "covariance_file", "covariance_files", "ld", "ld_file"),
            *("ld_prefix", "ld_prefixes"),
        ),
        "absent": ("absent_variants", "absent_policy"),
        "trait_type": (),
        "cases": ("n_cases", "num_cases", "n_case"),
    },
    required=[("study", "score")],
)
_ABSENT_POLICIES = ["unknown", "reference"]
_TRAIT_TYPES = {
    "quantitative": "quantitative",
    "qt": "quantitative",
    "binary": "binary",
    "bt": "binary",
}


@dataclass(frozen=True)
class ManifestEntry:
    """One study and trait. A field is None where the manifest does not give it."""

    study: str
    trait: str | None
    score_files: tuple[Path, ...]
    cov_files: tuple[Path, ...] | None
    absent: str | None
    trait_type: TraitType | None = None
    n_cases: int | None = None


@dataclass(frozen=True)
class _Row:
    line: int
    score: Path
    covs: tuple[Path, ...]
    settings: dict[str, Any]  # what all rows of a study and trait must agree on


def read_manifest(path: Path) -> list[ManifestEntry]:
    """The entries in order of first mention. Rows of one study and trait are its split files."""
    table = read_table(path, _COLUMNS)
    if table.cells.is_empty():
        raise InputError(path, "the manifest has a header but no studies")
    folders = [path.parent, Path()]
    rows: dict[tuple[str, str | None], list[_Row]] = {}
    for line, study, trait, score, cov, *values in _checked_cells(table).iter_rows():
        score_file = find_file(score, folders, path, line)
        covs = () if cov in (None, "-") else _find_covs(cov, folders, path, line)
        settings = dict(zip(("absent", "trait_type", "cases"), values, strict=True))
        rows.setdefault((study, trait), []).append(_Row(line, score_file, covs, settings))
    if unused := [name for name in table.cells.columns if name not in _COLUMNS.aliases]:
        table.warnings.append(f"{path}: these columns are not used: {', '.join(unused)}")
    log_warnings(table.warnings)
    return [_merge(path, study, trait, parts) for (study, trait), parts in rows.items()]


def _find_covs(cell: str, folders: list[Path], path: Path, line: int) -> tuple[Path, ...]:
    """A file, or the prefixes of gene-by-gene LD, with commas between them."""
    for names in ([cell], cell.split(",")):
        prefixes = [prefix for name in names if (prefix := _find_prefix(name, folders))]
        if len(prefixes) == len(names):
            return tuple(prefixes)
    if prefixes:
        lost = next(name for name in names if not _find_prefix(name, folders))
        raise InputError(path, f"no LD files have the prefix '{lost.strip()}'", line)
    return (find_file(cell, folders, path, line),)


def _find_prefix(name: str, folders: list[Path]) -> Path | None:
    spelled = os.path.expanduser(name.strip().replace("\\", "/"))  # noqa: PTH111 (never raises)
    return next(filter(find_ld, (folder / spelled for folder in folders)), None)


def _checked_cells(table: Table) -> pl.DataFrame:
    study, trait = table.as_written("study"), table.as_written("trait")
    if table.text("trait").is_null().all():
        trait = table.text("trait")
    score, absent = table.text("score"), table.text("absent").str.to_lowercase()
    table.reject(study.is_null(), study, "the study has no name")
    table.reject(score.is_null(), score, "the score file is missing")
    cause = "absent must be 'unknown' or 'reference', not {}"
    table.reject(~absent.is_in(_ABSENT_POLICIES), absent, cause)
    table.warn_of_lookalikes(study)
    table.warn_of_lookalikes(trait)
    kind, cases = table.text("trait_type").str.to_lowercase(), table.text("cases")
    cause = "trait_type must be 'quantitative' or 'binary', not {}"
    table.reject(~kind.is_in(list(_TRAIT_TYPES)), kind, cause)
    number = whole_numbers(cases).cast(pl.Int32, strict=False)
    cause = "cases must be a whole number above 0, not {}"
    table.reject(cases.is_not_null() & (number.fill_null(0) < 1), cases, cause)
    files = [table.lines.alias("line"), study, trait, score, table.text("cov")]
    return pl.DataFrame([*files, absent, kind.replace(_TRAIT_TYPES), number])


def _merge(path: Path, study: str, trait: str | None, rows: list[_Row]) -> ManifestEntry:
    settings = dict.fromkeys(rows[0].settings)
    first_lines: dict[Path, int] = {}
    for row in rows:
        for name, value in row.settings.items():
            earlier = settings[name] = settings[name] or value
            if value not in (None, earlier):
                cause = f"{name} is '{value}' here but '{earlier}' on an earlier row of {study}"
                raise InputError(path, cause, row.line)
        if (first := first_lines.setdefault(row.score.resolve(), row.line)) != row.line:
            raise InputError(path, f"{study} already has this score file on line {first}", row.line)
        if bool(row.covs) != bool(rows[0].covs):
            cause = f"some rows of {study} name a covariance file and others do not"
            raise InputError(path, cause, row.line)
    covs = tuple(dict.fromkeys(cov for row in rows for cov in row.covs))
    scores = tuple(row.score for row in rows)
    return ManifestEntry(study, trait, scores, covs or None, *settings.values())
