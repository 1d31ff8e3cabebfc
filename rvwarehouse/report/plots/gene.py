"""One gene: its variants' effects and frequencies, and the burden's z at each threshold."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from rvwarehouse.analysis.portraits import Z_95, Portrait
from rvwarehouse.report.plots import captions, style
from rvwarehouse.wording import counted

_HEIGHT = 3.6
# A variant is of the first kind whose pattern its consequence has.
_KINDS = {
    "stop gained": ("stop_gained", style.VERMILION, "s"),
    "frameshift": ("frameshift", style.ORANGE, "D"),
    "splice site": ("splice_(donor|acceptor)_variant", style.PURPLE, "^"),
    "missense": ("missense", style.BLUE, "o"),
    "synonymous": ("(^|[^n])synonymous", style.GREEN, "v"),
    "other": (".", style.INK, "P"),
    "not annotated": ("", style.GREY, "X"),
}


def draw_gene(portraits: Sequence[Portrait]) -> Figure:
    figure = style.new_figure(style.WIDTH, _HEIGHT * len(portraits))
    for place, portrait in enumerate(portraits):
        top = place * _HEIGHT
        title = f"{captions.shortened(portrait.group['gene'])} and {portrait.group['trait']}"
        style.add_heading(figure, 0.75, top, title, _detail(portrait))
        effects = style.add_panel(figure, 0.75, top + 0.72, 3.95, 1.55)
        if portrait.variants.is_empty():
            style.say_empty(effects, "No variant to test")
            continue
        _draw_variants(effects, style.add_panel(figure, 0.75, top + 2.38, 3.95, 0.77), portrait)
        _draw_thresholds(style.add_panel(figure, 5.3, top + 0.72, 1.7, 2.43), portrait)
    return figure


def _detail(portrait: Portrait) -> str:
    group = captions.analysis({**portrait.group, "test": None})
    results = (
        f"{captions.test_name(row['test'])} p = {captions.p_value(row['mlog10p'])}"
        for row in portrait.tests.drop_nulls("mlog10p").iter_rows(named=True)
    )
    return "; ".join([group, counted(portrait.variants.height, "variant"), *results])


def _draw_variants(effects: Axes, frequencies: Axes, portrait: Portrait) -> None:
    consequence = pl.col("consequence").fill_null("")
    kind = pl.coalesce(
        pl.when(consequence.str.contains(pattern)).then(pl.lit(name))
        for name, (pattern, _, _) in _KINDS.items()
    )
    chroms = portrait.variants["chrom"].unique()
    x = pl.col("pos") / 1e3 if len(chroms) == 1 else pl.int_range(1, pl.len() + 1)
    variants = portrait.variants.with_columns(kind=kind, x=x)
    size = 3.8 if variants.height < 200 else 2.4
    at, beta, se = variants["x", "beta", "se"].to_numpy().T
    effects.vlines(at, beta - Z_95 * se, beta + Z_95 * se, "#D0D0D0", linewidth=0.5, zorder=1)
    effects.axhline(0, color=style.GREY, linewidth=0.6, zorder=1)
    entries: list[tuple[Artist, str]] = []
    for name, (_, colour, marker) in _KINDS.items():
        if (own := variants.filter(kind=name)).height:
            layer = 3 - own.height / variants.height  # the rarer kinds on top
            for axes, y in ((effects, "beta"), (frequencies, "maf")):
                drawn = style.dots(axes, own["x"], own[y].to_numpy(), colour, marker, size)
                drawn.set_zorder(layer)
            entries.append((drawn, name))
    style.add_legend(effects, entries, loc="lower left", bbox_to_anchor=(0, 1.03), ncols=7)
    frequencies.sharex(effects)
    frequencies.set_yscale("log")
    frequencies.set_ylim(*_frequency_axis(frequencies.yaxis, variants["maf"]))
    frequencies.xaxis.set_major_locator(
        MaxNLocator(6, steps=[1, 2, 5, 10], integer=len(chroms) > 1)
    )
    frequencies.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    effects.tick_params(labelbottom=False)
    effect = "Log odds ratio" if portrait.binary else "Effect"
    style.label_axes(effects, y=f"{effect} of the\nminor allele (95% CI)")
    along = f"Position on chromosome {chroms[0]} (kb)"
    style.label_axes(frequencies, along if len(chroms) == 1 else "Variants in genome order", "MAF")


def _draw_thresholds(axes: Axes, portrait: Portrait) -> None:
    if portrait.thresholds.is_empty():
        style.say_empty(axes, "No threshold has a z")
        return
    maf, z = portrait.thresholds["maf", "z"].to_numpy().T
    axes.set_xscale("log")
    axes.axhline(0, color=style.GREY, linewidth=0.6)
    axes.plot(maf, z, drawstyle="steps-post", color=style.INK, lw=0.8, marker="o", markersize=2)
    best = abs(z).argmax()
    ring: Line2D = axes.plot(maf[best], z[best], "o", ms=7, mfc="none", mec=style.VERMILION)[0]
    said = f"VT: z = {captions.number(z[best])} at {captions.percent(maf[best])}"
    style.add_legend(axes, [(ring, said)], loc="lower right", bbox_to_anchor=(1.05, 1.02))
    axes.margins(y=0.08)
    axes.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True))
    axes.set_xlim(*_frequency_axis(axes.xaxis, portrait.thresholds["maf"]))
    style.label_axes(axes, "MAF threshold", "Burden z")


def _frequency_axis(axis: Axis, maf: pl.Series) -> tuple[float, float]:
    """Tick a log axis in per cent, and give limits that hold at least two ticks."""
    low, high = np.log10([maf.to_numpy().min(), maf.to_numpy().max()]) + np.array([-0.25, 0.25])
    if math.floor(high) <= math.ceil(low):
        low, high = math.floor(low), math.ceil(high)
    powers = np.arange(math.floor(high), math.ceil(low) - 1, -1 if high - low < 4 else -2)
    axis.set_ticks(10.0**powers, [captions.percent(10.0**power) for power in powers])
    axis.set_minor_locator(NullLocator())
    return 10.0**low, 10.0**high
