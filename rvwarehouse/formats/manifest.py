"""A manifest: the table that says which files hold which study and trait."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from rvwarehouse.errors import InputError
from rvwarehouse.formats.headers import Columns
from rvwarehouse.formats.lists import find_file, log_warnings
from rvwarehouse.formats.tables import Table, read_table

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
        ),
        "absent": ("absent_variants", "absent_policy"),
    },
    required=[("study", "score")],
)
_ABSENT_POLICIES = ["unknown", "reference"]


@dataclass(frozen=True)
class ManifestEntry:
    """One study and trait. A field is None where the manifest does not give it."""

    study: str
    trait: str | None
    score_files: tuple[Path, ...]
    cov_files: tuple[Path, ...] | None
    absent: str | None


@dataclass(frozen=True)
class _Row:
    line: int
    score: Path
    cov: Path | None
    absent: str | None


def read_manifest(path: Path) -> list[ManifestEntry]:
    """The entries in order of first mention. Rows of one study and trait are its split files."""
    table = read_table(path, _COLUMNS)
    if table.cells.is_empty():
        raise InputError(path, "the manifest has a header but no studies")
    folders = [path.parent, Path()]
    rows: dict[tuple[str, str | None], list[_Row]] = {}
    for line, study, trait, score, cov, absent in _checked_cells(table).iter_rows():
        score_file = find_file(score, folders, path, line)
        cov_file = None if cov in (None, "-") else find_file(cov, folders, path, line)
        rows.setdefault((study, trait), []).append(_Row(line, score_file, cov_file, absent))
    if unused := [name for name in table.cells.columns if name not in _COLUMNS.aliases]:
        table.warnings.append(f"{path}: these columns are not used: {', '.join(unused)}")
    log_warnings(table.warnings)
    return [_merge(path, study, trait, parts) for (study, trait), parts in rows.items()]


def _checked_cells(table: Table) -> pl.DataFrame:
    # Names are taken as written: NA is sodium, or North America.
    study = table.cells["study"].cast(pl.String)
    trait = table.cells["trait"].cast(pl.String) if "trait" in table else table.text("trait")
    if table.text("trait").is_null().all():
        trait = table.text("trait")
    score, absent = table.text("score"), table.text("absent").str.to_lowercase()
    table.reject(study.is_null(), study, "the study has no name")
    table.reject(score.is_null(), score, "the score file is missing")
    cause = "absent must be 'unknown' or 'reference', not {}"
    table.reject(~absent.is_in(_ABSENT_POLICIES), absent, cause)
    table.warn_of_lookalikes(study)
    table.warn_of_lookalikes(trait)
    return pl.DataFrame([table.lines.alias("line"), study, trait, score, table.text("cov"), absent])


def _merge(path: Path, study: str, trait: str | None, rows: list[_Row]) -> ManifestEntry:
    absent = next((row.absent for row in rows if row.absent), None)
    first_lines: dict[Path, int] = {}
    for row in rows:
        if row.absent not in (None, absent):
            cause = f"absent is '{row.absent}' here but '{absent}' on an earlier row of {study}"
            raise InputError(path, cause, row.line)
        if (first := first_lines.setdefault(row.score.resolve(), row.line)) != row.line:
            raise InputError(path, f"{study} already has this score file on line {first}", row.line)
        if (row.cov is None) != (rows[0].cov is None):
            cause = f"some rows of {study} name a covariance file and others do not"
            raise InputError(path, cause, row.line)
    covs = tuple(dict.fromkeys(row.cov for row in rows if row.cov))
    return ManifestEntry(study, trait, tuple(row.score for row in rows), covs or None, absent)
