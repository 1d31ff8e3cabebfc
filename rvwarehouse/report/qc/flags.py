"""A finding, and whom to blame for one that is made of pairs of studies."""

from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

_SCHEMA = pl.Schema(
    dict.fromkeys(("trait", "study", "check"), pl.String())
    | {"figure": pl.Float64(), "message": pl.String()}
)


class Flag(NamedTuple):
    trait: str
    study: str
    check: str
    figure: float
    message: str


def flag_table(flags: Iterable[Flag]) -> pl.DataFrame:
    rows = pl.DataFrame([tuple(flag) for flag in flags], _SCHEMA, orient="row")
    return rows.sort("trait", "study", maintain_order=True)
