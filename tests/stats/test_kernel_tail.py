import math

import numpy as np
import pytest
from scipy import stats

from rvwarehouse.errors import UsageError
from rvwarehouse.stats import kernel_log_p, normal_log_p


def scores_and_covariance(rank, strength=1.0):
    random = np.random.default_rng(rank)
    root = random.normal(size=(6, rank))
    root[2] = 0
    return strength * root @ random.normal(size=rank), root @ root.T


@pytest.mark.parametrize("rank", [1, 3, 5])
@pytest.mark.parametrize("strength", [0.5, 3, 100])
def test_a_kernel_of_rank_one_is_a_burden(rank, strength):
    u, v = scores_and_covariance(rank, strength)
    w = np.array([1, -2, 5, 0.5, 0, 3])
    expected = normal_log_p(w @ u / np.sqrt(w @ v @ w))
    assert kernel_log_p(np.outer(w, w), u, v) == pytest.approx(expected)


@pytest.mark.parametrize("rank", [1, 3, 5])
def test_the_inverse_of_v_gives_a_chi_square(rank):
    u, v = scores_and_covariance(rank, 4)
    inverse = np.linalg.pinv(v, rcond=1e-10)
    assert kernel_log_p(inverse, u, v) == pytest.approx(stats.chi2.logsf(u @ inverse @ u, rank))


def test_a_dense_kernel_against_simulated_scores():
    u, v = scores_and_covariance(4, 1.5)
    kernel = 0.6 ** np.abs(np.subtract.outer(np.arange(6), np.arange(6)))
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(6), v, 200_000)
    exceeded = int((((draws @ kernel) * draws).sum(axis=1) >= u @ kernel @ u).sum())
    assert stats.binomtest(exceeded, len(draws), math.exp(kernel_log_p(kernel, u, v))).pvalue > 1e-3


def test_a_form_with_no_variance_has_no_p():
    assert math.isnan(kernel_log_p(np.eye(2), [0, 0], np.zeros((2, 2))))
    assert math.isnan(kernel_log_p([[1, -1], [-1, 1]], [2, 2.000001], np.ones((2, 2))))


@pytest.mark.parametrize(
    ("kernel", "cause"),
    [([1, 1], "shape"), ([[1, 1], [0, 1]], "symmetric"), ([[0, 1], [1, 0]], "semi-definite")],
)
def test_a_bad_kernel_is_refused(kernel, cause):
    with pytest.raises(UsageError, match=cause):
        kernel_log_p(kernel, [1, 2], np.eye(2))
