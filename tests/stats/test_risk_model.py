"""The model from summaries, against a logistic regression on the people behind them."""

import numpy as np
import pytest
from scipy.special import expit, logit

from rvwarehouse.stats.binary.risk_model import MOST_MODELLED, RiskModel, Variants, in_doubt
from rvwarehouse.stats.projection import project
from rvwarehouse.stats.psd import to_correlation, variances

N = 20_000


def genotypes(*haplotypes):
    return np.reshape(haplotypes, (-1, N, 2)).sum(axis=2).astype(float)


def trait(given, odds_ratio, fraction=0.05):
    log_odds = np.log(odds_ratio) * given.sum(axis=0)
    risk = expit(logit(fraction) + log_odds - log_odds.mean())
    return 1.0 * (np.random.default_rng(1).random(N) < risk)


def from_summaries(tested, given, y, *, given_u=None, known=True, saddlepoint=True):
    """The plain projection, and what the model makes of it."""
    g, first, rest = np.vstack([tested, given]), slice(len(tested)), slice(len(tested), None)
    u, v = (g @ (y - y.mean()))[None], np.cov(g, bias=True)[None] * N * y.var()
    v[:, first, rest] *= known
    if given_u is not None:
        u[:, rest] = given_u

    def variants(own):
        frequency, variance = g[None, own].mean(axis=2) / 2, variances(v)[:, own]
        return Variants(*np.broadcast_arrays(frequency, float(N), y.mean(), variance))

    plain = project(
        u[:, first], v[:, first, first], u[:, rest], v[:, rest, rest], v[:, first, rest]
    )
    model = RiskModel.fit(variants(rest), u[:, rest], v[:, rest, rest])
    r = to_correlation(v)[0][:, first, rest]
    return plain, model.refit(variants(first), r, saddlepoint=saddlepoint)


def from_people(tested, given, y):
    x, beta = np.column_stack([np.ones(N), *given]), np.r_[logit(y.mean()), np.zeros(len(given))]
    for _ in range(12):
        mu = expit(x @ beta)
        weighted = x.T * mu * (1 - mu)
        beta += np.linalg.solve(weighted @ x, x.T @ (y - mu)).clip(-1, 1)
    rest = tested - np.linalg.solve(weighted @ x, weighted @ tested.T).T @ x.T
    return rest @ (y - mu), rest * weighted[0] @ rest.T, mu


@pytest.fixture(scope="module")
def locus():
    """Rare variants beside both conditioning alleles, one, or neither, and one anywhere."""
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 2 * N)) < [[0.3], [0.15]]
    homes = (a & b, a & ~b, ~a & ~b, a | ~a)
    rare = [home & (rng.random(2 * N) < 400 / home.sum()) for home in homes]
    return genotypes(*rare), genotypes(a, b), (a, b)


def doubted(plain, refit):
    return in_doubt({0: refit}, variances(refit.applied(plain.u, plain.v)[1]))[0]


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize(("odds_ratio", "fraction"), [(3, 0.02), (3, 0.5), (0.4, 0.9)])
def test_scores_and_variances_are_the_regression_s(locus, count, odds_ratio, fraction):
    tested, given = locus[0], locus[1][:count]
    y = trait(given, odds_ratio, fraction)
    plain, refit = from_summaries(tested, given, y)
    [u], [v] = refit.applied(plain.u, plain.v)
    true_u, true_v, _ = from_people(tested, given, y)
    assert np.abs((u - true_u) / np.sqrt(np.diag(true_v))).max() < 0.25
    assert np.diag(v) == pytest.approx(np.diag(true_v), rel=0.12)
    assert np.diag(plain.v[0]) != pytest.approx(np.diag(true_v), rel=0.12)
    assert np.linalg.eigvalsh(v).min() > 0
    assert not doubted(plain, refit)


def test_the_carriers_risk_gives_their_outcomes_skew(locus):
    tested, given, _ = locus
    y = trait(given, 3)
    mu = from_people(tested, given, y)[2]
    weights = tested * mu * (1 - mu)
    expected = weights @ mu / weights.sum(axis=1)
    assert from_summaries(tested, given, y)[1].risk[0] == pytest.approx(expected, rel=0.15)


def test_few_carriers_keep_their_variance_unless_the_skew_is_to_be_corrected(locus):
    tested, given, _ = locus
    few_and_many, y = [tested[0] * (tested[0].cumsum() < 8), tested[0]], trait(given, 4, 0.5)
    [with_it], [without] = (
        from_summaries(few_and_many, given, y, saddlepoint=x)[1].ratio for x in (True, False)
    )
    assert with_it.max() < 0.8
    assert without == pytest.approx([1, with_it[1]], abs=0.03)


def test_no_effect_changes_nothing(locus):
    y = trait(locus[1], 1)
    _, refit = from_summaries(*locus[:2], y, given_u=0)
    found = np.array([refit.shift, refit.ratio - 1, refit.risk - y.mean(), refit.doubt])
    assert np.abs(found).max() < 1e-6


def test_order_spelling_twins_and_absent_variants_change_nothing(locus):
    tested, given, _ = locus
    y = trait(given, 3)
    expected = from_summaries(tested, given, y)[1]
    found = from_summaries(2 - tested, [given[1], 0 * y, 2 - given[0], given[1]], y)[1]
    assert found.shift == pytest.approx(-expected.shift, abs=1e-3)
    assert found.ratio == pytest.approx(expected.ratio, rel=1e-4)
    assert found.risk == pytest.approx(expected.risk, rel=1e-4)


def test_a_variant_whose_ld_is_unknown_keeps_its_variance(locus):
    tested, given = locus[0], locus[1][:1]
    _, refit = from_summaries(tested, given, trait(given, 4, 0.5), known=False)
    assert refit.ratio == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("given_u", [-50, -0.2, 3.8, 50])
def test_a_score_at_or_beyond_what_the_counts_allow_leaves_some_variance(given_u):
    given, tested = np.zeros((2, 1, N))
    given[0, :4], tested[0, :2] = 1, 1
    _, refit = from_summaries(tested, given, trait(given, 1), given_u=given_u)
    assert refit.ratio.item() >= 0.25
    assert 0 < refit.risk.item() < 1
    assert refit.shift.item() == pytest.approx(0, abs=1e-6)


def test_what_pairwise_ld_cannot_place_is_in_doubt(locus):
    _, given, (a, b) = locus
    either = genotypes((a ^ b) & (np.random.default_rng(2).random(2 * N) < 0.7) | (a & b)[::-1])
    assert doubted(*from_summaries(either, given, trait(given, 4)))
    assert not doubted(*from_summaries(either, given, trait(given, 1)))
    assert not doubted(*from_summaries(either, given[:1], trait(given, 4)))


@pytest.mark.parametrize("strong", [2, MOST_MODELLED + 1])
def test_more_signals_than_the_model_holds_are_in_doubt(locus, strong):
    given = genotypes(*np.random.default_rng(2).random((MOST_MODELLED + 1, 2 * N)) < 0.2)
    y = trait(given[-strong:], 1.5)
    assert doubted(*from_summaries(locus[0], given, y)) == (strong > MOST_MODELLED)
