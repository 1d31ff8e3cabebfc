"""One test of a stack, with its p-values found as the request says: analytic, sampled, or both."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.analysis.binary import SADDLEPOINT
from rvwarehouse.analysis.notes import Notes
from rvwarehouse.analysis.requests import GroupRequest
from rvwarehouse.arrays import Floats
from rvwarehouse.stats.model import Stack, Tuning
from rvwarehouse.stats.monte_carlo import monte_carlo_p
from rvwarehouse.stats.registry import TESTS, GeneTest

DISAGREEMENT = "the analytic and Monte-Carlo p-values disagree by more than chance"
_MOST_STRETCH = 16.0


def test_stack(
    name: str, stack: Stack, weights: Floats, request: GroupRequest, *, brief: bool = False
) -> dict[str, Any]:
    """Result columns, with an entry a group. `brief` confirms nothing."""
    test, tuning = TESTS[name], request.tuning()
    outcome = test.run(stack, weights, tuning)
    outcome = replace(outcome, p_method=_named(outcome.p_method, stack))
    if request.method == "monte-carlo":
        level = math.inf
    elif request.confirm is not None and not brief:
        level = math.log(request.confirm)
    else:
        return dict(vars(outcome))

    p, se, draws = np.full((3, len(weights)), np.nan)
    capped, contradicted = np.zeros((2, len(weights)), np.bool_)
    for group in np.flatnonzero(outcome.log_p < level):
        alone = np.array([group])
        normal = replace(stack.subset(alone), carriers=None)
        if stack.carriers is not None:
            normal = _as_extreme(normal, weights[alone], test, tuning, outcome.log_p[group])
        statistic = test.statistic(normal, weights[alone], tuning)
        # One seed for all groups, so that no row depends on what else was tested.
        found = monte_carlo_p(statistic, normal.u[0], normal.v[0], request.sampling())
        p[group], se[group], draws[group] = found.p, found.se, found.draws
        capped[group] = found.capped
        contradicted[group] = request.confirm and found.contradicts(outcome.log_p[group])

    notes = Notes(len(weights))
    notes.add(capped, f"Monte Carlo hit the cap of {request.max_draws:,} draws")
    notes.add(contradicted, DISAGREEMENT)
    sampled = {"draws": draws, "p_se": se, "test_note": notes.to_array()}
    if request.confirm is not None:
        return {**vars(outcome), **sampled, "p_monte_carlo": p}
    method = _named("monte-carlo", stack)
    return {**vars(outcome), **sampled, "log_p": np.log(p), "p_method": method}


def _named(method: str | NDArray[np.str_], stack: Stack) -> str | NDArray[np.str_]:
    if stack.carriers is None:
        return method
    return np.where(method == "normal", SADDLEPOINT, np.strings.add(method, f"+{SADDLEPOINT}"))


def _as_extreme(
    stack: Stack, weights: Floats, test: GeneTest, tuning: Tuning, log_p: float
) -> Stack:
    """Monte Carlo draws normal scores, so it needs the statistic of the corrected ones.

    A test's p depends on the scores through its statistic alone: stretch them until p is the same.
    """
    from scipy.optimize import brentq

    def gap(stretch: float) -> float:
        return float(
            test.run(replace(stack, u=stack.u * stretch), weights, tuning).log_p[0] - log_p
        )

    if not gap(0) > 0 > gap(_MOST_STRETCH):
        return stack
    return replace(stack, u=stack.u * brentq(gap, 0, _MOST_STRETCH, xtol=1e-6))
