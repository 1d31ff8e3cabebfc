"""Ways to show a stream of result rows: only the significant ones, wide, or summed up."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, groupby

import numpy as np
import polars as pl

from rvwarehouse.analysis import significance
from rvwarehouse.analysis import wide as layout
from rvwarehouse.analysis.results import Frames
from rvwarehouse.arrays import Floats


@dataclass(frozen=True)
class Summary:
    """One trait of a scan."""

    trait: str
    n_tested: int  # genes with a p-value
    hits: list[str]  # genes past the threshold, best first
    genomic_control: dict[str, float]  # of each test, over all masks

    @property
    def threshold(self) -> float:
        return significance.threshold(self.n_tested)


def shown(
    frames: Iterable[pl.DataFrame], *, wide: bool = False, significant: bool = False
) -> Frames:
    """One or more frames of one schema, from the same in the order of a scan."""
    frames = iter(frames)
    if not (wide or significant):
        yield from frames
        return
    first = next(frames)
    parts = _whole_genes(chain([first], frames))
    leading = next(parts, first)
    parts = chain([leading], parts)
    if significant:
        keys = layout.GROUP if wide else layout.GROUP + layout.ANALYSIS
        parts = chain([leading.clear()], _significant(parts, keys))
    if wide:
        tests = layout.headings(leading)  # every gene has a row for every analysis
        parts = (layout.wide(rows, tests) for rows in parts)
    yield from parts


def summarised(frames: Iterable[pl.DataFrame], report: Callable[[Summary], None]) -> Frames:
    """The same frames of rows, with a `report` as each trait ends."""
    tally = None
    for frame in frames:
        for (trait,), rows in frame.group_by("trait", maintain_order=True):
            if tally is not None and tally.trait != trait:
                report(tally.summary())
                tally = None
            tally = tally or _Tally(trait)
            tally.add(rows)
        yield frame
    if tally is not None:
        report(tally.summary())


class _Tally:
    """A median needs all of a trait's p-values, so these alone are held."""

    def __init__(self, trait: str) -> None:
        self.trait = trait
        self._best: list[pl.DataFrame] = []  # of each gene
        self._analyses: list[pl.DataFrame] = []
        self._depths: defaultdict[tuple[object, ...], list[Floats]] = defaultdict(list)

    def add(self, rows: pl.DataFrame) -> None:
        if "variant" in rows:  # then it is what was tested, in the one way that there is
            no_setting = {"max_maf": pl.lit(None, pl.Float64), "weights": pl.lit(None, pl.String)}
            rows = rows.select("mlog10p", gene="variant", test=pl.lit("single"), **no_setting)
        self._analyses.append(rows.select(layout.ANALYSIS).unique(maintain_order=True))
        tested = significance.tested(rows).select("gene", *layout.ANALYSIS, "mlog10p")
        self._best.append(_best_of_each(tested))
        for analysis, own in tested.group_by(layout.ANALYSIS):
            self._depths[analysis].append(own["mlog10p"].to_numpy().copy())

    def summary(self) -> Summary:
        best = _best_of_each(pl.concat(self._best))
        hits = best.filter(pl.col("mlog10p") > _least_depth(best.height))
        genes = hits.sort("mlog10p", descending=True, maintain_order=True)["gene"].to_list()
        analyses = pl.concat(self._analyses).unique(maintain_order=True)
        control = {
            heading.name: significance.genomic_control(np.concatenate(self._depths[analysis]))
            for heading, analysis in zip(layout.headings(analyses), analyses.rows(), strict=True)
            if analysis in self._depths
        }
        return Summary(self.trait, best.height, genes, control)


def _best_of_each(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.group_by("gene", maintain_order=True).agg(pl.max("mlog10p"))


def _whole_genes(frames: Iterable[pl.DataFrame]) -> Frames:
    """The same rows in frames of one trait each, none empty, that cut no gene in two."""
    held = None
    for frame in frames:
        if frame.is_empty():
            continue
        rows = frame if held is None else pl.concat([held, frame])
        runs = rows.select(pl.struct("trait", significance.unit_of(rows)).rle_id()).to_series()
        cut = int((runs < runs[-1]).sum())
        yield from rows[:cut].partition_by("trait") if cut else ()
        held = rows[cut:]
    if held is not None:
        yield held


def _significant(parts: Iterable[pl.DataFrame], keys: Sequence[str]) -> Frames:
    """Rows that share their keys with a hit. The bar only rises, so few are ever held."""
    for _, of_trait in groupby(
        parts, key=lambda rows: rows.item(0, "trait") if len(rows) else None
    ):
        n_tested, kept = 0, list[pl.DataFrame]()
        for rows in of_trait:
            n_tested += significance.tested(rows)[significance.unit_of(rows)].n_unique()
            kept = [_past(pl.concat([*kept, rows]), keys, _least_depth(n_tested))]
        yield from kept


def _past(rows: pl.DataFrame, keys: Sequence[str], depth: float) -> pl.DataFrame:
    on = ["variant"] if "variant" in rows else list(keys)
    found = significance.tested(rows).filter(pl.col("mlog10p") > depth).select(on)
    return rows.join(found, on, "semi", nulls_equal=True, maintain_order="left")


def _least_depth(n_tested: int) -> float:
    return -math.log10(significance.threshold(n_tested))
