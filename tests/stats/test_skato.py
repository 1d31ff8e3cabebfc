"""SKAT-O against simulation, and the cases that have a closed form."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from rvwarehouse.stats import quadratic_log_p
from rvwarehouse.stats.model import RHO_GRID, Stack, Tuning
from rvwarehouse.stats.registry import TESTS
from rvwarehouse.stats.tails.noncentral import noncentral_log_p
from rvwarehouse.stats.tails.quadratic import quadratic_quantile


def run(name, u, v, weights=1.0, rho=RHO_GRID):
    u = np.atleast_2d(np.asarray(u, float))
    maf = np.full(u.shape, 0.01)
    stack = Stack(u, np.broadcast_to(np.asarray(v, float), (len(u), *np.shape(v))), maf, maf)
    return TESTS[name].run(stack, weights * np.ones(u.shape), Tuning(rho=rho))


def exchangeable(size, r):
    return (1 - r) * np.eye(size) + r


def scaled(correlation, spread):
    sd = np.geomspace(1, spread, len(correlation))
    return correlation * np.outer(sd, sd)


def low_rank(size, rank):
    root = np.random.default_rng(size).normal(0.3, size=(size, rank))
    return root @ root.T


COVARIANCES = {
    "two independent": np.eye(2),
    "two unequal": np.diag([1.0, 0.1]),
    "two opposed": scaled(exchangeable(2, -0.9), 2),
    "one dominant": np.diag([30.0] + [1.0] * 9),
    "ten independent": np.eye(10),
    "sixty unequal": scaled(np.eye(60), 10),
    "moderate LD": scaled(exchangeable(8, 0.4), 3),
    "nearly rank 1": scaled(exchangeable(5, 0.995), 5),
    "decaying LD": scaled(0.8 ** np.abs(np.subtract.outer(*[np.arange(20)] * 2)), 4),
    "alternating LD": scaled((-0.7) ** np.abs(np.subtract.outer(*[np.arange(6)] * 2)), 2),
    "singular": low_rank(12, 3),
}
every_covariance = pytest.mark.parametrize("v", COVARIANCES.values(), ids=COVARIANCES)


def kernels(v, grid):
    """A root of V, and each rho's Q as a matrix over independent normals."""
    values, vectors = np.linalg.eigh(v)
    root = vectors * np.sqrt(np.maximum(values, 0))
    return root, [root.T @ exchangeable(len(v), rho) @ root for rho in grid]


def critical_value(kernel, log_p):
    spectrum = np.linalg.eigvalsh(kernel)
    top = 4 * (spectrum.sum() - log_p * spectrum[-1])
    return optimize.brentq(lambda q: quadratic_log_p(q, spectrum) - log_p, 0, top)


def scores_with_best_p(v, log_p, grid):
    root, forms = kernels(v, grid)
    x = np.random.default_rng(1).normal(size=len(v))
    return root @ x * np.sqrt(min(critical_value(k, log_p) / (x @ k @ x) for k in forms))


def simulated_log_p(v, log_p, grid, draws=10_000):
    """P(some rho reaches log_p), from a mixture of normals, one tilted towards each rho's tail."""
    random, forms = np.random.default_rng(2), kernels(v, grid)[1]
    critical = np.array([critical_value(kernel, log_p) for kernel in forms])
    samples, tilts, log_scales = [], [], []
    for kernel, q in zip(forms, critical, strict=True):
        values, vectors = np.linalg.eigh(kernel)
        tilt = optimize.brentq(
            lambda t, values=values, q=q: (values / (1 - t * values)).sum() - max(q, values.sum()),
            -0.1 / values[-1],
            (1 - 1e-9) / values[-1],
        )
        samples.append(random.normal(size=(draws, len(v))) / np.sqrt(1 - tilt * values) @ vectors.T)
        tilts.append(tilt)
        log_scales.append(np.log1p(-tilt * values).sum() / 2)
    x = np.concatenate(samples)
    q = np.column_stack([((x @ kernel) * x).sum(axis=1) for kernel in forms])
    log_ratio = special.logsumexp(q * tilts / 2 + log_scales, axis=1)
    return special.logsumexp(-log_ratio[(q >= critical).any(axis=1)]) - np.log(draws)


def error(v, best_p, grid=RHO_GRID, **simulation):
    """The relative error of SKAT-O's p, at scores whose best grid p is given."""
    found = run("skato", scores_with_best_p(v, np.log(best_p), grid), v, rho=grid).log_p[0]
    return np.expm1(found - simulated_log_p(v, np.log(best_p), grid, **simulation))


@every_covariance
@pytest.mark.parametrize("best_p", [0.5, 0.01, 3e-5, 1e-12])
def test_p_against_importance_sampling(v, best_p):
    assert abs(error(v, best_p)) < 0.1


@every_covariance
@pytest.mark.parametrize("grid", [(0, 0.1, 0.5), (0.3, 1)])
def test_other_grids_against_importance_sampling(v, grid):
    assert abs(error(v, 1e-4, grid, draws=30_000)) < 0.15


@pytest.mark.parametrize("name", ["ten independent", "alternating LD", "singular"])
def test_p_against_plain_monte_carlo_of_the_statistic(name):
    v = COVARIANCES[name]
    u, w = scores_with_best_p(v, np.log(0.003), RHO_GRID)[None], np.ones((1, len(v)))
    statistic = TESTS["skato"].statistic(Stack(u, v[None], w, w), w, Tuning())
    assert statistic(u) == pytest.approx(-np.log(0.003), abs=1e-3)
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(len(v)), v, 400_000)
    simulated = (statistic(draws) >= statistic(u)).mean()
    assert np.exp(run("skato", u, v).log_p) == pytest.approx(simulated, rel=0.1)


def scores_at_every_depth(v):
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(len(v)), v, 40)
    return draws * np.r_[0, np.geomspace(1e-3, 1e3, 39)][:, None]


@every_covariance
@pytest.mark.parametrize("name", ["skato", "skato-acat"])
def test_the_ends_of_the_grid_are_skat_and_the_burden(v, name):
    u, w = scores_at_every_depth(v), np.linspace(-1, 3.5, len(v))
    for rho, other in ((0, "skat"), (1, "burden")):
        expected = run(other, u, v, w).log_p
        assert run(name, u, v, w, (rho,)).log_p == pytest.approx(expected, rel=1e-9, abs=1e-9)


@every_covariance
def test_the_grid_by_definition_and_its_bounds_at_any_depth(v):
    u = scores_at_every_depth(v)[10:]
    q = np.column_stack([((u @ exchangeable(len(v), rho)) * u).sum(axis=1) for rho in RHO_GRID])
    grid = quadratic_log_p(q, np.linalg.eigvalsh(kernels(v, RHO_GRID)[1]))
    best, outcome = grid.min(axis=1), run("skato", u, v)
    slack = 1e-6 - best * 1e-9
    assert (best - slack <= outcome.log_p).all()
    assert (outcome.log_p <= np.minimum(best + np.log(8) + slack, 0)).all()
    chosen = np.arange(len(u)), np.searchsorted(RHO_GRID, outcome.rho)
    assert (grid[chosen] <= best + 2 * slack).all()
    assert outcome.statistic == pytest.approx(q[chosen])
    plain = (best > -20) & (grid.max(axis=1) < -0.002)
    expected = stats.cauchy.logsf(stats.cauchy.isf(np.exp(grid[plain])).mean(axis=1))
    assert run("skato-acat", u, v).log_p[plain] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("size", [1, 2, 7, 60])
@pytest.mark.parametrize("z", [0, 0.3, -2, 6, 45, 1000])
def test_rank_one_is_the_burden_at_any_depth(size, z):
    sd = np.linspace(3, -1, size)
    outcome = run("skato", sd * z, np.outer(sd, sd), np.linspace(1, 2, size))
    assert outcome.log_p == pytest.approx(np.log(2) + stats.norm.logsf(abs(z)), abs=1e-6)
    assert outcome.rho == 0


def test_a_burden_that_cancels_leaves_skat():
    u, v, w = [3, 3, 1, 1], np.kron(np.eye(2), np.ones((2, 2))), np.array([1, -1, 2, -2])
    for name in ("skato", "skato-acat"):
        assert run(name, u, v, w).log_p == pytest.approx(run("skat", u, v, w).log_p)
        assert np.isnan(run(name, u, v, w, (1,)).log_p)


def test_a_negative_weight_is_a_flipped_allele():
    v, signs = COVARIANCES["moderate LD"], np.array([1, -1, 1, 1, -1, 1, 1, 1])
    u = scores_at_every_depth(v)
    flipped = run("skato", u * signs, v * np.outer(signs, signs))
    assert run("skato", u, v, signs).log_p == pytest.approx(flipped.log_p)


@pytest.mark.parametrize("size", [1, 2, 10, 300])
@pytest.mark.parametrize("spread", [1, 0.1, 1e-8])
def test_the_quantile_inverts_the_tail(size, spread):
    log_p = -np.geomspace(1e-4, 1e6, 30)
    spectra = np.tile(np.geomspace(7, 7 * spread, size), (30, 1))
    found = quadratic_log_p(quadratic_quantile(log_p, spectra), spectra)
    assert found == pytest.approx(log_p, abs=0.01)


@pytest.mark.parametrize(
    ("size", "centre", "within"), [(1, 0.01, 0.09), (1, 9, 0.01), (4, 0.5, 0.03), (30, 100, 0.001)]
)
def test_the_noncentral_tail_against_the_noncentral_chi_square(size, centre, within):
    p = np.array([0.999, 0.9, 0.5, 0.1, 1e-2, 1e-4])
    q = np.r_[stats.ncx2.isf(p, size, centre), size + centre]
    terms = np.ones((len(q), size))
    found = np.exp(noncentral_log_p(3 * q, 3 * terms, 3 * terms * centre / size))
    assert found == pytest.approx(stats.ncx2.sf(q, size, centre), rel=within)
