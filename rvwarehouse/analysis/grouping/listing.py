"""What masks or a user list for each gene, before any frequency is known."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

# About the number of covariances, over all studies, that one batch may hold.
BATCH_BUDGET = 2e7
_COST_OF_A_GENE = 100  # its result rows, in covariances


@dataclass(frozen=True)
class Listing:
    """A "gene" is whatever names a group: also a region, a window or a pathway."""

    genes: pl.DataFrame  # gene, remark: in the order of the results. A remark goes into the note.
    masks: Sequence[str | None]
    rows: pl.DataFrame  # gene, mask, variant_id, variant, weight
    # Which of a gene's masks get rows: all, those that list something, or those with members.
    # A gene never loses all its rows.
    keep: Literal["all", "listed", "members"] = "all"
    itemize: bool = False  # whether notes count the variants that are refused

    def only(self, names: Collection[str]) -> "Listing":
        named = pl.col("gene").is_in(list(names))
        return replace(self, genes=self.genes.filter(named), rows=self.rows.filter(named))

    @cached_property
    def costs(self) -> NDArray[np.int64]:
        """Each gene's work and memory in one study, counted in covariances."""
        sizes = self.rows.group_by("gene", "mask").agg(size=pl.len().cast(pl.Int64))
        costs = sizes.group_by("gene").agg(cost=(pl.col("size") * (pl.col("size") + 10)).sum())
        ordered = self.genes.join(costs, on="gene", how="left", maintain_order="left")
        return np.asarray(ordered["cost"].fill_null(0).to_numpy() + _COST_OF_A_GENE, np.int64)

    def between(self, start: Fraction, stop: Fraction) -> "Listing":
        """The genes whose middles lie in a stretch of the whole cost, taken as 0 to 1."""
        if stop - start == 1:
            return self
        middles, total = np.cumsum(self.costs) - (self.costs + 1) // 2, int(self.costs.sum())
        first, last = np.searchsorted(middles, [math.ceil(x * total) for x in (start, stop)])
        return self.only(self.genes["gene"][int(first) : int(last)].to_list())

    def batches(self, copies: int, budget: float | None = None) -> Iterator["Listing"]:
        """Runs of whole genes whose covariances fit in memory, when held in so many copies."""
        if self.genes.height <= 1:
            yield from [self] * self.genes.height
            return
        numbered = self.genes.select("gene").with_row_index("number")
        rows = self.rows.join(numbered, on="gene").sort("number")
        batch = (np.cumsum(self.costs) - self.costs) * copies // (budget or BATCH_BUDGET)
        cuts = np.append(np.flatnonzero(np.diff(batch, prepend=-1)), numbered.height)
        row_cuts = np.searchsorted(rows["number"].to_numpy(), cuts)
        rows = rows.drop("number")
        for i in range(len(cuts) - 1):
            genes = self.genes[int(cuts[i]) : int(cuts[i + 1])]
            yield replace(self, genes=genes, rows=rows[int(row_cuts[i]) : int(row_cuts[i + 1])])


def plain_genes(names: Sequence[str] | pl.Series) -> pl.DataFrame:
    """`Listing.genes` with no remarks."""
    genes = pl.Series("gene", names, pl.String)
    return pl.DataFrame([genes, genes.clear(len(genes)).alias("remark")])
