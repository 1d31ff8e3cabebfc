"""What all plots share. Each choice is made on the figure, never in matplotlib's settings.

Lengths are inches. Text is never parsed, so a `$` in a name is a dollar sign.
"""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

# Okabe and Ito's colours, which stay apart in every common kind of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY = "#CC79A7", "#56B4E9"
INK, GREY = "#222222", "#666666"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK)
MARKERS = ("o", "^", "s", "D", "v", "P", "X", "*")

WIDTH = 7.2  # two columns of a journal
SMALL, NORMAL, LARGE = 7, 8, 9.5
LEGEND_LINE = 0.15
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def new_figure(width: float, height: float) -> Figure:
    figure = Figure((width, height), dpi=100, facecolor="white")
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)
    return figure


def add_panel(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """Axes at a fixed place from the top left corner, so that labels can be measured at once."""
    across, down = figure.get_size_inches()
    box = left / across, 1 - (top + height) / down, width / across, height / down
    axes = figure.add_axes(box, facecolor="white")
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set(color=GREY, linewidth=0.6)
    axes.tick_params(which="both", labelsize=SMALL, color=GREY, labelcolor=INK, width=0.6)
    axes.tick_params(length=2.5, pad=2)
    axes.grid(False)
    return axes


def add_heading(figure: Figure, left: float, top: float, title: str, detail: str) -> None:
    """Two lines, in 0.4 inches. A line too long for the figure is set smaller."""
    across, down = figure.get_size_inches()
    for text, drop, size, look in (
        (title, 0.2, LARGE, {"color": INK, "weight": "bold"}),
        (detail, 0.36, SMALL, {"color": GREY}),
    ):
        fit = min(1, (across - left - 0.1) / (1.15 * width_of([text], size) + 0.01))
        figure.text(left / across, 1 - (top + drop) / down, text, look, size=size * fit, **PLAIN)


def label_axes(axes: Axes, x: str = "", y: str = "") -> None:
    axes.set_xlabel(x, size=NORMAL, color=INK, labelpad=3, **PLAIN)
    axes.set_ylabel(y, size=NORMAL, color=INK, labelpad=3, **PLAIN)


def say_empty(axes: Axes, message: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, message, ha="center", size=NORMAL, color=GREY, **PLAIN)


def add_legend(axes: Axes, entries: Sequence[tuple[Artist, str]], **place: Any) -> None:
    legend = axes.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),  # matplotlib would skip a name that starts with an underscore
        fontsize=SMALL,
        frameon=False,
        handlelength=1.2,
        handletextpad=0.4,
        columnspacing=1.2,
        labelspacing=0.45,
        borderaxespad=0,
        **place,
    )
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, color=INK, **PLAIN)


def dots(axes: Axes, x: Any, y: Any, colour: str, marker: str = "o", size: float = 3) -> Line2D:
    """Many points become a picture inside an SVG or PDF, which keeps the file small."""
    look: dict[str, Any] = {"marker": marker, "markersize": size, "markeredgewidth": 0}
    return axes.plot(x, y, linestyle="", color=colour, rasterized=len(x) > 2000, **look)[0]


def width_of(texts: Sequence[str], size: float) -> float:
    """The width of the widest text."""
    font = FontProperties(size=size)
    widths = (text_to_path.get_text_width_height_descent(text, font, False)[0] for text in texts)
    return float(max(widths, default=0)) / 72
