"""A gene's burden in each study, and pooled."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from rvwarehouse.analysis.portraits import Forest
from rvwarehouse.report.plots import captions, style

Row = Mapping[str, Any]

_MARGIN, _ABOVE, _LINE, _BELOW = 0.2, 0.7, 0.21, 0.68
_PLOT, _GUTTER = 2.5, 0.2
_COUNTS = 3  # columns to the left of the plot


def draw_forest(forests: Sequence[Forest]) -> Figure:
    tables = [_table(forest) for forest in forests]
    columns = zip(*(line for table in tables for line in table), strict=True)
    widths = [style.width_of(column, style.NORMAL) * 1.15 + _GUTTER for column in columns]
    widths.insert(_COUNTS, _PLOT + _GUTTER)
    edges = _MARGIN + np.cumsum([0, *widths])
    # The names are set from their left edge, and the numbers from their right.
    anchors = [_MARGIN, *np.delete(edges[2:], _COUNTS - 1) - _GUTTER]
    heights = [_ABOVE + forest.rows.height * _LINE + _BELOW for forest in forests]
    figure = style.new_figure(edges[-1], sum(heights))
    top = 0.0
    for forest, table, height in zip(forests, tables, heights, strict=True):
        pooled = forest.rows.row(-1, named=True)
        title = f"{captions.shortened(pooled['gene'])} and {pooled['trait']}"
        style.add_heading(figure, _MARGIN, top, title, _detail(pooled))
        axes = style.add_panel(
            figure, edges[_COUNTS], top + _ABOVE, _PLOT, height - _ABOVE - _BELOW
        )
        _draw_intervals(axes, forest)
        for line, cells in enumerate(table):
            bold = line in (0, len(table) - 1)
            for column, (x, cell) in enumerate(zip(anchors, cells, strict=True)):
                look = {"ha": "right" if column else "left", "weight": "bold" if bold else "normal"}
                _write(figure, x, top + _ABOVE + (line - 0.5) * _LINE, cell, **look)
        top += height
        _write(figure, _MARGIN, top - 0.15, _heterogeneity(pooled), size=style.SMALL)
    return figure


def _write(figure: Figure, x: float, down: float, text: str, **look: Any) -> None:
    width, height = figure.get_size_inches()
    look = {"size": style.NORMAL, "color": style.INK, "va": "center_baseline", **look}
    figure.text(x / width, 1 - down / height, text, **look, **style.PLAIN)


def _table(forest: Forest) -> list[list[str]]:
    """Effects share the decimals that give the pooled standard error two digits."""
    se = forest.rows["se"][-1]
    decimals = None if forest.odds or not se else max(0, 1 - math.floor(math.log10(se)))
    titles = ["Study", "N", "MAC", f"{forest.measure} (95% CI)", "p"]
    return [titles, *(_cells(row, decimals) for row in forest.rows.to_dicts())]


def _cells(row: Row, decimals: int | None) -> list[str]:
    if row["estimate"] is not None:
        values = (captions.number(row[name], decimals) for name in ("estimate", "lower", "upper"))
        effect = "{} ({} to {})".format(*values)
    else:
        effect = "no estimate" if row["mac"] else "no carriers" if row["n"] else "no data"
    return [
        "Pooled" if row["study"] is None else captions.shortened(row["study"]),
        f"{row['n']:,}" if row["n"] else "",
        "" if row["mac"] is None else f"{row['mac']:,.0f}",
        effect,
        "" if row["mlog10p"] is None else captions.p_value(row["mlog10p"]),
    ]


def _detail(pooled: Row) -> str:
    given = (
        pooled["condition"] and f"; conditioned on {captions.shortened(pooled['condition'], 60)}"
    )
    return captions.analysis(pooled) + (given or "")


def _heterogeneity(pooled: Row) -> str:
    if pooled["cochran_q"] is None:
        return "Heterogeneity needs estimates from two studies"
    p = pooled["p_heterogeneity"]
    return f"Heterogeneity: Q = {pooled['cochran_q']:,.2f}, I² = {pooled['i_squared']:.0%}, " + (
        f"p = {captions.p_value(-math.log10(p))}" if p > 1e-300 else "p < 10⁻³⁰⁰"
    )


def _draw_intervals(axes: Axes, forest: Forest) -> None:
    rows = forest.rows.with_row_index("line").drop_nulls("estimate")
    axes.set_ylim(forest.rows.height - 0.5, -0.5)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    _set_effect_axis(axes, forest, rows)
    left, right = axes.get_xlim()
    studies = rows.filter(pl.col("study").is_not_null())
    line, estimate, lower, upper, se = (
        studies["line", "estimate", "lower", "upper", "se"].to_numpy().T
    )
    axes.hlines(line, lower.clip(left), upper.clip(None, right), style.BLUE, linewidth=1)
    # A square's area is the study's weight.
    areas = (55 * (np.nanmin(se, initial=np.inf) / se) ** 2).clip(5)
    axes.scatter(estimate, line, np.nan_to_num(areas, nan=5), style.BLUE, marker="s", linewidths=0)
    for beyond, edge, arrow in ((lower < left, left, "<"), (upper > right, right, ">")):
        arrows = style.dots(axes, [edge] * beyond.sum(), line[beyond], style.BLUE, arrow, 5)
        arrows.set_clip_on(False)
    for row in rows.filter(pl.col("study").is_null()).to_dicts():
        x = np.clip([row[name] for name in ("lower", "estimate", "upper", "estimate")], left, right)
        axes.fill(x, row["line"] + np.array([0, 0.33, 0, -0.33]), color=style.VERMILION, lw=0.5)
        axes.axvline(row["estimate"], color=style.VERMILION, linewidth=0.6, ls=":", zorder=0)


def _set_effect_axis(axes: Axes, forest: Forest, rows: pl.DataFrame) -> None:
    """It holds every estimate and the null. An interval far wider than the rest is cut short."""
    values = rows["estimate", "lower", "upper"].to_numpy()
    with np.errstate(divide="ignore"):
        estimate, lower, upper = (np.log(values) if forest.odds else values).clip(-1e12, 1e12).T
    reach = 3 * min(np.median(upper - lower), 5 if forest.odds else np.inf) if len(values) else 0
    low = max(lower.min(initial=0), estimate.min(initial=0) - reach)
    high = min(upper.max(initial=0), estimate.max(initial=0) + reach)
    margin = 0.06 * (high - low) or 1
    limits = np.array([low - margin, high + margin])
    if forest.odds:
        axes.set_xscale("log")
        limits = np.exp(limits.clip(-50, 50))
        if high - low < 1.5:
            axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        else:
            subs = (1, 2, 5) if high - low < 5 else (1,)
            axes.xaxis.set_major_locator(LogLocator(subs=subs, numticks=6))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.set_xlim(*limits)
    axes.axvline(int(forest.odds), color=style.GREY, linewidth=0.6, zorder=0)
    per = "minor allele" if forest.rows["weights"][0] == "uniform" else "unit of weighted burden"
    style.label_axes(axes, f"{forest.measure} per {per}")
