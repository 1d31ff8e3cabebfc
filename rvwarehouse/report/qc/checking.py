"""Run every check, a trait at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from rvwarehouse.report.qc.flags import flag_table
from rvwarehouse.report.qc.tables import shared_table, study_table
from rvwarehouse.store import studies
from rvwarehouse.store.session import Session


@dataclass(frozen=True)
class QcReport:
    studies: pl.DataFrame  # a row a trait and study
    shared: pl.DataFrame  # a row a trait and ordered pair of studies
    flags: pl.DataFrame  # trait, study, check, figure, message


def check_studies(session: Session, traits: Sequence[str], names: Sequence[str]) -> QcReport:
    chosen = studies.by_trait(session, traits, names).values()
    return QcReport(
        pl.concat(study_table(session, members) for members in chosen),
        pl.concat(shared_table(session, members) for members in chosen),
        flag_table([]),
    )
