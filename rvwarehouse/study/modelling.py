"""Each trait's null model, on the matched samples that have the trait and every covariate."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.errors import UsageError
from rvwarehouse.study.covariates import Covariate
from rvwarehouse.study.fitting import fit
from rvwarehouse.study.null_model import NullModel
from rvwarehouse.study.phenotypes import Trait


@dataclass(frozen=True)
class TraitReport:
    """Who was analyzed for a trait, and how."""

    trait: str
    n: int
    n_cases: int | None
    coding: str | None  # of a binary trait, in words
    covariates: tuple[str, ...]
    categorical: tuple[str, ...]
    residuals: bool
    inverse_normal: bool
    lacking: dict[str, int]  # the matched samples left out, by the first value that they lack


def model_trait(
    trait: Trait, covariates: Sequence[Covariate], *, residuals: bool, inverse_normal: bool
) -> tuple[NullModel, TraitReport, list[str]]:
    """The model's `people` are places among the matched samples."""
    lacking, complete = {}, np.ones(len(trait.values), dtype=bool)
    gaps = [(trait.name, np.isnan(trait.values)), *((c.name, c.missing()) for c in covariates)]
    for name, missing in gaps:
        if lost := np.count_nonzero(complete & missing):
            lacking[name] = int(lost)
        complete &= ~missing
    if not complete.any():
        counts = ", ".join(f"{number:,} lack {name}" for name, number in lacking.items())
        raise UsageError(f"No matched sample can be analyzed for {trait.name}: {counts}.")
    if any(each.name == trait.name for one in covariates for each in one.factors):
        raise UsageError(f"{trait.name} is both a trait and a covariate; see --covariates.")

    people, binary = np.flatnonzero(complete), trait.coding is not None
    columns = {covariate.name: covariate.columns(people) for covariate in covariates}
    design = {name: values for each in columns.values() for name, values in each.items()}
    model = fit(
        _fit_for_file_names(trait.name),
        trait.values[people],
        design,
        people=people,
        binary=binary,
        residuals_first=residuals and not binary,
        inverse_normal=inverse_normal and not binary,
    )
    warnings = list(_dropped(design, model))
    if binary and (residuals or inverse_normal):
        warnings.append(
            f"{trait.name} is binary, so --residuals and --inverse-normal do not apply to it."
        )
    # The names of categories are the study's own, and stay out of the files that it shares.
    kept = [each for each in covariates if set(columns[each.name]) & set(model.covariates)]
    report = TraitReport(
        trait=model.trait,
        n=len(people),
        n_cases=int(model.raw.sum()) if binary else None,
        coding=trait.coding,
        covariates=tuple(each.name for each in kept),
        categorical=tuple(each.name for each in kept if each.is_categorical),
        residuals=model.residuals_first,
        inverse_normal=model.inverse_normal,
        lacking=lacking,
    )
    return replace(model, covariates=report.covariates), report, warnings


def _fit_for_file_names(title: str) -> str:
    return re.sub(r"[^\w+-]+", "_", title).strip("_") or "trait"


def _dropped(design: dict[str, Floats], model: NullModel) -> Iterator[str]:
    for name, values in design.items():
        if name not in model.covariates:
            why = "constant" if np.ptp(values) == 0 else "collinear with those before it"
            yield f"{model.trait}: the covariate {name} is {why}, and is dropped."
