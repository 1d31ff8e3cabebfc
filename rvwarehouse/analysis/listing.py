"""What masks or a user list for each gene, before any frequency is known."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl

# About the number of covariances, over all studies, that one batch may hold.
BATCH_BUDGET = 2e7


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

    def batches(self, copies: int, budget: float | None = None) -> Iterator["Listing"]:
        """Runs of whole genes whose covariances fit in memory, when held in so many copies."""
        if self.genes.height <= 1:
            yield from [self] * self.genes.height
            return
        numbered = self.genes.select("gene").with_row_index("number")
        rows = self.rows.join(numbered, on="gene").sort("number")
        sizes = rows.group_by("number", "mask").len()
        size = sizes["len"].to_numpy().astype(np.float64)
        cost = np.bincount(sizes["number"].to_numpy(), size * (size + 10), numbered.height)
        batch = (np.cumsum(cost) - cost) * copies // (budget or BATCH_BUDGET)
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
