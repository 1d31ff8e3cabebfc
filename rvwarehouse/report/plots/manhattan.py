"""p-values along the genome."""

import math
from collections.abc import Sequence

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvwarehouse.report.plots import captions, depth, genome, style
from rvwarehouse.report.plots.choosing import Scan
from rvwarehouse.report.plots.labelling import label_points
from rvwarehouse.wording import counted

_LEFT, _ABOVE, _HEIGHT, _BELOW = 0.75, 0.48, 2.3, 0.45
_WIDTH = style.WIDTH - _LEFT - 0.15
_MOST_LABELS = 30
_PEAK = 0.5  # Mb: variants or windows this near a better one share its label, on a wide view
_STRIPES = (style.BLUE, "#9DB7C9")


def draw_manhattan(scans: Sequence[Scan], genes: pl.DataFrame | None) -> Figure:
    """`genes` has `gene, chrom, pos`; single variants need none. All panels share the x axis."""
    height, unit = _ABOVE + _HEIGHT + _BELOW, scans[0].unit
    figure = style.new_figure(style.WIDTH, height * len(scans))
    best = pl.concat(_best(scan).with_columns(panel=i) for i, scan in enumerate(scans))
    layout = genome.laid_out(genome.located(best, unit, genes), unit)
    for place, scan in enumerate(scans):
        axes = style.add_panel(figure, _LEFT, place * height + _ABOVE, _WIDTH, _HEIGHT)
        rows, detail = layout.rows.filter(panel=place), ""
        if rows.is_empty():
            style.say_empty(axes, "No test has a p-value")
        else:
            detail = f"{_shown(scan, rows.height)}; {_draw(axes, scan, rows, layout.stripes)}"
        style.add_heading(figure, _LEFT, place * height, scan.trait, detail)
    return figure


def _best(scan: Scan) -> pl.DataFrame:
    """`mlog10p` and `name` of each gene or variant."""
    if scan.unit == "gene":
        best = scan.rows.group_by("gene", maintain_order=True).agg(pl.max("mlog10p"))
        return best.with_columns(name="gene")
    names = [name for name in ("gene", "rsid", "variant") if name in scan.rows]
    return scan.rows.select("variant", "mlog10p", name=pl.coalesce(names))


def _shown(scan: Scan, n: int) -> str:
    if scan.unit == "variant":
        return counted(n, "variant")
    shared = captions.analysis(scan.shared_analysis())
    best = ", each at its smallest p" if scan.rows.height > n else ""
    return "; ".join(filter(None, (shared, counted(n, "group") + best)))


def _draw(axes: Axes, scan: Scan, rows: pl.DataFrame, stripes: pl.DataFrame) -> str:
    """Gives what there is to say of the hits."""
    line = -math.log10(scan.threshold)
    scale = depth.set_depth_axis(axes, max(line, rows["mlog10p"].to_numpy().max()), headroom=0.12)
    style.label_axes(axes, _set_genome_axis(axes, stripes), scale)
    axes.axhline(line, color=style.GREY, linewidth=0.7, linestyle=(0, (4, 3)))
    is_hit, size = pl.col("mlog10p") > line, 3.6 if rows.height < 2000 else 2.4
    for parity, colour in enumerate(_STRIPES):
        points = rows.filter(~is_hit, pl.col("stripe") % 2 == parity)["x", "mlog10p"].to_numpy()
        style.dots(axes, *depth.distinct(axes, *points.T), colour, size=size)
    hits = rows.filter(is_hit).sort("mlog10p", descending=True, maintain_order=True)
    points = hits["x", "mlog10p"].to_numpy()
    drawn = style.dots(axes, *depth.distinct(axes, *points.T), style.VERMILION, "D", 3.4)
    leads = _leads(hits, scan.unit, _PEAK if stripes.height > 1 else 0)
    labelled = label_points(axes, leads, drawn.get_xydata(), line)  # type: ignore[arg-type]
    said = f"{counted(hits.height, 'hit')} at p < {captions.p_value(line)}"
    return said if labelled == hits.height else f"{said}, {labelled} labelled"


def _leads(hits: pl.DataFrame, unit: str, reach: float) -> list[tuple[float, float, str]]:
    """The hits to name: each gene, but of a peak of variants or windows only the best."""
    leads: list[tuple[float, float, str]] = []
    while hits.height and len(leads) < _MOST_LABELS:
        lead = hits.row(0, named=True)
        leads.append((lead["x"], lead["mlog10p"], captions.shortened(lead["name"])))
        same = pl.col("name") == lead["name"]
        if lead["chrom"] is not None and ":" in lead[unit]:
            near = (pl.col("pos") - lead["pos"]).abs() < reach
            same |= near & (pl.col("stripe") == lead["stripe"])
        hits = hits.filter(~same)
    return leads


def _set_genome_axis(axes: Axes, stripes: pl.DataFrame) -> str:
    """Gives its label."""
    first, last = stripes["left"][0], stripes["right"][-1]
    margin = (last - first) * 0.015 or 0.001
    axes.set_xlim(first - margin, last + margin)
    if stripes.height == 1 and (chrom := stripes["chrom"][0]) is not None:
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)
        return f"Position on chromosome {chrom} (Mb)"
    if stripes.height == 1:
        axes.set_xticks([])
        return "Groups with no position, in order of name"
    ticks, free_from = {}, -math.inf
    for chrom, left, right in stripes.iter_rows():
        name, middle = captions.shortened(chrom or "other", 14), (left + right) / 2
        half = (style.width_of([name], style.SMALL) + 0.035) / 2 * (last - first) / _WIDTH
        if middle - half >= free_from:
            ticks[middle], free_from = name, middle + half
    axes.set_xticks(list(ticks), list(ticks.values()), **style.PLAIN)
    return "Chromosome"
