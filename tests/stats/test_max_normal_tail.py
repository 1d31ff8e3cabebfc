import numpy as np
import pytest
from scipy import special, stats

from rvwarehouse.stats import max_normal_log_p, normal_log_p
from rvwarehouse.stats.tails import points


def nested(variances):
    """The correlations of running sums of independent terms."""
    total = np.cumsum(variances)
    return np.sqrt(np.minimum.outer(total, total) / np.maximum.outer(total, total))


def nested_log_p(t, variances):
    """Running sums are a Markov chain: integrate its first passage step by step."""
    x, weights = (t * part for part in special.roots_legendre(500))
    density, p = stats.norm.pdf(x), 2 * special.ndtr(-t)
    for rho in np.diagonal(nested(variances), 1):
        sd, mass = np.sqrt(1 - rho**2), density * weights
        p += 2 * mass @ special.ndtr((rho * x - t) / sd)
        density = np.exp(-(((x[:, None] - rho * x) / sd) ** 2) / 2) @ mass / sd / np.sqrt(2 * np.pi)
    return np.log(p)


def equicorrelated_log_p(t, size, rho):
    """Given their common part, the variables are independent."""
    x, step = np.linspace(0, t + 10, 400_001, retstep=True)
    x += step / 2  # midpoints of the positive half
    centre, sd = np.sqrt(rho) * x, np.sqrt(1 - rho)
    one = np.logaddexp(special.log_ndtr((centre - t) / sd), special.log_ndtr((-centre - t) / sd))
    chance = np.exp(np.clip(one, -100, -1e-15))
    some = one + np.log(-np.expm1(size * np.log1p(-chance)) / chance)
    return special.logsumexp(some + stats.norm.logpdf(x)) + np.log(2 * step)


def in_promised_errors(actual, expected):
    return np.expm1(actual - expected) / np.where(np.array(expected) < np.log(1e-3), 0.003, 0.02)


def assert_within_promise(errors):
    assert np.sqrt(np.mean(np.square(errors))) < 1
    assert np.abs(errors).max() < 3


def test_nested_sums_against_quadrature():
    t, errors = [0.3, 1, 1.7, 2.2, 2.8, 3.4, 4.5, 9], []
    for size in (2, 3, 7, 20, 60):
        variances = np.sort(np.random.default_rng(size).lognormal(size=size))
        expected = [nested_log_p(x, variances) for x in t]
        errors.append(in_promised_errors(max_normal_log_p(t, nested(variances)), expected))
    assert_within_promise(errors)


def test_equal_correlations_at_any_depth():
    t, errors = [1, 2.5, 4, 10, 39, 60, 300], []
    for size, rho in [(2, 0.5), (5, 0), (5, 0.9), (12, 0.999), (4, 0.99999)]:
        signs = np.resize([1, -1, -1], size)
        correlation = (rho + (1 - rho) * np.eye(size)) * np.outer(signs, signs)
        expected = [equicorrelated_log_p(x, size, rho) for x in t]
        errors.append(in_promised_errors(max_normal_log_p(t, correlation), expected))
    assert_within_promise(errors)


def test_a_rounded_singular_matrix_against_plain_sampling():
    random = np.random.default_rng(0)
    factor = random.normal(size=(12, 3))
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    largest = np.abs(factor @ random.normal(size=(3, 1_000_000))).max(axis=0)
    t = np.array([1, 2, 2.5, 3])
    expected = np.log((largest >= t[:, None]).mean(axis=1))
    actual = max_normal_log_p(t, (factor @ factor.T).round(6))
    assert_within_promise(in_promised_errors(actual, expected))


@pytest.mark.parametrize("signs", [[1], [1] * 6, [1, -1, -1, 1]])
def test_copies_of_one_variable(signs):
    t = np.array([0, 0.5, 2, 5, 37, 200, 1e5])
    actual = max_normal_log_p(t, np.outer(signs, signs))
    assert_within_promise(in_promised_errors(actual, normal_log_p(t)))


def test_bounds_and_edges():
    t = np.linspace(0, 8, 60)
    log_p = max_normal_log_p(-t, nested(np.ones(5)))
    assert (log_p >= normal_log_p(t)).all()
    assert (log_p <= np.minimum(normal_log_p(t) + np.log(5), 0)).all()
    np.testing.assert_equal(max_normal_log_p([np.nan, np.inf], np.eye(2)), [np.nan, -np.inf])


@pytest.mark.parametrize("matrix", [np.eye(6), np.ones((6, 6)), nested([1, 0, 2, 2, 0, 1])])
def test_neighbours_and_last_digits_change_nothing(matrix):
    t = np.array([0.5, 1.5, 2.5, 4, 20])
    together = max_normal_log_p(t, matrix)
    assert together.tolist() == [max_normal_log_p(x, matrix) for x in t]
    noise = np.random.default_rng(0).normal(size=(6, 6)) * 1e-12
    nudged = max_normal_log_p(t, matrix + (noise + noise.T) * (1 - np.eye(6)))
    np.testing.assert_allclose(nudged, together, rtol=0, atol=1e-4)


def test_the_points_are_sobol_points():
    ours = np.hstack([points.sobol_integers(block) for block in range(18)]).T / 2**30
    theirs = stats.qmc.Sobol(ours.shape[1], scramble=False).random(len(ours))
    assert set(map(tuple, ours)) == set(map(tuple, theirs))
