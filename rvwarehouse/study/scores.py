"""Each variant's score U and variance V for one trait, so that beta = U/V and Var(U) = V."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from rvwarehouse.arrays import Floats
from rvwarehouse.formats.summary import SCORE_SCHEMA
from rvwarehouse.study.counts import Calls
from rvwarehouse.study.matrix import GenotypeMatrix
from rvwarehouse.study.null_model import NullModel

_ROUNDING = 1e-10  # of G'WG: what is left of it below this is the error of a subtraction


@dataclass(frozen=True)
class Scores:
    frame: pl.DataFrame  # `SCORE_SCHEMA`, `n_het`, and `case_hom` for a binary trait
    projections: Floats  # G' basis, (variants, rank)


class Scorer:
    def __init__(self, model: NullModel) -> None:
        self.model = model
        # The residuals of an iterated fit sum to 0 only nearly, and U must not feel a shift of G.
        residuals = model.scaled_residuals - model.scaled_residuals.mean()
        self._columns = np.ascontiguousarray(np.column_stack([residuals, model.basis]))

    def score(self, counts: pl.DataFrame, calls: Calls, genotypes: GenotypeMatrix) -> Scores:
        products = genotypes.times(self._columns)
        u, projections = products[:, 0], products[:, 1:]
        squares = genotypes.sums_of_squares(self.model.weights)
        v = squares - np.square(projections).sum(axis=1)
        is_explained = v <= _ROUNDING * squares
        u[is_explained] = v[is_explained] = 0
        figures = {"u": u, "v": v}
        if self.model.trait_type == "binary":
            figures["case_ac"], figures["case_an"] = calls.alleles(among=self.model.raw)
        frame = counts.hstack(pl.DataFrame(figures)).match_to_schema(
            {**SCORE_SCHEMA, "n_het": pl.Int32()}, missing_columns="insert"
        )
        if self.model.trait_type == "binary":
            case_hom = pl.Series(calls.homozygotes(among=self.model.raw)).cast(pl.Int32)
            frame = frame.with_columns(
                case_hom=pl.when(pl.col("n_hom").is_not_null()).then(case_hom)
            )
        return Scores(frame, projections)
