"""A quadratic form's tail as a table, for statistics that are evaluated on millions of draws."""

from collections.abc import Callable

import numpy as np

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.tails.quadratic import quadratic_log_p, quadratic_quantile

_STEPS = 512
# No feasible number of draws reaches this far.
_DEEPEST_LOG_P = -50.0


def tabulate_tail(eigenvalues: Floats) -> Callable[[Floats], Floats]:
    """log p as a function of q, interpolated in sqrt(q). Past the table's end it keeps falling."""
    end = np.sqrt(quadratic_quantile(np.array([_DEEPEST_LOG_P]), eigenvalues[None])[0])
    log_p = quadratic_log_p(np.linspace(0, end, _STEPS + 1) ** 2, eigenvalues)
    slopes = np.diff(log_p)

    def look_up(q: Floats) -> Floats:
        place = np.sqrt(q) * (_STEPS / end)
        cell = np.minimum(place, _STEPS - 1).astype(np.intp)
        found: Floats = log_p[cell] + (place - cell) * slopes[cell]
        return found

    return look_up
