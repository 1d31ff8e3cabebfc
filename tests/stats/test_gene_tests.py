from dataclasses import astuple, replace

import numpy as np
import pytest
from scipy import stats

from rvwarehouse.errors import UsageError
from rvwarehouse.stats import frequency_weights
from rvwarehouse.stats.model import Stack, Tuning
from rvwarehouse.stats.registry import TESTS

every_test = pytest.mark.parametrize("name", ["burden", "skat", "vt"])


def one_group(u, v, maf=None, mac=None):
    maf = np.arange(1, len(u) + 1) / 1000 if maf is None else maf
    return Stack(*(np.array([x], float) for x in (u, v, maf, maf if mac is None else mac)))


def random_stack(groups, size):
    random = np.random.default_rng(size)
    root = random.normal(size=(groups, size, size)) * 0.3 + np.eye(size)
    maf = random.integers(1, 9, size=(groups, size)) / 200
    u = (root @ random.normal(size=(groups, size, 1)))[:, :, 0]
    return Stack(u, root @ root.mT, maf, maf * 200)


def run(name, stack, weights=1.0, **tuning):
    weights = np.broadcast_to(np.asarray(weights, float), stack.u.shape)
    return TESTS[name].run(stack, weights, Tuning(**tuning))


def numbers(outcome):
    return [x for key, x in vars(outcome).items() if key != "p_method" and x is not None]


def test_burden_and_vt_are_regressions_on_the_weighted_count():
    random = np.random.default_rng(3)
    maf, w = np.array([0.04, 0.01, 0.02, 0.01, 0.05]), np.array([1, 2, 0.5, 3, -1])
    genotypes = random.binomial(2, maf, size=(3000, 5)).astype(float)
    genotypes -= genotypes.mean(axis=0)
    trait = genotypes @ [0, 0.8, 0.2, 0.9, 0] + random.normal(size=3000)
    stack = one_group(genotypes.T @ trait, genotypes.T @ genotypes, maf)
    fits = {}
    for cutoff in np.unique(maf):
        fit = stats.linregress(count := genotypes @ (w * (maf <= cutoff)), trait)
        fits[cutoff] = fit.slope, 1 / np.linalg.norm(count)
    best = max(fits, key=lambda cutoff: abs(fits[cutoff][0]) / fits[cutoff][1])
    burden, vt = run("burden", stack, w), run("vt", stack, w)
    for outcome, (beta, se) in [(burden, fits[0.05]), (vt, fits[best])]:
        assert [*outcome.beta, *outcome.se, *outcome.statistic] == pytest.approx(
            [beta, se, beta / se]
        )
    assert vt.maf_cutoff == best
    assert burden.log_p == pytest.approx(stats.chi2.logsf(burden.statistic**2, 1))


@pytest.mark.parametrize("name", ["skat", "vt"])
def test_p_against_simulated_scores(name):
    stack, w = random_stack(1, 7), np.array([1, -2, 0, 0.5, 3, 1, 1])
    stack = replace(stack, u=stack.u * 1.5)
    draws = w * np.random.default_rng(0).multivariate_normal(np.zeros(7), stack.v[0], 400_000)
    sums = draws @ (stack.maf[0][:, None] <= np.unique(stack.maf[0][w != 0]))
    null = (draws**2).sum(axis=1) if name == "skat" else np.abs(sums / sums.std(axis=0)).max(axis=1)
    outcome = run(name, stack, w)
    assert np.exp(outcome.log_p) == pytest.approx((null >= outcome.statistic).mean(), rel=0.04)


@every_test
@pytest.mark.parametrize("copies", [1, 4])
@pytest.mark.parametrize("z", [0, -1.5, 6, 45])
def test_identical_variants_are_one_variant(name, copies, z):
    stack = one_group([2 * z] * copies, np.full((copies, copies), 4), [0.01] * copies)
    expected = np.log(2) + stats.norm.logsf(abs(z))
    assert run(name, stack).log_p == pytest.approx(expected, abs=1e-6)


@every_test
def test_members_without_variance_or_weight_change_nothing(name):
    stack = random_stack(30, 4)
    u, maf = np.pad(stack.u, [(0, 0), (1, 1)]), np.pad(stack.maf, [(0, 0), (1, 1)])
    v = np.pad(stack.v, [(0, 0), (1, 1), (1, 1)])
    u[:, -1], v[:, -1, -1], maf[:, -1], maf[:, 0] = 5, 1, 0.012, 0.022
    padded = run(name, Stack(u, v, maf, maf * 200), [1e200, 1, 1, 1, 1, 0])
    np.testing.assert_allclose(numbers(padded), numbers(run(name, stack)), rtol=1e-7)


@every_test
@pytest.mark.parametrize("size", [0, 1, 3])
def test_no_variance_gives_nan(name, size):
    silent = one_group(np.zeros(size), np.zeros((size, size)))
    unweighted = one_group(np.ones(size), np.eye(size))
    for outcome in (run(name, silent), run(name, unweighted, 0)):
        assert np.isnan(numbers(outcome)).all()


@pytest.mark.parametrize("rounding", [-1e-6, 0, 1e-6])
def test_weights_that_cancel_leave_no_variance(rounding):
    stack = one_group([3, 3.00001], [[1, 1 + rounding], [1 + rounding, 1]])
    assert np.isnan(run("burden", stack, [1, -1]).log_p)
    assert run("vt", stack, [1, -1]).log_p == pytest.approx(stats.chi2.logsf(9, 1))


@every_test
def test_stack_order_and_weight_scale_change_nothing(name):
    stack = random_stack(200, 30)
    w = frequency_weights("beta", stack.maf * 12.5)
    together = run(name, stack, w).log_p
    for row in (0, 77, 199):
        u, v, maf, mac = (x[[row], ::-1] for x in astuple(stack)[:4])
        alone = run(name, Stack(u, v[:, :, ::-1], maf, mac), w[row, ::-1] * -1e-200)
        assert alone.log_p == pytest.approx(together[row], rel=1e-7)


def test_vt_sees_a_threshold_of_tiny_weight():
    outcome = run("vt", one_group([5, 0], np.eye(2)), [1e-9, 1])
    assert outcome.statistic == pytest.approx(5)
    assert outcome.log_p == pytest.approx(np.log(2) + stats.chi2.logsf(25, 1), abs=0.003)


def test_the_lowest_threshold_wins_a_tie():
    stack = one_group([0.7] * 3, np.full((3, 3), 0.1), [0.03, 0.01, 0.02])
    assert run("vt", stack).maf_cutoff == 0.01


def test_vt_by_allele_count():
    stack = one_group([3, 2, -4], np.eye(3), maf=[0.004, 0.001, 0.002], mac=[1, 1, 4])
    outcome = run("vt", stack, vt_by="mac")
    assert [*outcome.statistic, *outcome.maf_cutoff] == pytest.approx([5 / np.sqrt(2), 0.004])
    assert run("vt", stack).maf_cutoff == 0.001


@every_test
def test_weights_must_be_finite(name):
    with pytest.raises(UsageError, match="finite"):
        run(name, random_stack(1, 2), [1, np.nan])
