"""A whole `ingest`: work out which studies the arguments name, and load each in turn."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rvwarehouse import progress
from rvwarehouse.errors import InputError, UsageError
from rvwarehouse.formats.lists import read_paths
from rvwarehouse.formats.manifest import ManifestEntry
from rvwarehouse.formats.studies import find_cov_file, open_study, study_name
from rvwarehouse.store.annotation_gaps import Gap
from rvwarehouse.store.ingest import LoadReport, load_study
from rvwarehouse.store.session import Session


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
    covs = read_paths(cov_files) if cov_files else None
    if cov_files and covs is not None and len(covs) != len(scores):
        raise InputError(
            cov_files, f"it lists {len(covs)} files, but {summary_files} lists {len(scores)}"
        )
    names = [study_name(path) for path in scores]
    for name, times in Counter(names).items():
        if times > 1:
            raise InputError(
                summary_files, f"{times} files give the study name '{name}': use a --manifest"
            )
    return [
        ManifestEntry(name, None, (path,), None if covs is None else (covs[i],), None)
        for i, (name, path) in enumerate(zip(names, scores, strict=True))
    ]


def load_studies(
    session: Session,
    entries: Sequence[ManifestEntry],
    *,
    trait: str | None,
    absent: str,
    replace: bool,
) -> list[LoadReport]:
    """`trait` and `absent` serve the entries that give none."""
    reports = []
    with progress.bar("Loading", total=sum(map(_bytes_to_read, entries))) as advance:
        for entry in entries:
            if (own_trait := entry.trait or trait) is None:
                raise UsageError(f"Name the trait of study '{entry.study}' with --trait.")
            summary = open_study(entry.score_files, entry.cov_files, advance)
            reports.append(
                load_study(
                    session,
                    summary,
                    study=entry.study,
                    trait=own_trait,
                    absent=entry.absent or absent,
                    replace=replace,
                )
            )
    return reports


def _bytes_to_read(entry: ManifestEntry) -> int:
    covs = map(find_cov_file, entry.score_files) if entry.cov_files is None else entry.cov_files
    return sum(
        path.stat().st_size for path in (*entry.score_files, *covs) if path and path.exists()
    )
