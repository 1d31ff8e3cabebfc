"""Which of a score file's rows name a variant, and name it first or best."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rvwarehouse.formats.summary import ReadLog
from rvwarehouse.formats.variants import allele_key

# The best of a variant's rows has a score, then the most calls. The rest only settles ties.
_PREFERENCE = ("n", "v", "u", "ac", "an", "ref", "call_rate", "hwe_p", "n_hom", "case_ac", "rsid")


class RowChooser:
    """Keeps each variant of a study once, and counts the rows that it sets aside."""

    def __init__(self, log: ReadLog) -> None:
        self._log = log
        self._seen: dict[str, list[NDArray[np.uint64]]] = {}  # eight bytes a variant

    def choose(self, rows: pl.DataFrame) -> pl.Series:
        """Whether to load each of one chromosome's rows."""
        left = rows.with_row_index("index").with_columns(allele_key())
        for reason, names_none in _unnamed().items():
            left = self._drop(left, names_none, reason)
        left = self._drop(left, _is_outdone(left), "repeated rows of a variant")
        left = self._drop(left, self._was_seen(left), "repeated rows of a variant")
        chosen = np.zeros(rows.height, dtype=bool)
        chosen[left["index"].to_numpy()] = True
        return pl.Series(chosen)

    def _drop(self, rows: pl.DataFrame, unwanted: pl.Expr, reason: str) -> pl.DataFrame:
        kept = rows.filter(~unwanted)
        if kept.height < rows.height:
            self._log.set_aside[reason] += rows.height - kept.height
        return kept

    def _was_seen(self, rows: pl.DataFrame) -> pl.Expr:
        """Files split by region may overlap."""
        if rows.is_empty():
            return pl.lit(False)
        alleles = rows["allele_key"].hash().to_numpy() >> np.uint64(31)
        keys = rows["pos"].to_numpy().astype(np.uint64) << np.uint64(33) | alleles
        earlier = self._seen.setdefault(rows["chrom"][0], [])
        low, high = keys.min(), keys.max()
        overlapping = [each for each in earlier if each[0] <= high and each[-1] >= low]
        earlier.append(np.sort(keys))
        if not overlapping:
            return pl.lit(False)
        return pl.lit(pl.Series(np.isin(keys, np.concatenate(overlapping))))


def names_a_variant() -> pl.Expr:
    return ~pl.any_horizontal(_unnamed().values())


def _unnamed() -> dict[str, pl.Expr]:
    ref, alt = pl.col("ref"), pl.col("alt")
    return {
        "rows with a missing allele": ref.is_in(["", "."]) | alt.is_in(["", "."]),
        "rows with REF = ALT": ref == alt,
        "rows with several ALT alleles": alt.str.contains(","),
    }


def _is_outdone(rows: pl.DataFrame) -> pl.Expr:
    variant = pl.struct("pos", "allele_key")
    best_first = rows.filter(variant.is_duplicated()).sort(
        pl.col("v") > 0, *_PREFERENCE, descending=True, nulls_last=True, maintain_order=True
    )
    outdone = best_first.filter(~variant.is_first_distinct())
    return pl.col("index").is_in(outdone["index"].implode())
