"""A whole `ingest`: work out which studies the arguments name, and load each in turn."""

import dataclasses
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rvwarehouse import progress
from rvwarehouse.errors import InputError, UsageError
from rvwarehouse.formats import ahead
from rvwarehouse.formats.bundle.file import is_parquet
from rvwarehouse.formats.bundle.study import trait_of
from rvwarehouse.formats.compressed import Progress
from rvwarehouse.formats.lists import read_paths
from rvwarehouse.formats.manifest import ManifestEntry
from rvwarehouse.formats.studies import find_cov_file, open_study, study_name
from rvwarehouse.formats.summary import StudySummary, TraitType
from rvwarehouse.resources import Resources
from rvwarehouse.store import cov_sets
from rvwarehouse.store.annotations.gaps import Gap
from rvwarehouse.store.ingest import shared_ld
from rvwarehouse.store.ingest.one_study import LoadReport, finish, load_study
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


@dataclass
class _Load:
    """One study's trait, and where its covariances are to come from."""

    entry: ManifestEntry
    trait: str
    prefixes: list[shared_ld.Prefix]
    lender: str | None  # the trait to borrow them from
    has_covariances: bool = False  # beside or among its scores; known once it is open

    @property
    def cov_files(self) -> Sequence[Path] | None:
        """Those that the reader of the scores is to read. None: those that it finds."""
        return () if self.prefixes or self.lender else self.entry.cov_files

    def open(self, advance: Progress) -> StudySummary:
        entry, first = self.entry, self.entry.score_files[0]
        summary = open_study(
            entry.score_files,
            self.cov_files,
            advance,
            trait_type=entry.trait_type,
            n_cases=entry.n_cases,
        )
        if (own := trait_of(first)) and own.casefold() != self.trait.casefold():
            summary.log.warnings.append(
                f"{first}: its trait, '{own}', was loaded as '{self.trait}'."
            )
        self.has_covariances = bool(summary.cov_files)
        return summary

    def bytes_to_read(self) -> int:
        scores = self.entry.score_files
        covs = map(find_cov_file, scores) if self.cov_files is None else self.cov_files
        ld = (path for prefix in self.prefixes for path in prefix.files)
        return sum(path.stat().st_size for path in (*scores, *covs, *ld) if path and path.exists())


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
    trait_type: TraitType | None = None,
    n_cases: int | None = None,
    borrow_ld: str | None = None,
) -> list[LoadReport]:
    """`trait`, `absent`, `trait_type` and `n_cases` serve the entries that give none."""
    entries = [
        dataclasses.replace(
            _without_own_covariances(entry),
            trait_type=entry.trait_type or trait_type,
            n_cases=entry.n_cases or n_cases,
        )
        for entry in entries
    ]
    loads = _plan(session, entries, trait, borrow_ld)
    earlier_sets = cov_sets.blocks_by_trait(session)
    done: dict[int, tuple[_Load, LoadReport]] = {}
    given_sets: dict[int, int] = {}
    cache = _CACHE_BYTES + _CACHE_BYTES_A_THREAD * resources.threads
    total = sum(load.bytes_to_read() for load in loads)
    with progress.bar("Loading", total) as advance, ahead.allowed(resources.threads):
        for load in loads:
            _limit_database(session, min(cache, resources.database_memory))
            study_id, report = load_study(
                session,
                load.open(advance),
                study=load.entry.study,
                trait=load.trait,
                absent=load.entry.absent or absent,
                replace=replace,
                memory=resources.working_memory,
            )
            done[study_id] = load, report
            _limit_database(session, resources.database_memory)
            if load.prefixes:
                given_sets[study_id] = shared_ld.load(session, load.prefixes, report, advance)
                cov_sets.assign(session, study_id, given_sets[study_id])
    # Only now, so that the order of a manifest's rows does not matter.
    _share_ld(session, done, given_sets, earlier_sets)
    cov_sets.delete_unused(session)
    reports = {study_id: report for study_id, (_, report) in done.items()}
    for study_id, report in reports.items():
        shared_ld.describe(session, study_id, report)
    if reports:
        finish(session, reports)
    return list(reports.values())


def _plan(
    session: Session, entries: Sequence[ManifestEntry], trait: str | None, borrow_ld: str | None
) -> list[_Load]:
    named = [load for entry in entries for load in _by_trait(entry, entry.trait or trait)]
    for (study, name), times in Counter((entry.study, name) for name, entry in named).items():
        if times > 1:
            raise UsageError(f"Study '{study}' is given {times} times for trait '{name}'.")
    lender = (borrow_ld or "").casefold()
    lending = {entry.study for name, entry in named if name.casefold() == lender}
    loads = []
    for name, entry in named:
        borrows = bool(lender) and entry.cov_files is None and name.casefold() != lender
        if borrows and borrow_ld and entry.study not in lending:
            cov_sets.of_trait(session, entry.study, borrow_ld)  # refuse before the long part
        prefixes = shared_ld.prefixes_among(entry.cov_files or ())
        loads.append(_Load(entry, name, prefixes, borrow_ld if borrows else None))
    if lender and not any(load.lender for load in loads):
        raise UsageError("--borrow-ld is for another trait, given with no --cov or --no-cov.")
    return loads


def _share_ld(
    session: Session,
    done: Mapping[int, tuple[_Load, LoadReport]],
    given_sets: Mapping[int, int],
    earlier_sets: Mapping[tuple[str, str], int],
) -> None:
    """A trait that came with no covariances gets its study's LD, or what it is to borrow."""
    fresh = {done[study_id][0].entry.study: cov_id for study_id, cov_id in given_sets.items()}
    for study_id, (load, _) in done.items():
        study = load.entry.study
        if load.entry.cov_files is None and not load.lender and not load.has_covariances:
            kept = earlier_sets.get((study, load.trait))  # through --replace
            cov_id = kept if study not in fresh else None
            if cov_id := cov_id or cov_sets.of_study(session, study):
                cov_sets.assign(session, study_id, cov_id)
    for study_id, (load, _) in done.items():
        if load.lender:
            lent = cov_sets.of_trait(session, load.entry.study, load.lender)
            cov_sets.assign(session, study_id, lent)
    for study_id, cov_id in given_sets.items():
        shared_ld.give_to_earlier_traits(session, cov_id, done[study_id][1])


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
