"""The results that a plot of a scan shows, a panel for each trait."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from rvwarehouse.analysis import significance
from rvwarehouse.analysis.requests import Names, Numbers, known_test, several
from rvwarehouse.errors import UnknownNameError, UsageError
from rvwarehouse.store import names

ANALYSIS = ("test", "mask", "max_maf", "weights")
COLUMNS = ("trait", "gene", "variant", "rsid", "maf", "mlog10p", "study", "left_out", *ANALYSIS)


@dataclass(frozen=True)
class Scan:
    """One trait's tests. The threshold is that of all of them, whichever are shown."""

    trait: str
    rows: pl.DataFrame
    threshold: float

    @property
    def unit(self) -> str:
        return significance.unit_of(self.rows)

    def shared_analysis(self) -> dict[str, object]:
        """Whichever of test, mask, cutoff and weights all rows have in common."""
        return {name: self.rows[name].first() for name in self.analysis_columns(varying=False)}

    def analysis_columns(self, *, varying: bool) -> list[str]:
        """Those that tell the rows' analyses apart, or else those that all rows share."""
        held = [name for name in ANALYSIS if name in self.rows]
        differ = [name for name in held if self.rows[name].n_unique() > 1]
        if "weights" in differ and "test" in held:
            pairs = self.rows.select("test", "weights").unique()
            if pairs["test"].is_unique().all():  # the test implies them
                differ.remove("weights")
                held.remove("weights")
        return [name for name in held if (name in differ) == varying]


def scans_of(
    rows: pl.DataFrame,
    trait: Names = None,
    test: Names = None,
    mask: Names = None,
    max_maf: Numbers = None,
) -> list[Scan]:
    if not {"trait", "mlog10p", significance.unit_of(rows)} <= set(rows.columns):
        raise UsageError(
            "These are not the rows of `rvw test` or `rvw single`, "
            "which have the columns trait, mlog10p, and gene or variant."
        )
    if rows.is_empty():
        raise UsageError("There are no results to plot.")
    rows = rows.select(name for name in COLUMNS if name in rows)
    tests = [name if name == "combined" else known_test(name) for name in several(test)]
    wanted = [
        *_among(rows, "test", tests),
        *_among(rows, "mask", several(mask)),
        *_among(rows, "max_maf", several(max_maf)),
    ]
    if wanted and rows.filter(wanted).is_empty():
        raise UsageError("No result has that test, mask and cutoff together.")
    traits = rows["trait"].unique(maintain_order=True).to_list()
    tested = significance.tested(rows)
    if not tested["mlog10p"].is_between(0, math.inf, closed="left").all():
        raise UsageError("mlog10p must be finite and not negative.")
    scans = []
    for name in names.resolve("trait", several(trait), traits) or traits:
        own = tested.filter(pl.col("trait") == name)
        scans.append(Scan(name, own.filter(True, *wanted), significance.bonferroni(own)))
    return scans


def _among(rows: pl.DataFrame, column: str, asked: Sequence[str | float]) -> list[pl.Expr]:
    if not asked:
        return []
    held = rows[column].drop_nulls().unique().to_list() if column in rows else []
    if not held:
        raise UsageError(f"These results have no {column} to choose by.")
    by_text = {str(value): value for value in held}
    try:
        chosen = names.resolve(column, map(str, asked), by_text)
    except UnknownNameError:
        raise UsageError(
            f"The results have the {column} {', '.join(sorted(by_text))}, "
            f"and you asked for {', '.join(map(str, asked))}."
        ) from None
    return [pl.col(column).is_in([by_text[text] for text in chosen])]
