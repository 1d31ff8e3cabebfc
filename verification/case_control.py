"""Case-control studies with a confounder, drawn person by person and kept as counts.

People with the same study, covariate and pair of haplotypes are alike, so a cell of them is drawn
at once. Arrays of cells are (replicates, studies, covariate levels, genotypes).
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from rvwarehouse.arrays import Floats

PEOPLE = 10_000
COVARIATE = np.linspace(-1.4, 1.4, 5)  # equally common levels, with a variance near 1
COVARIATE_EFFECT = 0.8  # on the log odds
CONFOUNDING = 0.3  # the covariate's effect on the log frequency of minor haplotypes
STUDY_LOG_ODDS = np.array([-0.4, 0.0, 0.3])
STUDY_FREQUENCY = np.array([0.6, 1.0, 1.4])
X = np.column_stack([np.ones_like(COVARIATE), COVARIATE])
_OTHERS, _LEAST_MAC = 60, 5  # a study's other variants, at regenie's default least count
CORRECTED = 3.84  # studies correct the rows whose chi-square is above this


@dataclass(frozen=True)
class Design:
    """Minor haplotypes, as the variants on each and its frequency, and the variants' weights."""

    haplotypes: dict[tuple[int, ...], float]
    weights: tuple[float, ...]


@dataclass(frozen=True)
class Cells:
    genotypes: Floats  # (genotypes, variants)
    people: Floats
    cases: Floats


def draw(
    design: Design, case_share: float, odds_ratio: float, count: int, rng: np.random.Generator
) -> Cells:
    alleles = np.zeros((len(design.haplotypes) + 1, len(design.weights)))
    for row, variants in zip(alleles[1:], design.haplotypes, strict=True):
        row[list(variants)] = 1
    scale = STUDY_FREQUENCY[:, None, None] * np.exp(CONFOUNDING * COVARIATE)[:, None]
    minor = scale * np.array(list(design.haplotypes.values()))
    frequency = np.concatenate([1 - minor.sum(axis=2, keepdims=True), minor], axis=2)
    first, second = np.array(list(combinations_with_replacement(range(len(alleles)), 2))).T
    shares = frequency[..., first] * frequency[..., second] * np.where(first == second, 1, 2)
    genotypes = alleles[first] + alleles[second]

    log_odds = STUDY_LOG_ODDS[:, None, None] + COVARIATE_EFFECT * COVARIATE[:, None]
    log_odds = log_odds + np.log(odds_ratio) * (genotypes @ design.weights)
    base = brentq(lambda a: (shares * expit(a + log_odds)).sum(axis=2).mean() - case_share, -30, 30)
    people = rng.multinomial(PEOPLE // len(COVARIATE), shares, (count, *shares.shape[:2]))
    cases = rng.binomial(people, expit(base + log_odds))
    return Cells(genotypes, people.astype(float), cases.astype(float))


def summarize(cells: Cells) -> dict[str, Floats]:
    """What each study would share, as the arguments of `log_odds_ratio`."""
    g, risk = cells.genotypes, expit(null_log_odds(cells))
    people, cases = cells.people.sum(axis=3), cells.cases.sum(axis=3)
    weight = cells.people * (risk * (1 - risk))[..., None]
    cross = X.T @ weight @ g
    inverse = np.linalg.inv((X.T * weight.sum(axis=3)[:, :, None]) @ X)
    v = (g.T * weight.sum(axis=2)[:, :, None]) @ g - cross.swapaxes(2, 3) @ inverse @ cross
    by_study = {
        "cases": cases.sum(axis=2, keepdims=True),
        "controls": (people - cases).sum(axis=2, keepdims=True),
        "mac": cells.people.sum(axis=2) @ g,
        "case_mac": cells.cases.sum(axis=2) @ g,
        "homozygotes": cells.people.sum(axis=2) @ (g == 2),
        "u": (cells.cases - cells.people * risk[..., None]).sum(axis=2) @ g,
        "v": np.einsum("rsii->rsi", v),
    }
    return {name: a.swapaxes(0, 1) for name, a in by_study.items()} | {"covariance": v.sum(axis=1)}


def other_variants(cells: Cells, rng: np.random.Generator) -> dict[str, Floats]:
    """Each study's rarest variants, which have no effect, as the arguments of `spread_of_study`."""
    people = cells.people.sum(axis=3).swapaxes(0, 1)
    risk = expit(null_log_odds(cells)).swapaxes(0, 1)
    chance = np.exp(CONFOUNDING * COVARIATE)
    level = rng.choice(
        len(chance), (*people.shape[:2], _OTHERS * _LEAST_MAC), p=chance / chance.sum()
    )
    risk = np.take_along_axis(risk, level, axis=2).reshape(*people.shape[:2], _OTHERS, _LEAST_MAC)
    case_mac = (rng.random(risk.shape) < risk).sum(axis=3) * 1.0
    u, v = case_mac - risk.sum(axis=3), (risk * (1 - risk)).sum(axis=3) * (1 - _LEAST_MAC / PEOPLE)
    return {
        "share": cells.cases.sum(axis=(2, 3)).T[..., None] / PEOPLE,
        "people": np.full_like(u, PEOPLE),
        "mac": np.full_like(u, _LEAST_MAC),
        "case_mac": case_mac,
        "u": u,
        "v": np.where(u * u > CORRECTED * v, np.nan, v),
    }


def firth_regression(x: Floats, people: Floats, cases: Floats) -> Floats:
    """Coefficients for many sets of counts, (sets, rows), on one design whose first column is 1."""
    beta = np.zeros((len(people), x.shape[1]))
    beta[:, 0] = np.log(cases.sum(axis=1) / (people - cases).sum(axis=1))
    products = (x[:, :, None] * x[:, None, :]).reshape(len(x), -1)
    shape = (-1, x.shape[1], x.shape[1])
    for _ in range(16):
        risk = expit(beta @ x.T)
        variance = risk * (1 - risk)
        inverse = np.linalg.inv(((people * variance) @ products).reshape(shape))
        leverage = people * variance * (inverse.reshape(-1, products.shape[1]) @ products.T)
        score = (cases - people * risk + leverage * (0.5 - risk)) @ x
        curvature = (((people + leverage) * variance) @ products).reshape(shape)
        step = np.linalg.solve(curvature, score[..., None])[..., 0]
        beta += step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
    return beta


def null_log_odds(cells: Cells) -> Floats:
    people, cases = cells.people.sum(axis=3), cells.cases.sum(axis=3)
    log_odds = np.log(cases.sum(axis=2) / (people - cases).sum(axis=2))[..., None] + 0 * COVARIATE
    for _ in range(7):
        risk = expit(log_odds)
        information = (X.T * (people * risk * (1 - risk))[:, :, None]) @ X
        step = np.linalg.solve(information, ((cases - people * risk) @ X)[..., None])
        log_odds += step[..., 0] @ X.T
    return log_odds
