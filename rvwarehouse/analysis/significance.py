"""Which results are significant, and whether the rest look null."""

from statistics import NormalDist

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

ALPHA = 0.05
_DERIVED = ("study", "left_out")


def tested(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with a p-value, less those of one study or with something left out."""
    whole = (pl.col(name).is_null() for name in _DERIVED if name in rows)
    return rows.filter(pl.col("mlog10p").is_not_nan(), *whole)


def unit_of(rows: pl.DataFrame) -> str:
    """The column that names what was tested. Single variants have a `gene` too."""
    return "variant" if "variant" in rows else "gene"


def threshold(n_tested: int) -> float:
    return ALPHA / max(n_tested, 1)


def bonferroni(rows: pl.DataFrame) -> float:
    """0.05 over the genes, or single variants, that have a p-value. For rows of one trait."""
    return threshold(tested(rows)[unit_of(rows)].n_unique())


def hits(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows past their own trait's threshold, in the order given."""
    n_tested = pl.col(unit_of(rows)).n_unique().over("trait")
    return tested(rows).filter(pl.col("mlog10p") > (n_tested / ALPHA).log10())


def genomic_control(mlog10p: ArrayLike) -> float:
    """Lambda: the chi-square (1 df) of the median p over that of 0.5. NaN with no p-value."""
    values = np.asarray(mlog10p, np.float64)
    values = values[~np.isnan(values)]
    if not values.size:
        return float("nan")
    middle = np.quantile(values, 0.5, method="lower"), np.quantile(values, 0.5, method="higher")
    return float(np.mean([_chi_square(depth) for depth in middle]) / _chi_square(np.log10(2)))


def _chi_square(mlog10p: float) -> float:
    if mlog10p < 300:
        return NormalDist().inv_cdf(10.0**-mlog10p / 2) ** 2
    from scipy.special import ndtri_exp

    return float(ndtri_exp(-mlog10p * np.log(10) - np.log(2)) ** 2)
