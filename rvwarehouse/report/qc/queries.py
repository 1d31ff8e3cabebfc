"""The queries of `sql/qc/`, and the studies as they name them."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.arrays import Index
from rvwarehouse.store.sqltext import shipped
from rvwarehouse.store.studies import Study


@cache
def query(name: str) -> str:
    return (shipped("sql") / "qc" / f"{name}.sql").read_text(encoding="utf-8")


def ids(studies: Sequence[Study]) -> list[int]:
    return [study.study_id for study in studies]


def columns_of(study_ids: NDArray[np.integer], studies: Sequence[Study]) -> Index:
    """The place in `studies` of each ID."""
    places = np.zeros(max(ids(studies)) + 1, np.intp)
    places[ids(studies)] = range(len(studies))
    return places.take(study_ids)
