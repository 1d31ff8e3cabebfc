"""One path for a whole grid of forms: it is right, or it says that it does not know."""

import numpy as np
import pytest
from scipy import integrate, stats

from rvwarehouse.stats import quadratic_log_p
from rvwarehouse.stats.tails.between import between_log_p
from rvwarehouse.stats.tails.quadratic import quadratic_quantile

SHARES = np.array([0, 0.01, 0.1, 0.5, 1])
DEPTHS = [1e-30, 1e-6, 2e-4, 0.01, 0.5, 0.99, 0.9998, 1 - 1e-9]


def convolved(q, weight, freedom):
    """P(weight * Z^2 + chi-square >= q), by integrating over Z."""
    edge = np.sqrt(q / weight)
    inside, _ = integrate.quad(
        lambda z: 2 * stats.norm.pdf(z) * stats.chi2.sf(q - weight * z * z, freedom),
        *(0, edge),
        epsabs=1e-13,
        epsrel=1e-13,
    )
    return inside + 2 * stats.norm.sf(edge)


@pytest.mark.parametrize("size", [5, 100, 1000])
@pytest.mark.parametrize("p", [2e-4, 0.05, 0.9])
def test_independent_variants_against_a_convolution(size, p):
    spectra = np.ones((len(SHARES), size))
    spectra[:, 0] += size * SHARES
    q = quadratic_quantile(np.full(len(SHARES), np.log(p)), spectra)
    [found] = np.exp(between_log_p(q[None], SHARES, spectra[:1], spectra[-1:]))
    expected = [convolved(*each, size - 1) for each in zip(q, spectra[:, 0], strict=True)]
    assert found == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("size", [2, 7, 60, 300])
@pytest.mark.parametrize("spread", [0, 1, 5])
@pytest.mark.parametrize("added", [1e-6, 1, 1e3, 1e8])
def test_any_answer_is_that_of_the_saddle_point_path(size, spread, added):
    rng = np.random.default_rng(size)
    sd, vector = np.exp(spread * rng.normal(size=size)), rng.normal(size=size)
    square = added * np.outer(sd * vector, sd * vector)
    spectra = np.linalg.eigvalsh(np.diag(sd**2) + SHARES[:, None, None] * square)
    for p in DEPTHS:
        q = quadratic_quantile(np.full(len(SHARES), np.log(p)), spectra)
        [found] = between_log_p(q[None], SHARES, spectra[:1], spectra[-1:])
        known = ~np.isnan(found)
        assert found[known] == pytest.approx(quadratic_log_p(q, spectra)[known], abs=2e-7)
        if not 1e-4 < p < 1 - 1e-4:
            assert not known.any()
        elif p <= 0.5 and added <= 1:
            assert known.all()


def test_no_variance_gives_no_answer():
    nothing = np.zeros((1, 3))
    assert np.isnan(between_log_p(np.zeros((1, len(SHARES))), SHARES, nothing, nothing)).all()
