"""Saddlepoint corrections and collapsing, against exact distributions and plain references."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import expit, logit, logsumexp
from scipy.stats import binom

from rvwarehouse.stats import normal_log_p
from rvwarehouse.stats.binary.carriers import Carriers
from rvwarehouse.stats.binary.normalising import variant_z
from rvwarehouse.stats.binary.score_recovery import score_of_firth_z
from rvwarehouse.stats.model import Stack, Tuning
from rvwarehouse.stats.registry import TESTS

PEOPLE = 1e9  # so many that those who carry nothing add no noise


def carriers(alleles, risk, people=PEOPLE):
    """For one group, from `alleles` of (variants, studies)."""
    arrays = np.broadcast_arrays(np.array([alleles], float), 0.0, people, np.array(risk), 0.0)
    counts = Carriers(*arrays)
    return replace(counts, variance=counts.plain_variance())


def stack_of(counts, in_cases, correlation=None):
    sd, mac = np.sqrt(counts.variance.sum(axis=2)), counts.alleles.sum(axis=2)
    correlation = np.eye(sd.size) if correlation is None else correlation
    u = np.array(in_cases) - (counts.alleles * counts.risk).sum(axis=2)
    return Stack(u, (correlation * sd * sd.T)[None], mac / 1e5, mac, counts)


def log_p(test, stack, **tuning):
    return TESTS[test].run(stack, np.ones_like(stack.u), Tuning(**tuning)).log_p[0]


def mid_p(log_mass, seen):
    return np.logaddexp(log_mass[seen] - np.log(2), logsumexp(log_mass[seen + 1 :]))


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize(("alleles", "seen"), [(20, 3), (100, 7), (500, 18), (5000, 900)])
def test_one_variant_has_the_binomial_mid_p_at_any_depth(test, alleles, seen):
    exact = mid_p(binom.logpmf(np.arange(alleles + 1), alleles, 0.01), seen)
    found = log_p(test, stack_of(carriers([[alleles]], [0.01], 1e12), [seen]))
    assert found == pytest.approx(exact, abs=0.1)


def test_each_study_has_its_own_case_fraction():
    mass = np.convolve(binom.pmf(range(201), 200, 0.002), binom.pmf(range(7), 6, 0.5))
    found = log_p("burden", stack_of(carriers([[200, 6]], [0.002, 0.5]), [9]))
    assert found == pytest.approx(np.log(mass[9] / 2 + mass[10:].sum()), abs=0.1)


def test_both_tails_count():
    mass = binom.pmf(np.arange(1001), 1000, 0.1)
    exact = mass[:70].sum() + mass[131:].sum() + (mass[70] + mass[130]) / 2
    for seen in (70, 130):
        found = log_p("burden", stack_of(carriers([[1000]], [0.1]), [seen]))
        assert found == pytest.approx(np.log(exact), abs=0.01)


@pytest.mark.parametrize("alleles", [1, 2, 5])
def test_where_every_carrier_is_a_case_p_is_the_chance_of_that(alleles):
    found = log_p("burden", stack_of(carriers([[alleles]], [0.01], 1e4), [alleles]))
    assert alleles * np.log(0.01) - np.log(2) <= found <= alleles * np.log(0.01) + 0.05


@pytest.mark.parametrize("test", TESTS)
def test_variants_on_the_same_haplotypes_are_one_piece_of_evidence(test):
    alone = log_p(test, stack_of(carriers([[60]], [0.01]), [6]))
    twins = log_p(test, stack_of(carriers([[60]] * 3, [0.01]), [6] * 3, np.ones((3, 3))))
    assert twins == pytest.approx(alone, abs=0.2)


def test_the_sign_of_the_score_is_kept_and_a_small_one_is_left_alone():
    counts = carriers([[3000], [3000]], [0.01])
    variance = counts.variance.sum(axis=2)
    z = variant_z(np.array([[-3, 1.5]]) * np.sqrt(variance), variance, counts)[0]
    assert -3 < z[0] < -2.8
    assert z[1] == pytest.approx(1.5)


def test_vt_chooses_its_threshold_after_the_correction():
    stack = stack_of(carriers([[1], [400]], [0.01]), [1, 16])
    run, weights = TESTS["vt"].run, np.ones((1, 2))
    assert run(replace(stack, carriers=None), weights, Tuning()).maf_cutoff == stack.maf[0, 0]
    outcome = run(stack, weights, Tuning())
    assert outcome.maf_cutoff == stack.maf[0, 1]
    assert normal_log_p(outcome.statistic) == pytest.approx(log_p("burden", stack))


@pytest.mark.parametrize("test", ["skat", "skato", "skato-acat"])
def test_collapsing_is_the_test_of_merged_genotypes(test):
    rng = np.random.default_rng(1)
    g, y = rng.normal(size=(50, 5)), rng.normal(size=50)
    w, mac = rng.uniform(1, 3, (1, 5)), np.array([[2.0, 30, 10, 11, 1]])
    merged = np.column_stack([(g * w)[:, [1, 3]], (g * w)[:, [0, 2, 4]].sum(axis=1)])
    whole = Stack((y @ g)[None], (g.T @ g)[None], mac / 1e3, mac)
    few = Stack((y @ merged)[None], (merged.T @ merged)[None], mac[:, :3], mac[:, :3])
    found = TESTS[test].run(whole, w, Tuning(collapse_mac=10))
    expected = TESTS[test].run(few, np.ones((1, 3)), Tuning())
    assert found.log_p == pytest.approx(expected.log_p)
    assert found.statistic == pytest.approx(expected.statistic)


@pytest.mark.parametrize(("alleles", "seen"), [(1, 1), (40, 4), (600, 0)])
def test_the_score_is_recovered_from_a_firth_test(alleles, seen):
    n, risk = 10_000, 0.01
    g, y = np.zeros((2, n))
    g[:alleles], y[:seen], y[n - 100 + seen :] = 1, 1, 1
    g -= g.mean()

    def loss(beta):
        p = expit(logit(risk) + beta * g)
        return -np.log(np.where(y, p, 1 - p)).sum() - np.log(g**2 @ (p * (1 - p))) / 2

    fit = minimize_scalar(loss, bounds=(-10, 10))
    z = np.sign([fit.x]) * np.sqrt(2 * (loss(0) - fit.fun))
    found = score_of_firth_z(z, carriers([[alleles]], [risk], n)[0, 0])
    assert found == pytest.approx(g @ y, abs=1e-4)
