import mpmath
import numpy as np
import pytest

from rvwarehouse.stats import normal_log_p, quadratic_log_p

TOLERANCE = 1e-6  # in natural logs


def chi_square_log_p(q, df):
    return float(mpmath.log(mpmath.gammainc(df / 2, q / 2, mpmath.inf, regularized=True)))


def paired_log_p(q, values):
    """Each eigenvalue taken twice gives a sum of exponentials."""
    with mpmath.workdps(300):
        values = [mpmath.mpf(value) for value in values]
        terms = (
            mpmath.exp(-q / (2 * a)) * mpmath.fprod(a / (a - b) for b in values if b != a)
            for a in values
        )
        return float(mpmath.log(mpmath.fsum(terms)))


@pytest.mark.parametrize("z", [0, 1e-3, -1.96, 10, 38.5, -1000])
def test_normal_tail(z):
    assert normal_log_p(z) == pytest.approx(chi_square_log_p(z * z, 1), rel=1e-12, abs=1e-15)


@pytest.mark.parametrize("df", [1, 2, 3, 7, 50, 1000, 10_000])
def test_equal_eigenvalues_give_a_chi_square(df):
    deviations = np.array([-3, -0.5, -1e-9, 0, 1e-9, 0.5, 3, 10, 100, 3000])
    q = np.concatenate([[1e-12, 1e-3, 1e7], df + deviations * np.sqrt(2 * df)])
    q = q[q > 0]
    expected = [chi_square_log_p(x, df) for x in q]
    actual = quadratic_log_p(q * 0.3, np.full(df, 0.3))
    np.testing.assert_allclose(actual, expected, rtol=0, atol=TOLERANCE)


@pytest.mark.parametrize("decades", [0.01, 1, 4, 16])
@pytest.mark.parametrize("count", [2, 5, 40])
def test_unequal_eigenvalues(count, decades):
    values = 10 ** -np.random.default_rng(count).uniform(0, decades, count)
    q = 2 * values.sum() * np.array([1e-6, 0.01, 0.3, 0.9, 1, 1.1, 2, 10, 100, 1e4])
    expected = [paired_log_p(x, values) for x in q]
    actual = quadratic_log_p(q, np.repeat(values, 2))
    np.testing.assert_allclose(actual, expected, rtol=0, atol=TOLERANCE)


@pytest.mark.parametrize("small", [1e-5, 1e-3, 0.01, 0.1, 0.5])
@pytest.mark.parametrize("count", [30, 9998])
def test_one_large_pair_among_many_small_eigenvalues(count, small):
    def upper_gamma(x):
        return mpmath.gammainc(count // 2, x, mpmath.inf, regularized=True)

    def exact(q):
        above = upper_gamma(q * (1 / mpmath.mpf(small) - 1) / 2)
        tilted = mpmath.exp(-q / 2) * mpmath.mpf(1 - small) ** (-count / 2) * (1 - above)
        alone = upper_gamma(q / small / 2)
        return float(mpmath.log(tilted + alone))

    sd = np.sqrt(4 + 2 * count * small**2)
    q = 2 + count * small + sd * np.array([-0.99, -0.5, 0.01, 1, 3, 10, 1000])
    with mpmath.workdps(600):
        expected = [exact(mpmath.mpf(x)) for x in q]
    actual = quadratic_log_p(q, [1, 1, *[small] * count])
    np.testing.assert_allclose(actual, expected, rtol=0, atol=TOLERANCE)


def test_edges():
    assert quadratic_log_p([0, -1, 1e-300, np.inf], [1, 2]).tolist() == [0, 0, 0, -np.inf]
    assert quadratic_log_p(1e30, [1, 1]) == pytest.approx(-5e29)
    assert np.isnan(quadratic_log_p([1, np.nan], [[0, 0], [1, 1]])).all()
    assert quadratic_log_p(9, [0, 2, -1e-9, 1]) == pytest.approx(quadratic_log_p(9, [2, 1]))
    assert quadratic_log_p(np.empty(0), np.empty((0, 3))).shape == (0,)
