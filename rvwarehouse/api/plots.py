"""Plots. matplotlib is imported only when one is drawn."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from rvwarehouse.analysis import portraits
from rvwarehouse.analysis.explain import explain
from rvwarehouse.analysis.requests import (
    ConditionMissing,
    ExplainRequest,
    MissingLd,
    Names,
    Numbers,
    ScanRequest,
    Spa,
    several,
)
from rvwarehouse.analysis.scan import scan
from rvwarehouse.api.base import WarehouseFile
from rvwarehouse.errors import UsageError
from rvwarehouse.paths import File
from rvwarehouse.store import runs
from rvwarehouse.store.fetch.gene_positions import gene_positions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvwarehouse.report.plots.choosing import Scan


class Plots(WarehouseFile):
    def plot_qq(
        self,
        run: str | pl.DataFrame | None = None,
        *,
        trait: Names = None,
        test: Names = None,
        mask: Names = None,
        max_maf: Numbers = None,
        out: File | None = None,
    ) -> "Figure":
        """A QQ plot for each trait of a saved run, of a frame of results, or of a fresh scan."""
        from rvwarehouse.report.plots.qq import draw_qq

        deliver = self._delivery(out)
        scans = self._scans_to_plot(run, trait=trait, test=test, mask=mask, max_maf=max_maf)
        return deliver(draw_qq(scans))

    def plot_manhattan(
        self,
        run: str | pl.DataFrame | None = None,
        *,
        trait: Names = None,
        test: Names = None,
        mask: Names = None,
        max_maf: Numbers = None,
        out: File | None = None,
    ) -> "Figure":
        """A Manhattan plot for each trait of a saved run, a frame of results, or a fresh scan."""
        from rvwarehouse.report.plots.manhattan import draw_manhattan

        deliver = self._delivery(out)
        scans = self._scans_to_plot(run, trait=trait, test=test, mask=mask, max_maf=max_maf)
        genes = None
        if scans[0].unit == "gene":
            named = pl.concat(each.rows["gene"] for each in scans)
            genes = gene_positions(self._file.reader(), named)
        return deliver(draw_manhattan(scans, genes))

    def plot_gene(
        self,
        gene: str,
        *,
        trait: Names = None,
        mask: str | None = None,
        max_maf: float | None = None,
        weights: str | None = None,
        study: Names = None,
        min_call_rate: float | None = None,
        min_hwe_p: float | None = None,
        spa: Spa = "auto",
        missing_ld: MissingLd = "drop",
        out: File | None = None,
    ) -> "Figure":
        """A gene's variants, and VT's z by threshold, for each trait.

        By default at MAF 5%, under the mask that has the most of the gene's variants.
        """
        from rvwarehouse.report.plots.gene import draw_gene

        deliver, group = self._delivery(out), _one_group(gene, mask, max_maf, weights)
        scope: dict[str, Any] = {"study": study, "spa": spa, "missing_ld": missing_ld}
        scope |= {"min_call_rate": min_call_rate, "min_hwe_p": min_hwe_p}
        candidates = explain(self._file.reader(), ExplainRequest(trait=trait, **group, **scope))
        if candidates.is_empty():
            raise UsageError(f"{gene} has no variants to plot.")
        test = partial(self._rows_to_plot, gene=gene, **scope)
        return deliver(draw_gene(portraits.portraits(candidates, test, weights)))

    def plot_forest(
        self,
        gene: str,
        *,
        trait: Names = None,
        mask: str | None = None,
        max_maf: float | None = None,
        weights: str | None = None,
        study: Names = None,
        condition: Names = None,
        condition_missing: ConditionMissing = "drop",
        min_call_rate: float | None = None,
        min_hwe_p: float | None = None,
        spa: Spa = "auto",
        missing_ld: MissingLd = "drop",
        out: File | None = None,
    ) -> "Figure":
        """A gene's burden in each study and pooled, for each trait. Defaults as `plot_gene`."""
        from rvwarehouse.report.plots.forest import draw_forest

        deliver = self._delivery(out)
        rows = self._rows_to_plot(
            **_one_group(gene, mask, max_maf, weights),
            test="burden",
            by_study=True,
            trait=trait,
            study=study,
            condition=condition,
            condition_missing=condition_missing,
            min_call_rate=min_call_rate,
            min_hwe_p=min_hwe_p,
            spa=spa,
            missing_ld=missing_ld,
        )
        if rows.is_empty():
            raise UsageError(f"{gene} has no variants to plot.")
        return deliver(draw_forest(portraits.forests(rows)))

    def _rows_to_plot(self, **fields: Any) -> pl.DataFrame:
        return pl.concat(scan(self._file, ScanRequest(**fields)))

    def _scans_to_plot(self, run: str | pl.DataFrame | None, **chosen: Any) -> "list[Scan]":
        from rvwarehouse.report.plots.choosing import COLUMNS, scans_of

        if run is None:
            return scans_of(self._rows_to_plot(all=True, **chosen))
        rows = runs.read_rows(self._file.reader(), run, COLUMNS) if isinstance(run, str) else run
        return scans_of(rows, **chosen)

    def _delivery(self, out: File | None) -> "Callable[[Figure], Figure]":
        """Refuse a bad `out` now, before any work. What is returned writes a figure to it."""
        from rvwarehouse.report.plots import saving

        if out is None:
            return lambda figure: figure
        path = Path(out).expanduser()
        with self._file.guarding_outputs(path):
            saving.format_of(path)

        def deliver(figure: "Figure") -> "Figure":
            saving.save(figure, path)
            return figure

        return deliver


def _one_group(
    gene: str, mask: str | None, max_maf: float | None, weights: str | None
) -> dict[str, Any]:
    cutoff = 0.05 if max_maf is None else max_maf
    group: dict[str, Any] = {"gene": gene, "mask": mask, "max_maf": cutoff, "weights": weights}
    for name, value in group.items():
        if len(several(value)) > 1:
            raise UsageError(f"This plot takes one --{name.replace('_', '-')}.")
    return group
