import numpy as np
import pytest

from rvwarehouse.stats import quadratic_log_p, repair_indefinite
from rvwarehouse.stats.gene_tests import acato, skat, vt
from rvwarehouse.stats.model import Stack, Tuning
from rvwarehouse.stats.psd import repair_in_place
from rvwarehouse.stats.tails.quadratic import quadratic_quantile
from rvwarehouse.stats.tails.spectrum import matched_spectrum


def covariance(size, kind):
    """Of rare variants, in ascending order of variance."""
    random = np.random.default_rng(size)
    sd = np.sqrt(np.sort(np.minimum(random.zipf(1.7, size), 4000)))
    correlation = np.eye(size)
    if kind == "flat":
        sd = np.sqrt(np.sort(random.uniform(1, 2, size)))
    if kind == "ld":
        haplotype = random.integers(size // 10, size=size)
        correlation = 0.3 * correlation + 0.7 * (haplotype[:, None] == haplotype)
    if kind == "rank three":
        family = np.arange(size) % 3
        correlation = 1.0 * (family[:, None] == family)
    return correlation * np.outer(sd, sd)


def stack_of(v, u):
    maf = np.linspace(1e-5, 0.01, len(v))[None]
    return Stack(u[None], v[None], maf, maf * 1e5)


@pytest.mark.parametrize("kind", ["independent", "flat", "ld", "rank three"])
def test_matched_spectrum_against_all_eigenvalues(kind):
    v, w = covariance(700, kind), np.linspace(1, 0.5, 700)
    exact, matched = np.linalg.eigvalsh(v * np.outer(w, w)), matched_spectrum(v, w)
    for power in (1, 2):
        assert (matched**power).sum() == pytest.approx((exact**power).sum(), rel=1e-9)
    q = quadratic_quantile(np.log([0.5, 1e-3, 1e-8, 1e-50]), np.tile(exact, (4, 1)))
    np.testing.assert_allclose(quadratic_log_p(q, matched), quadratic_log_p(q, exact), rtol=2e-3)


@pytest.mark.parametrize("z", [0.5, 2.0, 3.0, 300.0])
def test_thinned_thresholds_against_all(z, monkeypatch):
    v = covariance(700, "ld")
    stack, w = stack_of(v, z * v.sum(axis=1) / np.sqrt(v.sum())), np.ones((1, 700))
    exact = vt.run(stack, w, Tuning())
    monkeypatch.setattr(vt, "EXACT_UP_TO", 500)
    thinned = vt.run(stack, w, Tuning())
    assert (exact.p_method, thinned.p_method) == ("quasi-monte-carlo", "thinned-thresholds")
    assert thinned.statistic == exact.statistic == pytest.approx(z)
    # Three standard errors of the difference of two sampled values.
    assert thinned.log_p == pytest.approx(exact.log_p, abs=3 * np.sqrt(2) * 0.015)


def test_skat_and_acato_name_the_approximation(monkeypatch):
    v = covariance(100, "ld")
    stack, w = stack_of(v, 2 * np.sqrt(np.diag(v))), np.ones((1, 100))
    exact = [test.run(stack, w, Tuning()).log_p for test in (skat, acato)]
    monkeypatch.setattr(skat, "EXACT_UP_TO", 99)
    found = [test.run(stack, w, Tuning()) for test in (skat, acato)]
    assert [each.p_method for each in found] == [
        "leading-eigenvalues",
        "cauchy+leading-eigenvalues",
    ]
    np.testing.assert_allclose([each.log_p for each in found], exact, rtol=1e-6)
    assert np.isnan(skat.run(stack, 0 * w, Tuning()).log_p).all()


@pytest.mark.parametrize("window", [20, 60])
def test_repair_in_place_is_the_same_repair(window):
    place = np.arange(60)
    v = covariance(60, "ld") * (np.abs(place[:, None] - place) < window)
    v[7] = v[:, 7] = 0
    [expected], [repaired] = repair_indefinite(v[None].copy())
    assert repair_in_place(v) == repaired == (window == 20)
    np.testing.assert_allclose(v, expected, atol=1e-9)
