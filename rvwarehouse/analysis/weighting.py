"""Weightings: products of frequency schemes, the mask's own weights, and annotation columns."""

from collections.abc import Iterable

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.arrays import Floats
from rvwarehouse.errors import UsageError
from rvwarehouse.stats.weights import frequency_weights
from rvwarehouse.store.annotations import values
from rvwarehouse.store.session import Session

MASK_WEIGHTS = "mask"
_COLUMN = "column:"


def known_weights(typed: str) -> str:
    """The name under which a weighting shows in the rows."""
    factors = [factor.strip().lower() for factor in typed.split("*")]
    factors = [MASK_WEIGHTS if factor == "weight" else factor for factor in factors]
    for factor in factors:
        if _member_column(factor) is None:
            try:
                frequency_weights(factor, np.array([0.01]))
            except UsageError as error:
                raise UsageError(
                    f"{error} Give '{MASK_WEIGHTS}' for the mask's own weights, column:NAME for "
                    "an annotation, or a product, such as 'column:cadd_phred*beta'."
                ) from None
    return "*".join(factors)


def needs_mask(weighting: str) -> bool:
    return MASK_WEIGHTS in weighting.split("*")


def columns_of(weightings: Iterable[str]) -> list[str]:
    """The annotation columns that the weightings read."""
    factors = dict.fromkeys(factor for name in weightings for factor in name.split("*"))
    return [factor.removeprefix(_COLUMN) for factor in factors if factor.startswith(_COLUMN)]


def with_columns(
    session: Session, labels: pl.DataFrame, members: pl.DataFrame, weightings: Iterable[str]
) -> pl.DataFrame:
    """The members, with the annotations that the weightings read."""
    for name in columns_of(weightings):
        placed = members.join(labels.select("group", "gene"), on="group", maintain_order="left")
        numbers = values.numbers(session, name, placed.select("gene", "variant"))
        members = members.with_columns(numbers.alias(_COLUMN + name))
    return members


def weights_of(members: pl.DataFrame, weighting: str) -> Floats:
    """Each member's weight. It is NaN where a factor is missing."""
    weights = np.ones(members.height)
    for factor in weighting.split("*"):
        if (column := _member_column(factor)) is None:
            weights *= frequency_weights(factor, members["maf"].to_numpy())
        else:
            values = members[column].cast(pl.Float64).to_numpy()
            weights *= np.where(np.isfinite(values), values, np.nan)
    return weights


def missing_notes(counts: NDArray[np.integer]) -> NDArray[np.object_]:
    return np.array(
        [f"{n} with no weight left out" if n else None for n in counts.tolist()], object
    )


def _member_column(factor: str) -> str | None:
    if factor == MASK_WEIGHTS:
        return "weight"
    return factor if factor.startswith(_COLUMN) else None
