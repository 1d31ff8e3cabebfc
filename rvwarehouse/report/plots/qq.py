"""Observed p-values against those that the null would give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import betaincinv

from rvwarehouse.analysis.significance import genomic_control
from rvwarehouse.arrays import Floats
from rvwarehouse.report.plots import captions, depth, style
from rvwarehouse.report.plots.choosing import Scan
from rvwarehouse.wording import counted

_LOW_FREQUENCY = 0.05
_SIDE, _LEFT, _ABOVE, _BELOW = 2.9, 0.75, 0.48, 0.45


@dataclass(frozen=True)
class _Series:
    name: str
    observed: Floats  # -log10 p, largest first
    colour: str
    marker: str

    def label(self) -> str:
        figures = f"λ = {genomic_control(self.observed):.2f}, n = {len(self.observed):,}"
        return f"{self.name}: {figures}" if self.name else figures


def draw_qq(scans: Sequence[Scan]) -> Figure:
    panels = [_series_of(scan) for scan in scans]
    labels = [series.label() for panel in panels for series in panel]
    legend = max(style.width_of(labels, style.SMALL), 1.3) + 0.55
    height = _ABOVE + max(_SIDE, (max(map(len, panels)) + 2) * style.LEGEND_LINE) + _BELOW
    figure = style.new_figure(_LEFT + _SIDE + legend, height * len(scans))
    for place, (scan, panel) in enumerate(zip(scans, panels, strict=True)):
        style.add_heading(figure, _LEFT, place * height, scan.trait, _shared(scan))
        _draw(style.add_panel(figure, _LEFT, place * height + _ABOVE, _SIDE, _SIDE), panel)
    return figure


def expected(ranks: Floats, n: int) -> Floats:
    """-log10 of the mean of the k-th smallest of n uniform p-values."""
    return np.log10((n + 1) / ranks)


def band(ranks: Floats, n: int) -> tuple[Floats, Floats]:
    """Its pointwise 95% interval: the k-th smallest is Beta(k, n + 1 - k)."""
    lower, upper = (-np.log10(betaincinv(ranks, n + 1 - ranks, q)) for q in (0.975, 0.025))
    return lower, upper


def _shared(scan: Scan) -> str:
    return (
        "single variants" if scan.unit == "variant" else captions.analysis(scan.shared_analysis())
    )


def _series_of(scan: Scan) -> list[_Series]:
    rows = scan.rows
    if rows.is_empty():
        return []
    if scan.unit == "variant":
        low = rows.filter(pl.col("maf") < _LOW_FREQUENCY) if "maf" in rows else rows.clear()
        both = (
            _Series("all variants", _descending(rows), style.BLUE, "o"),
            _Series("MAF < 5%", _descending(low), style.VERMILION, "^"),
        )
        return [series for series in both if len(series.observed)]
    keys = scan.analysis_columns(varying=True)
    parts = rows.sort(keys).partition_by(keys) if keys else [rows]
    analyses = [{key: part[key][0] for key in keys} for part in parts]
    return [
        _Series(captions.analysis(analysis), _descending(part), *look)
        for analysis, part, look in zip(analyses, parts, _looks(analyses), strict=True)
    ]


def _looks(analyses: Sequence[dict[str, object]]) -> list[tuple[str, str]]:
    """A shape for each mask and a colour for the rest, while there are enough of both."""
    masks = [analysis.get("mask") for analysis in analyses]
    rests = [tuple({**analysis, "mask": None}.values()) for analysis in analyses]
    shapes, hues = list(dict.fromkeys(masks)), list(dict.fromkeys(rests))
    colours, markers = style.COLOURS, style.MARKERS
    if 1 < len(shapes) <= len(markers) and 1 < len(hues) <= len(colours):
        pairs = zip(rests, masks, strict=True)
        return [(colours[hues.index(rest)], markers[shapes.index(mask)]) for rest, mask in pairs]
    return [(colours[i % len(colours)], markers[i % len(markers)]) for i in range(len(analyses))]


def _descending(rows: pl.DataFrame) -> Floats:
    return rows["mlog10p"].sort(descending=True).to_numpy()


def _draw(axes: Axes, panel: Sequence[_Series]) -> None:
    if not panel:
        style.say_empty(axes, "No test has a p-value")
        return
    sizes = [len(series.observed) for series in panel]
    reach = float(np.log10(max(sizes) + 1))
    axes.set_xlim(0, reach * 1.04)
    # The band ends 1.6 above the diagonal.
    scale = depth.set_depth_axis(axes, max(reach + 1.6, *(series.observed[0] for series in panel)))
    style.label_axes(axes, f"Expected {depth.LABEL}", f"Observed {scale}")
    axes.plot([0, reach], [0, reach], color=style.GREY, linewidth=0.7)
    entries: list[tuple[Artist, str]] = []
    for series, n in zip(panel, sizes, strict=True):
        x, y = depth.distinct(axes, expected(np.arange(1.0, n + 1), n), series.observed)
        entries.append((style.dots(axes, x, y, series.colour, series.marker, 3.6), series.label()))
    entries.append(_draw_band(axes, max(sizes), "#D4D4D4", 0.6))
    if min(sizes) < max(sizes) / 2:  # fewer tests scatter more widely
        entries.append(_draw_band(axes, min(sizes), "#E8E8E8", 0.5))
    style.add_legend(axes, entries, loc="upper left", bbox_to_anchor=(1.04, 1))


def _draw_band(axes: Axes, n: int, colour: str, layer: float) -> tuple[Artist, str]:
    ranks = np.unique(np.geomspace(1, n, 200).round())
    area = axes.fill_between(expected(ranks, n), *band(ranks, n), color=colour, lw=0, zorder=layer)
    return area, f"95% band for {counted(n, 'test')}"
