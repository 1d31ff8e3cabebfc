"""How far chance alone can take a figure."""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

FALSE_ALARM = 1e-3  # for one check of one trait, over all its studies or pairs


def normal_limit(comparisons: float) -> float:
    return -NormalDist().inv_cdf(FALSE_ALARM / comparisons)


def margin_of_mean(
    sums: NDArray[np.number], sizes: NDArray[np.number], sd: float, comparisons: int
) -> float:
    """How far chance can raise a mean over variants, given its sums and sizes in each megabase.

    LD ties the variants of a megabase together, so the error is taken from the spread between
    megabases. It is never less than for independent variants of standard deviation `sd`.
    """
    from scipy.special import stdtrit

    blocks, total = len(sizes), float(sizes.sum())
    if blocks < 2:
        return math.inf
    deviations = sums - sizes * (sums.sum() / total)
    between = math.sqrt((deviations**2).sum() * blocks / (blocks - 1)) / total
    error = max(between, sd / math.sqrt(total))
    return -float(stdtrit(blocks - 1, FALSE_ALARM / comparisons)) * error
