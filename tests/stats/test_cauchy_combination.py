"""ACAT against its definition, evaluated with mpmath."""

import mpmath
import numpy as np
import pytest

from rvwarehouse.stats.tails.cauchy import cauchy_log_p


def by_definition(log_p, weights):
    with mpmath.workdps(60):
        terms = [mpmath.cot(mpmath.pi * mpmath.exp(each)) for each in log_p]
        mean = mpmath.fdot(weights, terms) / sum(weights)
        return float(mpmath.log(mpmath.atan2(1, mean) / mpmath.pi))


@pytest.mark.parametrize("depth", [0.01, 1, 10, 20, 22, 35, 700, 750, 5000, 1e7])
def test_matches_the_definition_at_any_depth(depth):
    log_p, weights = [-depth, -depth - 1, -0.002, -0.7, -3], [1, 0.2, 3, 1, 2]
    assert cauchy_log_p(log_p, weights) == pytest.approx(by_definition(log_p, weights), rel=1e-12)


@pytest.mark.parametrize("log_p", [0, -1e-9, -0.5, -5000, -np.inf])
def test_equal_p_values_come_back_unchanged(log_p):
    assert cauchy_log_p([log_p]) == pytest.approx(log_p, rel=1e-12)
    assert cauchy_log_p([log_p] * 3) == pytest.approx(log_p, rel=1e-12)


def test_a_p_of_one_does_not_wipe_out_a_signal():
    assert np.exp(cauchy_log_p(np.log([1e-8, 1]))) == pytest.approx(2e-8, rel=1e-4)


def test_missing_and_unweighted_entries_are_skipped():
    log_p = [[-3, np.nan, -9000], [np.nan, np.nan, -1], [np.nan] * 3]
    np.testing.assert_allclose(cauchy_log_p(log_p, [1, 1, 0]), [-3, np.nan, np.nan])
    assert np.isnan(cauchy_log_p([]))
