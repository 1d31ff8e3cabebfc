"""A whole `ingest`: work out which studies the arguments name, and load each in turn."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rvwarehouse import progress
from rvwarehouse.errors import InputError, UsageError
from rvwarehouse.formats import ahead
from rvwarehouse.formats.bundle.file import is_parquet
from rvwarehouse.formats.bundle.study import trait_of
from rvwarehouse.formats.lists import read_paths
from rvwarehouse.formats.manifest import ManifestEntry
from rvwarehouse.formats.studies import find_cov_file, open_study, study_name
from rvwarehouse.resources import Resources
from rvwarehouse.store.annotation_gaps import Gap
from rvwarehouse.store.ingest import LoadReport, finish, load_study
from rvwarehouse.store.session import Session

# DuckDB keeps every page that it writes until its limit is reached, though a load needs few.
_CACHE_BYTES, _CACHE_BYTES_A_THREAD = 160 * 10**6, 20 * 10**6


@dataclass(frozen=True)
class IngestReport:
    """What an `ingest` did."""

    studies: list[LoadReport]
    renamed: dict[str, str]  # variants whose spelling changed: old to new
    bytes_stored: int  # by which the file grew
    gaps: list[Gap]  # the annotation sources that lack new variants
    warnings: list[str]


def from_files(
    scores: Sequence[Path], covs: Sequence[Path] | None, study: str | None
) -> list[ManifestEntry]:
    if study is None:
        raise UsageError("Name the study with --study.")
    return [ManifestEntry(study, None, tuple(scores), None if covs is None else tuple(covs), None)]


def from_lists(summary_files: Path, cov_files: Path | None) -> list[ManifestEntry]:
    """RAREMETAL's two lists. Studies are named after their score files."""
    scores = read_paths(summary_files)
    covs = _pair_lists(scores, summary_files, cov_files) if cov_files else {}
    names = [study_name(path) for path in scores]
    for (name, _), times in Counter(zip(names, map(trait_of, scores), strict=True)).items():
        if times > 1:
            raise InputError(
                summary_files, f"{times} files give the study name '{name}': use a --manifest"
            )
    return [
        ManifestEntry(name, None, (path,), (covs[path],) if path in covs else None, None)
        for name, path in zip(names, scores, strict=True)
    ]


def _pair_lists(scores: Sequence[Path], summary_files: Path, cov_files: Path) -> dict[Path, Path]:
    """The second list may repeat the bundles of the first, or leave them out."""
    covs = read_paths(cov_files)
    for owners in (scores, [path for path in scores if not is_parquet(path)]):
        if len(owners) == len(covs):
            return dict(zip(owners, covs, strict=True))
    raise InputError(
        cov_files, f"it lists {len(covs)} files, but {summary_files} lists {len(scores)}"
    )


def load_studies(
    session: Session,
    entries: Sequence[ManifestEntry],
    *,
    trait: str | None,
    absent: str,
    replace: bool,
    resources: Resources,
) -> list[LoadReport]:
    """`trait` and `absent` serve the entries that give none."""
    entries = list(map(_without_own_covariances, entries))
    loads = [load for entry in entries for load in _by_trait(entry, entry.trait or trait)]
    for (study, name), times in Counter((entry.study, name) for name, entry in loads).items():
        if times > 1:
            raise UsageError(f"Study '{study}' is given {times} times for trait '{name}'.")
    reports = {}
    total = sum(map(_bytes_to_read, entries))
    cache = _CACHE_BYTES + _CACHE_BYTES_A_THREAD * resources.threads
    _limit_database(session, min(cache, resources.database_memory))
    with progress.bar("Loading", total) as advance, ahead.allowed(resources.threads):
        for name, entry in loads:
            summary = open_study(entry.score_files, entry.cov_files, advance)
            first = entry.score_files[0]
            if (own := trait_of(first)) and own.casefold() != name.casefold():
                summary.log.warnings.append(f"{first}: its trait, '{own}', was loaded as '{name}'.")
            study_id, report = load_study(
                session,
                summary,
                study=entry.study,
                trait=name,
                absent=entry.absent or absent,
                replace=replace,
                memory=resources.working_memory,
            )
            reports[study_id] = report
    _limit_database(session, resources.database_memory)
    if reports:
        finish(session, reports)
    return list(reports.values())


def _limit_database(session: Session, size: int) -> None:
    session.run(f"set memory_limit = '{size:d}B'")


def _without_own_covariances(entry: ManifestEntry) -> ManifestEntry:
    """A bundle may be named as its own covariance file."""
    if entry.cov_files == entry.score_files and is_parquet(entry.score_files[0]):
        return dataclasses.replace(entry, cov_files=None)
    return entry


def _by_trait(entry: ManifestEntry, trait: str | None) -> list[tuple[str, ManifestEntry]]:
    """Where no trait is given, bundles name their own, and may name several."""
    if trait is not None:
        return [(trait, entry)]
    files: dict[str, list[Path]] = {}
    for path in entry.score_files:
        if (own := trait_of(path)) is None:
            if not path.exists():
                raise InputError(path, "no such file")
            raise UsageError(f"Name the trait of study '{entry.study}' with --trait.")
        files.setdefault(own, []).append(path)
    return [(own, dataclasses.replace(entry, score_files=tuple(files[own]))) for own in files]


def _bytes_to_read(entry: ManifestEntry) -> int:
    covs = map(find_cov_file, entry.score_files) if entry.cov_files is None else entry.cov_files
    return sum(
        path.stat().st_size for path in (*entry.score_files, *covs) if path and path.exists()
    )
