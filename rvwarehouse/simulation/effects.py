"""The paper's trait models: which of a gene's variants are causal, and by how much."""

import math
from dataclasses import dataclass

import numpy as np

from rvwarehouse.arrays import Floats, Index
from rvwarehouse.errors import UsageError

COMMON_MAF = 0.1


@dataclass(frozen=True, kw_only=True)
class TraitModel:
    """Effects are per minor allele, in standard deviations of the trait's noise."""

    causal_share: float = 0.5  # of the variants within `causal_maf`
    causal_maf: float = 0.05
    effect: float = 0.25
    effect_sd: float = 0.0  # above 0, effects are normal about `effect`
    negative_share: float = 0.0  # of the causal variants, whose effect changes sign
    common_effect: float = 0.0  # of one more variant, with a MAF above `COMMON_MAF`

    def __post_init__(self) -> None:
        for flag, value, least, most in (
            ("--causal-share", self.causal_share, 0, 1),
            ("--causal-maf", self.causal_maf, 0, 0.5),
            ("--effect", self.effect, -100, 100),
            ("--effect-sd", self.effect_sd, 0, 100),
            ("--negative-share", self.negative_share, 0, 1),
            ("--common-effect", self.common_effect, -100, 100),
        ):
            if not least <= value <= most:
                raise UsageError(f"{flag} must be from {least} to {most}, not {value}.")

    def draw_effects(self, maf: Floats, rng: np.random.Generator) -> Floats:
        """An effect for each variant of one gene. A gene may have no common variant to give one."""
        effects = np.zeros(len(maf))
        causal = _share_of(np.flatnonzero(maf <= self.causal_maf), self.causal_share, rng)
        effects[causal] = rng.normal(self.effect, self.effect_sd, len(causal))
        effects[_share_of(causal, self.negative_share, rng)] *= -1
        common = np.flatnonzero(maf > COMMON_MAF)
        if self.common_effect and common.size:
            effects[rng.choice(common)] = self.common_effect
        return effects


def _share_of(rows: Index, share: float, rng: np.random.Generator) -> Index:
    """A random subset, its size rounded at random so that the share is right on average."""
    return rng.permutation(rows)[: math.floor(share * len(rows) + rng.random())]
