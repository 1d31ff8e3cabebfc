"""A finding, and whom to blame for one that is made of pairs of studies."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations
from typing import Literal, NamedTuple

import polars as pl

from rvwarehouse.report.prose import listed
from rvwarehouse.store.studies import Study

_NAMES_SHOWN = 4
_SCHEMA = pl.Schema(
    [
        *((name, pl.String()) for name in ("trait", "study", "check")),
        ("figure", pl.Float64()),
        ("message", pl.String()),
    ]
)


class Flag(NamedTuple):
    trait: str
    study: str
    check: str
    figure: float
    message: str


class Conflict(NamedTuple):
    """How one study differs from another, in words that make the first the subject."""

    figure: float
    message: str


Verdict = Conflict | Literal["agree", "unknown"]
Judge = Callable[[int, int], Verdict]  # of two studies, by their places


def blame(check: str, studies: Sequence[Study], judge: Judge) -> Iterator[Flag]:
    """Lay each conflict on the study that has less support from the rest, or on both."""
    conflicts, support = [], Counter[int]()
    for pair in combinations(range(len(studies)), 2):
        verdict = judge(*pair)
        if verdict == "agree":
            support.update(pair)
        elif verdict != "unknown":
            support.subtract(pair)
            conflicts += [pair, pair[::-1]]
    blamed = {i for i, j in conflicts if support[i] < support[j]}
    opponents = defaultdict(list)
    for i, j in conflicts:
        if j not in blamed or (i in blamed and support[i] <= support[j]):
            opponents[i].append(j)
    for i, others in opponents.items():
        others.sort(key=lambda j: -studies[j].n)
        conflict = judge(i, others[0])
        assert isinstance(conflict, Conflict)
        message = conflict.message
        if rest := [studies[j].name for j in others[1:]]:
            message += f" It differs from {listed(rest, _NAMES_SHOWN)} in the same way."
        if i not in blamed:
            message += " Either side may be at fault."
        yield Flag(studies[i].trait, studies[i].name, check, conflict.figure, message)


def flag_table(flags: Iterable[Flag]) -> pl.DataFrame:
    rows = pl.DataFrame([tuple(flag) for flag in flags], _SCHEMA, orient="row")
    return rows.sort("trait", "study", maintain_order=True)
