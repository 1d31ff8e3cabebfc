"""Correlations that were rounded to a byte, or left out when small."""

import numpy as np
import pytest

from rvwarehouse.analysis.conditional.coarse_ld import project_roughly
from rvwarehouse.analysis.pooling import Scores
from rvwarehouse.stats.projection import project

ERROR = 1 / 256


def burden_z(rest):
    variance = rest.v.sum(axis=(1, 2))
    return rest.u.sum(axis=1) / np.sqrt(np.where(variance > 1e-12, variance, np.inf))


def null_after_conditioning(members, given, z, draws=4000):
    """The arguments of `project`. Rows are unit vectors, whose products are the correlations."""
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(draws, members.shape[-1])) + z * given[..., 0, :]
    members, given = (np.broadcast_to(x, (draws, *x.shape[-2:])) for x in (members, given))
    u, given_u = ((x @ noise[:, :, None])[:, :, 0] for x in (members, given))
    rounded = [np.round(x @ given.mT * 128) / 128 for x in (given, members)]
    return u, members @ members.mT, given_u, *rounded


def unit(x):
    return x / np.linalg.norm(x, axis=-1, keepdims=True)


def near_proxies(count):
    r = np.linspace(0.95, 0.9999, 4000)
    members = np.stack([r, np.sqrt(1 - r**2)], axis=1)[:, None, :].repeat(count, axis=1)
    return members, np.array([[1.0, 0]])


def a_sum_that_is_a_proxy():
    shares = 1 + 0.01 * np.random.default_rng(1).normal(size=(4000, 1, 9))
    return np.eye(9), unit(shares + np.linspace(0, 1, 4000)[:, None, None] * np.eye(9)[0] / 10)


def collinear_conditioning():
    rng = np.random.default_rng(2)
    base = rng.normal(size=(4000, 1, 5))
    members, given = (base + spread * rng.normal(size=(4000, 3, 5)) for spread in (0.5, 0.1))
    return unit(members), unit(given)


@pytest.mark.parametrize(
    "case", [near_proxies(1), near_proxies(5), a_sum_that_is_a_proxy(), collinear_conditioning()]
)
def test_rounding_makes_no_false_hit(case):
    known = null_after_conditioning(*case, z=100)
    assert np.abs(burden_z(project(*known))).max() > 5
    assert np.abs(burden_z(project_roughly(*known, ERROR))).max() < 4


def test_moderate_ld_is_hardly_touched():
    members = unit(np.array([[0.3, 1, 0], [0.2, 0.1, 1]]))
    known = null_after_conditioning(members, np.eye(3)[:1], z=8, draws=20)
    rough = burden_z(project_roughly(*known, ERROR))
    assert rough == pytest.approx(burden_z(project(*known)), rel=0.005)


def test_only_a_repair_that_matters_is_named():
    def lacking_a_pair(r):
        return [[1, r, r], [r, 1, 0], [r, 0, 1]]

    scores = Scores(np.zeros((3, 3)), np.array([lacking_a_pair(r) for r in (0.5, 0.71, 0.9)]))
    assert scores.repair_rough(np.ones(3, bool)).tolist() == [False, False, True]
    assert np.linalg.eigvalsh(scores.v).min() > -1e-12
