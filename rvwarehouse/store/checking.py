"""Verify a warehouse: its tables, samples of V, and the files that it was loaded from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import duckdb

from rvwarehouse import progress
from rvwarehouse.formats.checksums import sha256_of
from rvwarehouse.store import annotation_recipe, check_blocks, check_tables, remembered
from rvwarehouse.store.session import Session


@dataclass
class CheckReport:
    """What a `check` found."""

    damage: list[str] = field(default_factory=list)  # to the warehouse itself
    changed_files: list[str] = field(default_factory=list)  # since they were loaded
    absent_files: list[str] = field(default_factory=list)  # gone or unreadable, which is no fault
    n_files: int = 0  # that were compared with their checksums
    n_blocks: int = 0  # of V, that were sampled
    bytes_freed: int | None = None  # None unless it was compacted

    @property
    def findings(self) -> list[str]:
        changed = (f"{path} has changed since it was loaded." for path in self.changed_files)
        return [*self.damage, *changed]

    @property
    def ok(self) -> bool:
        return not self.findings


def check(session: Session) -> CheckReport:
    report = CheckReport(damage=list(check_tables.unreadable(session)))
    if report.damage:
        return report
    try:
        report.damage += check_tables.broken_keys(session)
        report.damage += check_tables.impossible_values(session)
        if not report.damage:  # blocks are found by their keys
            faults = list(check_blocks.sampled_blocks(session))
            report.n_blocks = len(faults)
            report.damage += filter(None, faults)
        report.damage += check_tables.wrong_counts(session)
        _compare_files(session, report)
    except (duckdb.CatalogException, duckdb.BinderException) as error:
        report.damage.append(f"A table or column is missing: {str(error).splitlines()[0]}")
    return report


def _compare_files(session: Session, report: CheckReport) -> None:
    records = []
    for record in _recorded_files(session):
        if remembered.may_open(session, record[0]):
            records.append(record)
        else:
            report.absent_files.append(f"{record[0]} ({remembered.REFUSAL})")
    with progress.bar("Checking files", sum(_size(path) for path, _, _ in records)) as advance:
        for path, recorded, checksum in records:
            try:
                found = checksum(path) if path.is_file() else None  # a pipe would never end
            except OSError:
                found = None
            advance(_size(path))
            if found is None:
                report.absent_files.append(str(path))
                continue
            report.n_files += 1
            if found != recorded:
                report.changed_files.append(str(path))


def _recorded_files(session: Session) -> Iterator[tuple[Path, str, Callable[[Path], str]]]:
    for path, sha256 in session.rows(
        "select path, sha256 from internal.score_files union "
        "select path, sha256 from internal.cov_files union "
        "select path, sha256 from internal.mask_files order by all"
    ):
        yield Path(path), sha256, sha256_of
    for path, checksum in session.rows(
        "select distinct unnest(paths), unnest(checksums) from internal.annotation_sources "
        "order by all"
    ):
        yield Path(path), checksum, annotation_recipe.checksum


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0
