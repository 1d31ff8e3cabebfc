"""The value of a test's statistic at which the product's p-value is alpha."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.model import Stack, Statistic
from verification.groups import Method

_TOLERANCE = 0.01  # of log p at the last evaluation, which one more step then improves on
_MOST_STEPS = 20


def critical_values(
    method: Method, stack: Stack, statistic: Statistic, alphas: Sequence[float]
) -> Floats:
    """Stretch a vector of scores until its p is each alpha, and take the statistic there.

    Every test's p depends on the scores through its statistic alone, so any direction serves.
    -log p is nearly straight in the square of the stretch, which suits the secant method.
    """
    v = stack.v[0]
    direction = v.sum(axis=1)[None] / np.sqrt(v.sum())  # the plain burden's z is 1 here

    def depth(square: float) -> float:
        return -method.log_p(replace(stack, u=direction * np.sqrt(square)))[0]

    values, square = [], 16.0
    reached = depth(square)
    slope = reached / square
    for target in -np.log(alphas):
        for _ in range(_MOST_STEPS):
            step = np.clip((target - reached) / max(slope, 1e-9), -square / 2, 2 * square)
            if abs(target - reached) < _TOLERANCE:
                break
            square, before = square + step, reached
            reached = depth(square)
            slope = (reached - before) / step
        else:
            raise ArithmeticError(f"No critical value of {method.label} was found.")
        values.append(statistic(direction * np.sqrt(square + step))[0])
    return np.array(values)
