"""One test of a stack, with its p-values found as the request says: analytic, sampled, or both."""

import math
from typing import Any

import numpy as np

from rvwarehouse.analysis.notes import Notes
from rvwarehouse.analysis.requests import GroupRequest
from rvwarehouse.stats.model import Floats, Stack
from rvwarehouse.stats.monte_carlo import monte_carlo_p
from rvwarehouse.stats.registry import TESTS

DISAGREEMENT = "the analytic and Monte-Carlo p-values disagree by more than chance"


def test_stack(
    name: str, stack: Stack, weights: Floats, request: GroupRequest, *, brief: bool = False
) -> dict[str, Any]:
    """Result columns, with an entry a group. `brief` confirms nothing."""
    test, tuning = TESTS[name], request.tuning()
    outcome = test.run(stack, weights, tuning)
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
        statistic = test.statistic(stack.subset(alone), weights[alone], tuning)
        # One seed for all groups, so that no row depends on what else was tested.
        found = monte_carlo_p(statistic, stack.u[group], stack.v[group], request.sampling())
        p[group], se[group], draws[group] = found.p, found.se, found.draws
        capped[group] = found.capped
        contradicted[group] = request.confirm and found.contradicts(outcome.log_p[group])

    notes = Notes(len(weights))
    notes.add(capped, f"Monte Carlo hit the cap of {request.max_draws:,} draws")
    notes.add(contradicted, DISAGREEMENT)
    sampled = {"draws": draws, "p_se": se, "test_note": notes.to_array()}
    if request.confirm is not None:
        return {**vars(outcome), **sampled, "p_monte_carlo": p}
    return {**vars(outcome), **sampled, "log_p": np.log(p), "p_method": "monte-carlo"}
