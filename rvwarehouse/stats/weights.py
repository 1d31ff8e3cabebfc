"""Weights that depend on the minor allele frequency alone."""

import math

import numpy as np
from scipy.special import betaln

from rvwarehouse.arrays import Floats
from rvwarehouse.errors import UsageError

SCHEMES = ("uniform", "beta", "beta:A:B", "madsen-browning")


def frequency_weights(scheme: str, maf: Floats) -> Floats:
    """The multiplier of each variant's score, and 0 where the variant is not polymorphic."""
    polymorphic = (maf > 0) & (maf < 1)
    return np.where(polymorphic, _evaluate(scheme, np.where(polymorphic, maf, 0.5)), 0.0)


def _evaluate(scheme: str, maf: Floats) -> Floats:
    match scheme.split(":"):
        case ["uniform"]:
            return np.ones_like(maf)
        case ["madsen-browning"]:
            return 1 / np.sqrt(maf * (1 - maf))
        case ["beta"]:
            return _beta_density(maf, 1, 25)
        case ["beta", a, b] if _is_positive_number(a) and _is_positive_number(b):
            return _beta_density(maf, float(a), float(b))
    raise UsageError(
        f"Unknown weights '{scheme}'. Valid schemes: {', '.join(SCHEMES)} "
        "(A and B are positive numbers)."
    )


def _beta_density(x: Floats, a: float, b: float) -> Floats:
    density: Floats = np.exp((a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - betaln(a, b))
    return density


def _is_positive_number(text: str) -> bool:
    try:
        return 0 < float(text) < math.inf
    except ValueError:
        return False
