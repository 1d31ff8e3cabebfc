import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from rvwarehouse.errors import UsageError
from rvwarehouse.stats import Estimate, Sampling, monte_carlo, monte_carlo_p
from rvwarehouse.stats.gene_tests import burden, skat, vt
from rvwarehouse.stats.model import Stack, Tuning
from rvwarehouse.stats.monte_carlo import FALSE_ALARM_RATE
from rvwarehouse.stats.null import null_factor

every_test = pytest.mark.parametrize("test", [burden, skat, vt], ids=["burden", "skat", "vt"])
WEIGHTS = np.array([[1, 2, 0, 0.5, 3, 1, -1, 1.0]])


def group(rank=8, strength=1.6):
    """Eight members with tied frequencies, of which the sixth has no variance."""
    random = np.random.default_rng(rank)
    root = random.normal(size=(8, rank)) * random.uniform(0.5, 5, size=(8, 1))
    root[5] = 0
    u = strength * root @ random.normal(size=rank)
    maf, mac = np.array([[3, 1, 4, 1, 5, 9, 2, 5]]) / 200, np.array([[6, 2, 8, 3, 9, 9, 2, 9.0]])
    return Stack(u[None], (root @ root.T)[None], maf, mac)


def sample(test, stack, weights=WEIGHTS, **sampling):
    statistic = test.statistic(stack, weights, Tuning())
    return monte_carlo_p(statistic, stack.u[0], stack.v[0], Sampling(**sampling))


def first_score(scores):
    return scores[:, 0]


def with_true_p(p, **sampling):
    return monte_carlo_p(first_score, [stats.norm.isf(p)], [[1]], Sampling(**sampling))


@pytest.fixture(scope="module")
def repeated():
    """Estimates of p = 0.02 under 2,000 seeds."""
    return [with_true_p(0.02, seed=seed) for seed in range(2000)]


@every_test
@pytest.mark.parametrize("vt_by", ["maf", "mac"])
def test_the_statistic_is_the_one_that_the_analytic_test_reports(test, vt_by):
    stack, tuning, weights = group(), Tuning(vt_by=vt_by), WEIGHTS / 3
    scores = np.random.default_rng(0).multivariate_normal(np.zeros(8), stack.v[0], 30)
    many = Stack(scores, *(x.repeat(30, axis=0) for x in (stack.v, stack.maf, stack.mac)))
    reported = test.run(many, weights.repeat(30, axis=0), tuning).statistic
    assert test.statistic(stack, weights, tuning)(scores) == pytest.approx(np.abs(reported))


@every_test
@pytest.mark.parametrize("rank", [1, 3, 8])
@pytest.mark.parametrize("depth", [0.3, 0.01])
def test_p_agrees_with_the_analytic_tail(test, rank, depth):
    stack = group(rank)
    while test.run(stack, WEIGHTS, Tuning()).log_p[0] < math.log(depth):
        stack = replace(stack, u=stack.u / 2)
    while (log_p := test.run(stack, WEIGHTS, Tuning()).log_p[0]) > math.log(depth):
        stack = replace(stack, u=stack.u * 1.05)
    draws = sum(sample(test, stack, seed=seed).draws for seed in range(30))
    pooled = Estimate(0, 0, draws, 3000, False)
    assert pooled.exceeded / draws == pytest.approx(math.exp(log_p), rel=3.5 / math.sqrt(3000))
    assert not pooled.contradicts(log_p)
    assert pooled.contradicts(log_p + math.log(1.15))
    assert pooled.contradicts(log_p - math.log(1.15))


def test_the_counts_are_unbiased_and_p_errs_by_one_part_in_the_exceedances(repeated):
    draws = np.array([estimate.draws for estimate in repeated])
    assert abs(stats.ttest_1samp(99 / (draws - 1), 0.02).statistic) < 3
    misses = np.arange(20_000)
    expected = stats.nbinom.pmf(misses, 100, 0.02) @ (100 / (100 + misses))
    assert 0.02 < expected < 0.02 * 100 / 99
    assert abs(stats.ttest_1samp([estimate.p for estimate in repeated], expected).statistic) < 3


def test_the_standard_error_is_the_spread_over_seeds(repeated):
    capped = [with_true_p(0.02, seed=seed, max_draws=2000) for seed in range(2000)]
    assert all(estimate.capped for estimate in capped)
    for estimates in (repeated, capped):
        p, se = np.array([(estimate.p, estimate.se) for estimate in estimates]).T
        assert se.mean() == pytest.approx(p.std(), rel=0.05)


def test_seeds_seldom_contradict_the_true_p_and_nearly_always_twice_it(repeated):
    def alarms(p):
        return sum(estimate.contradicts(math.log(p)) for estimate in repeated)

    assert alarms(0.02) <= stats.binom.isf(0.001, len(repeated), FALSE_ALARM_RATE)
    assert min(alarms(0.01), alarms(0.04)) > 0.99 * len(repeated)


@pytest.mark.parametrize("p", [0.002, 0.02, 0.033, 0.1, 0.6])
def test_contradicts_rejects_just_the_two_tails_of_all_possible_runs(p):
    wanted, cap = 100, 3000
    runs = [Estimate(0, 0, draws, wanted, False) for draws in range(wanted, cap + 1)]
    runs += [Estimate(0, 0, cap, hits, True) for hits in reversed(range(wanted))]
    chance = np.concatenate(
        [
            stats.nbinom.pmf(np.arange(cap - wanted + 1), wanted, p),
            stats.binom.pmf(np.arange(wanted)[::-1], cap, p),
        ]
    )
    tail = np.minimum(chance.cumsum(), chance[::-1].cumsum()[::-1])
    rejected = np.array([run.contradicts(math.log(p)) for run in runs])
    assert chance.sum() == pytest.approx(1)
    assert (rejected == (tail < FALSE_ALARM_RATE / 2)).all()
    assert 0 < chance[rejected].sum() <= FALSE_ALARM_RATE


def test_a_capped_run_has_a_positive_p_and_allows_any_smaller_one():
    estimate = with_true_p(1e-30, max_draws=999)
    assert estimate == Estimate(0.001, pytest.approx(0.001), draws=999, exceeded=0, capped=True)
    assert not any(map(estimate.contradicts, [-5000, -math.inf, math.log(0.005), math.nan]))
    assert estimate.contradicts(math.log(0.01))
    assert with_true_p(0.5).contradicts(-5000)


@pytest.mark.parametrize("first_block", [1, 7, 100_000])
def test_drawing_stops_at_the_last_exceedance_whatever_the_blocks(monkeypatch, first_block):
    monkeypatch.setattr(monte_carlo, "_FIRST_BLOCK", first_block)
    normals = np.random.default_rng(5).standard_normal((5000, 2))
    last = np.flatnonzero(normals[:, 0] >= 2)[19] + 1

    def run(cap):
        estimate = monte_carlo_p(first_score, [2, 1], np.eye(2), Sampling(5, 20, cap))
        return estimate.p, estimate.draws, estimate.exceeded, estimate.capped

    assert run(10**6) == run(last) == (20 / last, last, 20, False)
    assert run(last - 1) == (20 / last, last - 1, 19, True)


def test_a_large_p_costs_few_draws():
    sizes = []

    def counting(scores):
        sizes.append(len(scores))
        return scores[:, 0]

    monte_carlo_p(counting, [0], [[1]])
    assert sum(sizes) < 1000


@pytest.mark.parametrize("sign", [1, -1])
def test_ties_by_rounding_count_as_exceeding(sign):
    def constant(scores):
        return sign * (np.sin(scores[:, 0]) ** 2 + np.cos(scores[:, 0]) ** 2) * 0.3

    for u in np.linspace(0, 3, 20):
        estimate = monte_carlo_p(constant, [u], [[1]])
        assert (estimate.p, estimate.draws) == (1, 100)
        assert not estimate.contradicts(0.0)


def test_memory_does_not_grow_with_the_draws():
    def peak(draws):
        tracemalloc.start()
        assert sample(vt, group(strength=100), max_draws=draws).draws == draws
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(1_000_000) < 1.1 * peak(20_000)


@pytest.mark.parametrize("rank", [1, 3, 8])
def test_the_draws_have_the_covariance_asked_for(rank):
    stack = group(rank)
    units = np.logspace(-6, 6, 8)
    factor = null_factor(stack.u[0] * units, stack.v[0] * np.outer(units, units)) / units
    assert factor.T @ factor == pytest.approx(stack.v[0], abs=1e-10)
    assert np.linalg.matrix_rank(factor, tol=1e-6) == min(rank, 7)


def test_a_negative_eigenvalue_counts_as_zero():
    factor = null_factor(np.ones(2), np.array([[1, 1.02], [1.02, 1]]))
    assert factor.T @ factor == pytest.approx(np.full((2, 2), 1.01))


@every_test
@pytest.mark.parametrize("kind", ["full", "singular", "diagonal", "a zero score"])
def test_neither_coding_nor_rounding_nor_an_empty_member_acts_as_a_new_seed(test, kind):
    stack = group(3 if kind == "singular" else 8, strength=0.8)
    if kind == "diagonal":  # every eigenvalue of the correlations is tied
        stack = replace(stack, v=stack.v * np.eye(8))
    if kind == "a zero score":
        stack.u[0, 1] = 0
    expected, random = sample(test, stack), np.random.default_rng(1)
    for signs in random.choice([-1, 1], size=(5, 8)):
        noise = 1 + 1e-13 * random.normal(size=(8, 8))
        v = stack.v * np.outer(signs, signs) * (noise + noise.T) / 2
        assert sample(test, replace(stack, u=stack.u * signs, v=v), WEIGHTS * signs) == expected
    kept = np.arange(8) != 5
    without = Stack(
        stack.u[:, kept], stack.v[:, kept][:, :, kept], stack.maf[:, kept], stack.mac[:, kept]
    )
    assert sample(test, without, WEIGHTS[:, kept]) == expected
    assert sample(test, stack, seed=2) != expected


@every_test
def test_a_group_with_no_variance_or_no_weight_has_no_p(test):
    stack = group()
    empty = replace(stack, u=0 * stack.u, v=0 * stack.v)
    for estimate in (sample(test, empty), sample(test, stack, 0 * WEIGHTS)):
        assert math.isnan(estimate.p)
        assert (estimate.draws, estimate.capped, estimate.contradicts(-1)) == (0, False, False)


@pytest.mark.parametrize(
    ("field", "value"),
    [("seed", -1), ("seed", None), ("exceedances", 0), ("max_draws", 0), ("max_draws", 2.5)],
)
def test_bad_sampling_names_the_flag(field, value):
    with pytest.raises(UsageError, match="--" + field.replace("_", "-")):
        Sampling(**{field: value})


@pytest.mark.parametrize(
    ("statistic", "u", "v", "cause"),
    [
        (np.sum, [1, 2], np.eye(2), "one number for each row"),
        (np.abs, [1, 2], np.eye(2), "one number for each row"),
        (lambda x: np.where(x[:, 0] > 0, 1, np.nan), [1, 2], np.eye(2), "NaN"),
        (first_score, [1, np.nan], np.eye(2), "finite scores"),
        (first_score, [1, 2], np.eye(3), "shape"),
        (first_score, [1, 2], [[1, np.inf], [np.inf, 1]], "finite"),
        (first_score, [1, 2], [[1, 0.5], [0, 1]], "symmetric"),
    ],
)
def test_bad_input_is_refused(statistic, u, v, cause):
    with pytest.raises(UsageError, match=cause):
        monte_carlo_p(statistic, u, v)


def test_a_statistic_may_write_to_its_scores():
    u = np.array([-1.0, 2.0])
    monte_carlo_p(lambda scores: np.abs(scores, out=scores).max(axis=1), u, np.eye(2))
    assert u.tolist() == [-1, 2]
