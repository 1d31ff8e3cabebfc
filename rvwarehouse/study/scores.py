"""Scores U = G'r / s2 and covariances V = Gc'Gc / s2, so that beta = U/V and Var(U) = V."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.errors import UsageError
from rvwarehouse.formats.raremetal.writer import CovarianceRows, is_polymorphic
from rvwarehouse.formats.summary import SCORE_SCHEMA
from rvwarehouse.study.genotypes import Genotypes
from rvwarehouse.study.traits import NullModel

DEFAULT_WINDOW = 1_000_000
_ROWS_PER_CHUNK = 512


def score_variants(genotypes: Genotypes, model: NullModel) -> pl.DataFrame:
    """A frame of `SCORE_SCHEMA`, with a row for every variant."""
    if len(model.residuals) != genotypes.n_people:
        raise UsageError(
            f"{genotypes.n_people} people have genotypes, but {len(model.residuals)} the trait."
        )
    products = np.asarray(genotypes.imputed @ model.residuals)
    products[genotypes.sums_of_squares == 0] = 0  # and not the rounding error of a sum
    scores = genotypes.variants.with_columns(
        u=pl.Series(products / model.variance),
        v=pl.Series(genotypes.sums_of_squares / model.variance),
    )
    return scores.match_to_schema(SCORE_SCHEMA, missing_columns="insert")


def covariance_rows(
    genotypes: Genotypes, model: NullModel, window: int = DEFAULT_WINDOW
) -> Iterator[CovarianceRows]:
    """V between each polymorphic variant and those up to `window` bases after it."""
    if window < 0:
        raise UsageError(f"The covariance window cannot be negative, as {window} is.")
    polymorphic = genotypes.variants.with_row_index("row").filter(is_polymorphic())
    for variants in polymorphic.partition_by("chrom"):
        rows, positions = variants["row"].to_numpy(), variants["pos"].to_numpy()
        window_ends = np.searchsorted(positions, positions + window, side="right")
        for start in range(0, len(rows), _ROWS_PER_CHUNK):
            ends = window_ends[start : start + _ROWS_PER_CHUNK] - start
            reached = slice(start, start + ends[-1])
            products = _centred_products(genotypes, rows[reached][: len(ends)], rows[reached])
            own, other = np.arange(len(ends)), np.arange(ends[-1])
            in_window = (other >= own[:, None]) & (other < ends[:, None])
            values = products[in_window] / model.variance
            yield CovarianceRows(variants["chrom"][0], positions[reached], ends - own, values)


def _centred_products(
    genotypes: Genotypes, rows: NDArray[np.integer], others: NDArray[np.integer]
) -> NDArray[np.float64]:
    """Gc'Gc, centred after the product so that G stays sparse."""
    imputed, means = genotypes.imputed, genotypes.means
    products: NDArray[np.float64] = (imputed[rows] @ imputed[others].T).toarray()
    products -= genotypes.n_people * np.outer(means[rows], means[others])
    return products
