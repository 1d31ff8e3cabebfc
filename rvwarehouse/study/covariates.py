"""Covariates as people write them (age, age^2, age*sex, PC1-PC10), as columns of a design."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from rvwarehouse.arrays import Flags, Floats, Index
from rvwarehouse.errors import UsageError
from rvwarehouse.study.phenotypes import Cohort

_RANGE = re.compile(r"(.*\D)(\d{1,3})-\1?(\d{1,3})", re.IGNORECASE)
_POWER = re.compile(r"(.+?)\s*\^\s*([1-9])")
_MOST_CATEGORIES = 1000


@dataclass(frozen=True)
class Covariate:
    """A product of columns, each of numbers or of categories, over the matched samples."""

    factors: tuple[pl.Series, ...]

    @property
    def name(self) -> str:
        return "*".join(factor.name for factor in self.factors)

    @property
    def is_categorical(self) -> bool:
        return any(factor.dtype == pl.String for factor in self.factors)

    def missing(self) -> Flags:
        return np.asarray(np.any([each.is_null().to_numpy() for each in self.factors], axis=0))

    def columns(self, people: Index) -> dict[str, Floats]:
        first, *others = (_columns(factor.gather(people)) for factor in self.factors)
        for other in others:
            first = {f"{a}*{b}": x * y for a, x in first.items() for b, y in other.items()}
        return first


def read_covariates(
    terms: Iterable[str], cohort: Cohort, categorical: Sequence[str], sex: pl.Series
) -> list[Covariate]:
    """`sex` serves where no column has that name."""
    categories = {cohort.column("covariate", name).name for name in categorical}

    def column(name: str) -> pl.Series:
        if name.casefold() == "sex" and cohort.find(name) is None and sex.count():
            return sex.cast(pl.Float64)
        found = cohort.column("covariate", name)
        return found.as_covariate(found.name in categories)

    def factor(text: str) -> pl.Series:
        if cohort.find(text) or not (power := _POWER.fullmatch(text)):
            return column(text)
        base = column(power[1])
        if base.dtype == pl.String:
            raise UsageError(f"{base.name} holds categories, so {text} has no meaning.")
        return (base ** int(power[2])).alias(f"{base.name}^{power[2]}")

    covariates = {}
    for term in _spelled_out(terms, cohort):
        parts = [term] if cohort.find(term) else term.split("*")
        covariate = Covariate(tuple(factor(part.strip()) for part in parts))
        covariates[covariate.name] = covariate
    if unused := categories - {each.name for one in covariates.values() for each in one.factors}:
        raise UsageError(f"--categorical names {min(unused)}, which is not among the covariates.")
    return list(covariates.values())


def _spelled_out(terms: Iterable[str], cohort: Cohort) -> Iterator[str]:
    for term in terms:
        span = _RANGE.fullmatch(term)
        is_title = any(term in file.titles.values() for file, _ in cohort.files)
        if span and not is_title and int(span[2]) < int(span[3]):
            numbers = range(int(span[2]), int(span[3]) + 1)
            yield from (f"{span[1]}{number:0{len(span[2])}}" for number in numbers)
        else:
            yield term


def _columns(values: pl.Series) -> dict[str, Floats]:
    """Numbers as they are; for categories, an indicator of each but the commonest."""
    if values.dtype != pl.String:
        return {values.name: values.to_numpy()}
    levels, level, counts = np.unique(
        values.to_numpy().astype(str), return_inverse=True, return_counts=True
    )
    if len(levels) == 1:
        return {values.name: np.ones(len(values))}
    if len(levels) > min(len(values) / 2, _MOST_CATEGORIES):
        raise UsageError(
            f"The covariate {values.name} is read as categories, such as '{levels[0]}', and has "
            f"too many: {len(levels):,} among {len(values):,} samples."
        )
    return {
        f"{values.name}={name}": (level == place).astype(np.float64)
        for place, name in enumerate(levels)
        if place != counts.argmax()
    }
