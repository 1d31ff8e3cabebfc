"""ACAT-V and ACAT-O against their definitions, and what every combining test must keep."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from scipy import stats

from rvwarehouse.errors import UsageError
from rvwarehouse.stats import frequency_weights
from rvwarehouse.stats.model import Stack, Tuning
from rvwarehouse.stats.registry import TESTS

every_test = pytest.mark.parametrize("name", ["skato", "skato-acat", "acatv", "acato"])


def random_stack(groups, size):
    random = np.random.default_rng(size)
    root = random.normal(size=(groups, size, size)) * 0.3 + np.eye(size)
    mac = random.integers(1, 30, size=(groups, size)).astype(float)
    u = (root @ random.normal(size=(groups, size, 1)))[:, :, 0]
    return Stack(u * 1.5, root @ root.mT, mac / 1000, mac)


def run(name, stack, weights=1.0, **tuning):
    return TESTS[name].run(stack, weights * np.ones(stack.u.shape), Tuning(**tuning))


def acat(p, weights=None):
    variables = np.tan(np.pi * (0.5 - np.minimum(p, 0.999)))
    return stats.cauchy.sf(np.average(variables, weights=weights))


@pytest.mark.parametrize("limit", [0, 10, 11, 100])
def test_acatv_by_definition(limit):
    stack = replace(random_stack(1, 6), mac=np.array([[1.0, 10, 11, 4, 25, 60]]))
    u, v, maf, mac = (x[0] for x in astuple(stack)[:4])
    w, rare = np.array([3, -1, 2, 2, -4, 0.5]), mac <= limit
    p = list(stats.chi2.sf(u**2 / np.diag(v), 1)[~rare])
    shares = list((w**2 * maf * (1 - maf))[~rare])
    if rare.any():
        p.append(stats.chi2.sf((w * rare @ u) ** 2 / (w * rare @ v @ (w * rare)), 1))
        shares.append(abs(w[rare]).mean() ** 2 * maf[rare].mean() * (1 - maf[rare].mean()))
    outcome = run("acatv", stack, w, acat_mac=limit)
    assert np.exp(outcome.log_p) == pytest.approx(acat(p, shares))
    assert outcome.statistic == pytest.approx(stats.cauchy.isf(acat(p, shares)))


def test_acatv_keeps_a_deep_signal_beside_a_score_of_zero():
    stack = Stack(np.array([[100.0, 0]]), np.eye(2)[None], *np.full((2, 1, 2), [[[0.01]], [[50]]]))
    assert run("acatv", stack).log_p == pytest.approx(np.log(4) + stats.norm.logsf(100), abs=1e-9)


def test_acato_combines_six_tests():
    stack = random_stack(20, 7)
    w = frequency_weights("beta", stack.maf)
    six = [run(name, stack, each).log_p for name in ("burden", "skat", "acatv") for each in (1, w)]
    assert np.exp(run("acato", stack, w).log_p) == pytest.approx([acat(p) for p in np.exp(six).T])


@pytest.mark.parametrize("name", ["skato-acat", "acatv", "acato"])
def test_the_statistic_of_a_draw_is_that_of_a_run(name):
    many = random_stack(200, 9)
    one = Stack(*(x[:1] for x in astuple(many)[:4]))
    w = frequency_weights("beta", one.maf) * [1, 1, 0, -1, 1, 1, 1, 1, 1]
    drawn = Stack(many.u, *(x.repeat(200, axis=0) for x in astuple(one)[1:4]))
    found = stats.cauchy.logsf(TESTS[name].statistic(one, w, Tuning())(many.u))
    assert found == pytest.approx(run(name, drawn, w).log_p, abs=0.01)


@every_test
@pytest.mark.parametrize("copies", [1, 4])
@pytest.mark.parametrize("mac", [3.0, 300.0])
@pytest.mark.parametrize("z", [0, -1.5, 6, 45])
def test_identical_variants_are_one_variant(name, copies, mac, z):
    ones = np.ones((1, copies))
    stack = Stack(2 * z * ones, np.full((1, copies, copies), 4.0), ones / 100, ones * mac)
    expected = np.log(2) + stats.norm.logsf(abs(z))
    assert run(name, stack).log_p == pytest.approx(expected, abs=1e-6)


@every_test
def test_members_without_variance_or_weight_change_nothing(name):
    stack = random_stack(30, 4)
    u, mac = (np.pad(x, [(0, 0), (1, 1)], constant_values=5) for x in (stack.u, stack.mac))
    v = np.pad(stack.v, [(0, 0), (1, 1), (1, 1)])
    u[:, 0], v[:, -1, -1] = 0, 1
    padded = run(name, Stack(u, v, mac / 1000, mac), np.array([1e200, 1, 1, 1, 1, 0]))
    assert padded.log_p == pytest.approx(run(name, stack).log_p, rel=1e-6)


@every_test
@pytest.mark.parametrize("size", [0, 1, 3])
def test_no_variance_gives_nan(name, size):
    stack, ones = random_stack(1, size), np.ones((1, size))
    for group, w in ((replace(stack, u=0 * stack.u, v=0 * stack.v), ones), (stack, 0 * ones)):
        outcome = run(name, group, w)
        assert np.isnan([outcome.log_p, outcome.statistic]).all()
        assert np.isnan(TESTS[name].statistic(group, w, Tuning())(group.u)).all()


@every_test
def test_stack_order_and_weight_scale_change_nothing(name):
    stack = random_stack(160, 30)
    w = frequency_weights("beta", stack.maf)
    together = run(name, stack, w).log_p
    for row in (0, 77, 159):
        u, v, maf, mac = (x[[row], ::-1] for x in astuple(stack)[:4])
        alone = run(name, Stack(u, v[:, :, ::-1], maf, mac), w[row, ::-1] * -1e-200)
        assert alone.log_p == pytest.approx(together[row], rel=1e-7)


@every_test
def test_weights_must_be_finite(name):
    with pytest.raises(UsageError, match="finite"):
        run(name, random_stack(1, 2), np.array([1, np.nan]))
