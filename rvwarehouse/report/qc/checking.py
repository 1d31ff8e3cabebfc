"""Run every check, a trait at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from rvwarehouse.report.qc.coverage import coverage_flags
from rvwarehouse.report.qc.flags import Flag, flag_table
from rvwarehouse.report.qc.frequencies import frequency_flags
from rvwarehouse.report.qc.queries import ids, query
from rvwarehouse.report.qc.sample import draw_sample
from rvwarehouse.report.qc.scale import inflation_flags, unit_flags
from rvwarehouse.report.qc.scores import score_flags
from rvwarehouse.report.qc.sites import site_flags
from rvwarehouse.report.qc.tables import min_mac, shared_table, study_table
from rvwarehouse.store.session import Session
from rvwarehouse.store.studies import Study, by_trait


@dataclass(frozen=True)
class QcReport:
    studies: pl.DataFrame  # a row a trait and study
    shared: pl.DataFrame  # a row a trait and ordered pair of studies
    flags: pl.DataFrame  # trait, study, check, figure, message


def check_studies(session: Session, traits: Sequence[str], names: Sequence[str]) -> QcReport:
    tables, shared, flags = [], [], list[Flag]()
    for studies in by_trait(session, traits, names).values():
        tables.append(study_table(session, studies))
        shared.append(shared_table(session, studies))
        flags += _flags(session, studies, tables[-1])
    return QcReport(pl.concat(tables), pl.concat(shared), flag_table(flags))


def _flags(session: Session, studies: Sequence[Study], table: pl.DataFrame) -> Iterator[Flag]:
    if len(studies) > 1:
        min_macs = [min_mac(n, cases) for n, cases in table.select("n", "cases").iter_rows()]
        sample = draw_sample(session, studies, min_macs)
        yield from site_flags(session, studies)
        yield from frequency_flags(sample)
        yield from unit_flags(session, studies)
        yield from score_flags(sample)
    yield from _repeated_files(session, studies)
    yield from coverage_flags(session, studies)
    yield from inflation_flags(session, studies, table)


def _repeated_files(session: Session, studies: Sequence[Study]) -> Iterator[Flag]:
    repeats = session.rows(query("repeated_files"), ids=ids(studies))
    for trait, study, other_trait, other_study in repeats:
        message = (
            f"The score file of {study} for {trait} is, byte for byte, that of {other_study} for "
            f"{other_trait}. One file was loaded as two traits."
        )
        yield Flag(trait, study, "duplicate", 1.0, message)
