"""A trait's null model, in the one form that scores and covariances need."""

from dataclasses import dataclass

from rvwarehouse.arrays import Floats, Index
from rvwarehouse.formats.summary import TraitType


@dataclass(frozen=True)
class NullModel:
    """For genotypes G of the trait's people, with a column a variant:

        U = G' scaled_residuals        V = G' diag(weights) G - (G' basis)(G' basis)'

    The first column of `basis` is the intercept's.
    """

    trait: str
    trait_type: TraitType
    people: Index  # ascending places among the samples whose genotypes are read
    scaled_residuals: Floats  # r / s2, or y - m for a binary trait
    weights: Floats  # 1 / s2, or m (1 - m)
    basis: Floats  # (people, rank): W X (X'WX)^(-1/2)
    raw: Floats  # the trait as given; 0 or 1 if binary
    analyzed: Floats  # after any residuals and transformation
    residual_mean: float | None
    residual_variance: float | None  # s2, divided by N
    covariates: tuple[str, ...] = ()
    residuals_first: bool = False
    inverse_normal: bool = False
