"""Verify a warehouse: its tables, samples of V, and the files that it was loaded from."""

from dataclasses import dataclass, field
from pathlib import Path

import duckdb

from rvwarehouse import progress
from rvwarehouse.formats.checksums import sha256_of
from rvwarehouse.store import inventory, remembered
from rvwarehouse.store.annotations.recipe import checksum
from rvwarehouse.store.session import Session
from rvwarehouse.store.upkeep import check_blocks, check_tables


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
    files = []
    for path, recorded, holds_annotations in inventory.loaded_files(session):
        if remembered.may_open(session, path):
            files.append((path, recorded, checksum if holds_annotations else sha256_of))
        else:
            report.absent_files.append(f"{path} ({remembered.REFUSAL})")
    with progress.bar("Checking files", sum(_size(path) for path, _, _ in files)) as advance:
        for path, recorded, digest in files:
            try:
                found = digest(path) if path.is_file() else None  # a pipe would never end
            except OSError:
                found = None
            advance(_size(path))
            if found is None:
                report.absent_files.append(str(path))
                continue
            report.n_files += 1
            if found != recorded:
                report.changed_files.append(str(path))


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0
