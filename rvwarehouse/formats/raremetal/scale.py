"""The scale of a file's scores, judged against its genotype counts."""

import math

import numpy as np
import polars as pl

from rvwarehouse.formats.raremetal.header import RVTESTS, FileHeader

_FIRST_CANONICAL_RELEASE = 20140723
_SCALE_TOLERANCE = 0.1  # in logs: covariates take a little off each variance


def observed_precision(rows: pl.DataFrame) -> float | None:
    """V over the genotypes' sum of squares, which is 1/s2; None where no counts show it."""
    ratios = (rows["v"] / rows["squares"]).filter(rows["v"] > 0).drop_nulls()
    return float(np.median(ratios.to_numpy())) if len(ratios) else None


def old_scale_factor(header: FileHeader, rows: pl.DataFrame) -> tuple[float, str | None]:
    """How many times too large U and SQRT_V are in a quantitative file, and what to say of it.

    The earliest rvtests wrote V = s2 G'G, where later releases write G'G / s2.
    """
    if header.program != RVTESTS or (header.release_date or 0) >= _FIRST_CANONICAL_RELEASE:
        return 1.0, None
    ratio, s2 = observed_precision(rows), header.residual_variance or header.trait_variance
    if ratio and s2:
        from_canonical, from_old = abs(math.log(ratio * s2)), abs(math.log(ratio / s2))
        if from_canonical <= min(from_old, _SCALE_TOLERANCE):
            return 1.0, None
        if from_old <= _SCALE_TOLERANCE:
            factor = header.residual_variance or ratio
            return factor, (
                f"the scores are on the scale of rvtests before {_FIRST_CANONICAL_RELEASE}; "
                f"U was divided by the residual variance, {factor:.6g}, and V by its square"
            )
    return 1.0, (
        f"the scale of the scores is unverified: rvtests before {_FIRST_CANONICAL_RELEASE} used "
        "another, and the header and counts do not tell which this is. They were taken as written"
    )
