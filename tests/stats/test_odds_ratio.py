"""Odds ratios from summaries, against closed forms and logistic regression on the people."""

import numpy as np
import pgenlib
import polars as pl
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit, xlogy

from rvwarehouse.stats.binary.covariates import spread_of_study
from rvwarehouse.stats.binary.odds_ratio import log_odds_ratio
from verification.case_control import firth_regression

pytestmark = pytest.mark.filterwarnings("error")


def of_table(carriers, ill_carriers, cases, people, **changes):
    """One study without covariates, in which every carrier has one copy."""
    mac, share = np.full((1, 1, 1), float(carriers)), cases / people
    given = {
        "cases": cases,
        "controls": people - cases,
        "mac": mac,
        "case_mac": ill_carriers,
        "homozygotes": 0,
        "spread": 0,
        "u": ill_carriers - mac * share,
        "v": mac * (1 - mac / people) * share * (1 - share),
    }
    return np.ravel(log_odds_ratio(**given | changes)[:3])


def summarize(studies):
    """The arguments for one group, from each study's (genotypes, covariates, trait)."""
    rows, covariance = [], 0
    for g, x, y in studies:
        beta = np.zeros(x.shape[1])
        for _ in range(12):
            risk = expit(x @ beta)
            w = risk * (1 - risk)
            beta += np.linalg.solve(x.T * w @ x, x.T @ (y - risk))
        v = g.T * w @ g - g.T * w @ x @ np.linalg.solve(x.T * w @ x, x.T * w @ g)
        covariance += v
        counts = y.sum(), (1 - y).sum(), g.sum(axis=0), y @ g, (g == 2).sum(axis=0)
        rows.append(np.broadcast_arrays(*counts, (y - risk) @ g, np.diag(v)))
    names = "cases", "controls", "mac", "case_mac", "homozygotes", "u", "v"
    arrays = np.swapaxes(rows, 0, 1)[:, :, None]
    return dict(zip(names, arrays, strict=True)) | {"covariance": covariance[None]}


def regression(studies, weights):
    """Firth's estimate on everyone, with the covariates and an intercept for each study."""
    g, x, y = map(np.concatenate, zip(*studies, strict=True))
    study = np.repeat(np.eye(len(studies)), [len(s[2]) for s in studies], axis=0)
    design = np.column_stack([x, study[:, 1:], g @ weights])
    return firth_regression(design, np.ones((1, len(y))), y[None])[0, -1]


def simulate(frequency, weights, base, effect, rng):
    """Three studies, in which the second variant lies only on haplotypes that have the first."""
    studies = []
    for shift in (-0.4, 0, 0.4):
        chance = rng.random((2, 8000, len(weights)))
        chance[..., 1:2] = 2 * chance[..., :1]
        g, age = (chance < frequency).sum(axis=0), rng.normal(size=8000)
        y = rng.random(8000) < expit(base + shift + 0.7 * age + effect * g @ weights)
        studies.append((g * 1.0, np.column_stack([np.ones(8000), age]), y * 1.0))
    return studies


TABLES = [(20, 4, 100, 10_000), (20, 0, 100, 10_000), (1, 1, 100, 10_000), (9, 9, 500, 1000)]


@pytest.mark.parametrize(("carriers", "ill", "cases", "people"), TABLES)
def test_a_table_gives_haldanes_ratio(carriers, ill, cases, people):
    odds = (ill + 0.5) / (carriers - ill + 0.5)
    others = (cases - ill) / (people - cases - carriers + ill)
    estimate, lower, upper = of_table(carriers, ill, cases, people)
    assert estimate == pytest.approx(np.log(odds / others), abs=0.02)
    assert -np.inf < lower < estimate < upper < np.inf


def test_the_limits_are_those_of_the_penalised_profile_likelihood():
    people, cases = np.array([9900, 100]), np.array([99, 1])

    def height(effect):
        def loss(intercept):
            risk = expit(intercept + np.array([0, effect]))
            return -(xlogy(cases, risk) + xlogy(people - cases, 1 - risk)).sum()

        best = minimize_scalar(loss, bounds=(-8, 0))
        risk = expit(best.x + np.array([0, effect]))
        return -best.fun - np.log((1 / (people * risk * (1 - risk))).sum()) / 2

    estimate, *limits = of_table(100, 1, 100, 10_000)
    floor = height(estimate) - 3.8415 / 2
    expected = [brentq(lambda b: height(b) - floor, estimate, end) for end in (-6, 6)]
    assert limits == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("table", TABLES)
def test_a_score_or_a_fitted_effect_stands_in_for_case_counts(table):
    known = of_table(*table)
    for changes in ({}, {"fitted_beta": known[0], "v": np.nan}):
        estimate, lower, upper = of_table(*table, case_mac=None, **changes)
        assert estimate == pytest.approx(known[0], abs=1e-3)
        assert lower < known[1] + 1e-3
        assert upper > known[2] - 1e-3


def test_a_fit_that_kept_the_null_intercept_gives_the_full_fit():
    """Here carriers are 40% of the cases, so the others' risk is well below the null model's."""
    people, cases, centred = np.array([9800, 200]), np.array([60, 40]), np.array([-0.02, 0.98])

    def loss(effect):
        risk = expit(np.log(1 / 99) + effect * centred)
        height = xlogy(cases, risk) + xlogy(people - cases, 1 - risk)
        return -height.sum() - np.log((people * risk * (1 - risk) * centred**2).sum()) / 2

    kept, table = minimize_scalar(loss, bounds=(0, 6)).x, (200, 40, 100, 10_000)
    assert kept < of_table(*table)[0] - 0.3
    found = of_table(*table, case_mac=None, v=np.nan, fitted_beta=kept)
    assert found[0] == pytest.approx(of_table(*table)[0], abs=1e-3)


def test_an_inflated_variance_does_not_shrink_the_estimate():
    inflated = of_table(20, 4, 100, 10_000, v=0.9, corrected=True)
    assert inflated == pytest.approx(of_table(20, 4, 100, 10_000), 1e-3)


def test_without_case_counts_the_interval_holds_what_other_counts_would_give():
    """A score of 78 is 178 cases among carriers at the usual risk, or 198 at a risk of 0.6."""
    _, lower, upper = of_table(200, 178, 5000, 10_000, case_mac=None)
    for ill in (160, 198):
        assert lower < of_table(200, ill, 5000, 10_000, u=78, v=np.nan)[0] < upper


@pytest.mark.parametrize("counted", [True, False])
@pytest.mark.parametrize("base", [0, -2.4, -4.8])
def test_rare_variants_show_the_spread_of_risk(base, counted):
    rng = np.random.default_rng(5)
    risk = expit(base + 0.9 * rng.normal(size=(4000, 2)))
    ill, v = (rng.random(risk.shape) < risk).sum(axis=1), (risk * (1 - risk)).sum(axis=1)
    rows = {"case_mac": np.where(counted, ill, np.nan), "u": ill - risk.sum(axis=1), "v": v}
    rows |= {"mac": np.full(4000, 2.0), "people": np.full(4000, 1e6)}
    assert spread_of_study(share=risk.mean(), **rows) == pytest.approx(0.9, rel=0.2)
    assert np.isnan(spread_of_study(share=risk.mean(), **{k: x[:5] for k, x in rows.items()}))


@pytest.mark.parametrize("base", [0, -2.4, -4.8])
@pytest.mark.parametrize(
    ("frequency", "weights", "odds_ratio"),
    [(0.3, [1], 1.3), (0.3, [1], 0.5), (0.002, [1], 8), (0.001, [1] * 4, 4), (0.001, [1, 2, 3], 2)],
)
def test_summaries_give_the_regression_on_people(base, frequency, weights, odds_ratio):
    weights = np.array(weights, dtype=float)
    studies = simulate(frequency, weights, base, np.log(odds_ratio), np.random.default_rng(1))
    estimate, lower, upper = np.ravel(
        log_odds_ratio(**summarize(studies), weights=weights[None])[:3]
    )
    standard_error = (upper - lower) / 3.92
    assert estimate == pytest.approx(regression(studies, weights), abs=standard_error / 2)


def test_a_variant_counted_twice_has_half_the_effect():
    ((g, x, y), *_) = simulate(0.002, np.ones(1), -4, 2, np.random.default_rng(2))
    once = log_odds_ratio(**summarize([(g, x, y)]) | {"homozygotes": 0})
    twice = log_odds_ratio(**summarize([(np.hstack([g, g]), x, y)]) | {"homozygotes": 0})
    assert 2 * twice[0] == pytest.approx(once[0], rel=0.01)


def test_weights_scale_the_effect_and_mixed_signs_have_none():
    shared = summarize(simulate(0.002, np.ones(3), -4, 1, np.random.default_rng(3)))
    plain = np.ravel(log_odds_ratio(**shared)[:3])

    def weighted(*weights):
        return np.ravel(log_odds_ratio(**shared, weights=np.array([weights]))[:3])

    assert weighted(25, 25, 25) == pytest.approx(plain / 25)
    assert weighted(-1, -1, -1) == pytest.approx(-plain[[0, 2, 1]])
    assert np.isnan(weighted(1, -1, 1)).all()
    assert np.isnan(weighted(0, 0, 0)).all()


def test_absent_studies_and_padding_change_nothing():
    mac = np.full((2, 2, 3), np.nan)
    mac[0, 0, 1] = 20
    results = np.array(
        log_odds_ratio(
            cases=mac * 5,
            controls=mac * 495,
            mac=mac,
            u=mac * 0.19,
            v=mac * 0.0099,
            homozygotes=0,
            spread=0,
        )[:3]
    )
    assert results[:, 0] == pytest.approx(of_table(20, 4, 100, 10_000), abs=1e-3)
    assert np.isnan(results[:, 1]).all()


@pytest.mark.parametrize("variants", [1, 5])
def test_any_counts_give_an_ordered_finite_interval(variants):
    rng, shape = np.random.default_rng(4), (2, 3000, variants)
    people = np.round(10 ** rng.uniform(1.5, 6, (*shape[:2], 1)))
    share = 10 ** rng.uniform(-4, -0.05, people.shape)
    cases = np.clip(np.round(people * share), 2, people - 2)
    mac = np.round((1.9 * people) ** rng.random(shape))
    case_mac = np.round(np.minimum(mac, 2 * cases) * rng.random(shape).round(1))
    case_mac = np.maximum(case_mac, mac - 2 * (people - cases))
    expected = mac * cases / people * rng.lognormal(0, 0.5, shape)
    loadings = rng.normal(size=(shape[1], variants, variants))
    estimate, lower, upper, _ = log_odds_ratio(
        cases=cases,
        controls=people - cases,
        mac=mac,
        case_mac=np.where(rng.random(shape) < 0.5, case_mac, np.nan),
        u=case_mac - expected,
        v=expected * rng.lognormal(0, 1, shape),
        corrected=rng.random(shape) < 0.3,
        fitted_beta=np.where(rng.random(shape) < 0.02, rng.normal(0, 3, shape), np.nan),
        spread=np.where(rng.random(people.shape) < 0.5, 2 * rng.random(people.shape), np.nan),
        weights=rng.lognormal(0, 1, shape[1:]),
        covariance=loadings @ loadings.swapaxes(1, 2),
    )
    assert np.isfinite([lower, upper]).all()
    assert ((lower < estimate) & (estimate < upper)).all()


@pytest.fixture
def cohorts(cases):
    """Each cohort's genotypes, covariates and trait, and regenie's rows, by variant."""
    found = []
    for name in "AB":
        prefix = cases / "remeta" / "genotypes" / name
        lines = prefix.with_suffix(".pvar").read_text().splitlines()
        ids = [line.split("\t")[2] for line in lines if not line.startswith("#")]
        people = pl.read_csv(f"{prefix}.pheno.tsv.gz", separator="\t")
        g = np.empty((len(ids), people.height), dtype=np.int8)
        pgenlib.PgenReader(bytes(prefix.with_suffix(".pgen"))).read_range(0, len(ids), g)
        x = np.column_stack([np.ones(people.height), people["age"], people["sex"]])
        htp = cases / "remeta" / "htp" / f"{name}_BT.regenie.gz"
        rows = pl.read_csv(htp, separator="\t", infer_schema=False).select("Name", "Info").rows()
        info = {key: dict(i.split("=") for i in text.split(";") if "=" in i) for key, text in rows}
        found.append((dict(zip(ids, g.clip(0), strict=True)), x, people["BT"].to_numpy(), info))
    return found


@pytest.mark.parametrize("gene", [f"GENE{number}" for number in range(1, 7)])
@pytest.mark.parametrize("mask", [("LoF",), ("LoF", "missense")])
def test_regenies_scores_give_the_regression_on_its_genotypes(cases, cohorts, gene, mask):
    annotations = map(str.split, (cases / "remeta" / "anno.txt").read_text().splitlines())
    ids = [variant for variant, owner, kind in annotations if owner == gene and kind in mask]
    ids = [i for i in ids if 0 < sum(np.sum(g.get(i, 0)) for g, *_ in cohorts) <= 140]
    studies = [
        (np.column_stack([g.get(i, 0 * y) for i in ids]) * 1.0, x, y * 1.0)
        for g, x, y, _ in cohorts
    ]
    printed = {
        name: np.array([[[float(c[3].get(i, {}).get(key, "nan")) for i in ids]] for c in cohorts])
        for name, key in (("u", "SCORE"), ("v", "SKATV"))
    }
    estimate, lower, upper = np.ravel(log_odds_ratio(**summarize(studies) | printed)[:3])
    fitted = regression(studies, np.ones(len(ids)))
    assert estimate == pytest.approx(fitted, abs=(upper - lower) / 3.92 / 2)
