"""The window that slides along a chromosome, for the traits of one set of people."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array, hstack

from rvwarehouse.arrays import Index
from rvwarehouse.study.batches import Batch
from rvwarehouse.study.counts import count, usable_calls
from rvwarehouse.study.covariances import Band, in_window
from rvwarehouse.study.matrix import GenotypeMatrix
from rvwarehouse.study.null_model import NullModel
from rvwarehouse.study.ploidy import copies
from rvwarehouse.study.scores import Scorer, Scores

DEFAULT_COV_WINDOW = 1_000_000

Output = Callable[[Band], None]


@dataclass(frozen=True)
class _Block:
    positions: NDArray[np.int64]
    genotypes: GenotypeMatrix
    scores: list[Scores]  # per trait


class Window:
    """Holds a batch until its last variant's window has been read, then hands it to the outputs."""

    def __init__(
        self, traits: Sequence[tuple[NullModel, Output]], sex: NDArray[np.integer], bases: int
    ) -> None:
        self._scorers = [Scorer(model) for model, _ in traits]
        self._outputs = [output for _, output in traits]
        self._people, self._bases = traits[0][0].people, bases
        self._sex = sex[self._people]
        self._blocks: deque[_Block] = deque()
        self._chrom, self._first_row = "", 0
        self.impossible_calls = 0

    def add(self, batch: Batch) -> None:
        if batch.chrom != self._chrom:
            self.finish_chromosome()
            self._chrom = batch.chrom
        self._blocks.append(self._block(batch))
        while self._blocks[-1].positions[-1] - self._blocks[0].positions[-1] > self._bases:
            self._write_first_block()

    def finish_chromosome(self) -> None:
        while self._blocks:
            self._write_first_block()
        self._first_row = 0

    def _block(self, batch: Batch) -> _Block:
        is_everyone = len(self._people) == batch.calls.shape[1]
        calls = usable_calls(
            batch.calls if is_everyone else batch.calls[:, self._people],
            batch.variants["is_dosage"].to_numpy(),
            copies(batch.inheritance, self._sex),
        )
        self.impossible_calls += calls.impossible
        counts, genotypes = count(batch.variants, calls), GenotypeMatrix.of(*calls.imputed())
        scores = [scorer.score(counts, calls, genotypes) for scorer in self._scorers]
        return _Block(counts["pos"].to_numpy(), genotypes, scores)

    def _write_first_block(self) -> None:
        own = self._blocks[0]
        reached = [b for b in self._blocks if b.positions[0] - own.positions[-1] <= self._bases]
        positions = np.concatenate([block.positions for block in reached])
        ends = np.searchsorted(positions, own.positions + self._bases, side="right")
        unweighted = None
        for trait, (scorer, output) in enumerate(zip(self._scorers, self._outputs, strict=True)):
            weights = scorer.model.weights
            if weights.min() < weights.max():
                products = _products(own.genotypes.weighted(weights), reached, ends)
            else:
                if unweighted is None:
                    unweighted = _products(own.genotypes, reached, ends)
                products = unweighted * weights[0]
            scores = pl.concat(block.scores[trait].frame for block in reached)
            projections = np.vstack([block.scores[trait].projections for block in reached])
            output(Band(self._first_row, scores, ends, products, projections))
        self._first_row += len(self._blocks.popleft().positions)


def _products(
    genotypes: GenotypeMatrix, blocks: list[_Block], ends: Index
) -> "csr_array[np.float64]":
    pairs = hstack([genotypes.products(block.genotypes) for block in blocks], format="coo")
    kept = in_window(pairs.row, pairs.col, ends)
    return csr_array((pairs.data[kept], (pairs.row[kept], pairs.col[kept])), shape=pairs.shape)
