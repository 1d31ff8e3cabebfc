"""Each member's share of a statistic that is a sum over members. A group's shares add up to 1."""

from collections.abc import Callable

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.gene_tests import vt
from rvwarehouse.stats.model import Stack, Tuning


def _of_burden(stack: Stack, weights: Floats) -> Floats:
    """Negative for a member that pulls the other way."""
    return _normalized(weights * stack.u)


def _of_skat(stack: Stack, weights: Floats) -> Floats:
    return _normalized((weights * stack.u) ** 2)


def _of_vt(stack: Stack, weights: Floats) -> Floats:
    """That of the burden at the best frequency threshold."""
    cutoff = np.asarray(vt.run(stack, weights, Tuning()).maf_cutoff)[:, None]
    return _normalized(weights * stack.u * (stack.maf <= cutoff))


def _normalized(terms: Floats) -> Floats:
    total = terms.sum(axis=1, keepdims=True)
    return terms / np.where(total != 0, total, np.nan) + 0.0  # no negative zero


SHARES: dict[str, Callable[[Stack, Floats], Floats]] = {
    "burden": _of_burden,
    "skat": _of_skat,
    "vt": _of_vt,
}
