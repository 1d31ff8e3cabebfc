"""The analysis that pooling everyone's genotypes would give. It shares no code with the package."""

from dataclasses import dataclass
from math import comb

import mpmath
import numpy as np
from scipy.special import ndtr

WEIGHTS = {
    "uniform": np.ones_like,
    "beta": lambda maf: 25 * (1 - maf) ** 24,
    "beta:0.5:0.5": lambda maf: 1 / (np.pi * np.sqrt(maf * (1 - maf))),
    "madsen-browning": lambda maf: 1 / np.sqrt(maf * (1 - maf)),
}


@dataclass
class People:
    """Genotypes and trait, centred within each study and divided by its standard deviation."""

    variants: np.ndarray
    x: np.ndarray  # (variants, people)
    y: np.ndarray
    ac: np.ndarray
    an: np.ndarray

    @property
    def mac(self):
        return np.minimum(self.ac, self.an - self.ac)

    @property
    def maf(self):
        return self.mac / np.maximum(self.an, 1)

    def group(self, max_maf):
        """The members at a cutoff, coded on the minor allele."""
        kept = (self.maf > 0) & (self.maf <= max_maf)
        x = np.where((self.ac > self.an / 2)[:, None], -self.x, self.x)
        return People(self.variants[kept], x[kept], self.y, self.mac[kept], self.an[kept])


def gather(cohorts, trait, variants, min_call_rate=0.95, min_hwe_p=1e-5):
    xs, ys, (ac, an) = [], [], np.zeros((2, len(variants)))
    for cohort in cohorts:
        y, x = cohort.traits[trait], np.zeros((len(variants), cohort.n))
        for j, variant in enumerate(variants):
            g = cohort.calls.get(variant)
            if g is None:
                an[j] += 2 * cohort.n * (cohort.absent == "reference")
            elif (called := g >= 0).mean() >= min_call_rate and _hwe_p(g[called]) >= min_hwe_p:
                x[j, called] = g[called] - g[called].mean()
                ac[j] += g[called].sum()
                an[j] += 2 * called.sum()
        xs.append(x / y.std())
        ys.append((y - y.mean()) / y.std())
    return People(np.array(variants), np.hstack(xs), np.hstack(ys), ac, an)


def _hwe_p(g):
    n, minor = len(g), int(min(g.sum(), (2 - g).sum()))
    ways = {
        het: 2**het * comb(n, het) * comb(n - het, (minor - het) // 2)
        for het in range(minor % 2, minor + 1, 2)
    }
    seen = ways[int((g == 1).sum())]
    return sum(w for w in ways.values() if w <= seen) / sum(ways.values())


def regress(x, y):
    se = 1 / np.sqrt(x @ x)
    z = x @ y * se
    return {"statistic": z, "beta": z * se, "se": se, "p": 2 * ndtr(-abs(z))}


def burden(people, w):
    return regress(w @ people.x, people.y)


def skat(people, w):
    """The p-value inverts the Laplace transform of Q's tail, by Talbot's method."""
    weighted = w[:, None] * people.x
    q = ((weighted @ people.y) ** 2).sum()
    scales = np.linalg.svd(weighted, compute_uv=False) ** 2 / q

    def transform(s):
        return (1 - mpmath.fprod((1 + 2 * x * s) ** -0.5 for x in scales.tolist())) / s

    return {"statistic": q, "p": float(mpmath.invertlaplace(transform, 1, method="talbot"))}


def vt(people, w, by="maf", draws=200_000):
    """The p-value is by plain Monte Carlo, and `p_se` is its standard error."""
    rarity = getattr(people, by)
    nested = rarity <= np.unique(rarity)[:, None]
    burdens = (nested * w) @ people.x
    unit = burdens / np.linalg.norm(burdens, axis=1, keepdims=True)
    best = np.abs(unit @ people.y).argmax()
    fit = regress(burdens[best], people.y)
    z = abs(fit["statistic"])
    null = np.random.default_rng(0).multivariate_normal(np.zeros(len(unit)), unit @ unit.T, draws)
    hits = (np.abs(null).max(axis=1) >= z).sum()
    return fit | {
        "statistic": z,
        "maf_cutoff": people.maf[nested[best]].max(),
        "p": hits / draws,
        "p_se": np.sqrt(hits + 1) / draws,
    }
