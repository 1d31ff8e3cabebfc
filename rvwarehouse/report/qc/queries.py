"""The queries of `sql/qc/`, and the ranges of keys that keep their answers small."""

from collections.abc import Sequence
from functools import cache

from rvwarehouse.store.session import Session
from rvwarehouse.store.sqltext import shipped
from rvwarehouse.store.studies import Study

_ROWS_A_RANGE = 1_000_000


@cache
def query(name: str) -> str:
    return (shipped("sql") / "qc" / f"{name}.sql").read_text(encoding="utf-8")


def ids(studies: Sequence[Study]) -> list[int]:
    return [study.study_id for study in studies]


def key_ranges(session: Session, studies: Sequence[Study]) -> list[tuple[int, int]]:
    """Ranges that hold about a million of the studies' rows each, and split no position."""
    return session.rows(query("key_ranges"), ids=ids(studies), rows=_ROWS_A_RANGE)
