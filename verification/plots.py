"""The few kinds of plot that the cases draw."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvwarehouse.arrays import Floats
from verification.report import r_squared


def panels(rows: int, columns: int, x: str, y: str) -> tuple[Figure, np.ndarray]:
    figure = Figure((2.7 * columns + 0.4, 2.4 * rows + 0.4), layout="constrained")
    figure.supxlabel(x, fontsize=10)
    figure.supylabel(y, fontsize=10)
    axes = figure.subplots(rows, columns, squeeze=False)
    for each in axes.flat:
        each.spines[["top", "right"]].set_visible(False)
        each.tick_params(labelsize=8)
    return figure, axes


def agreement(axes: Axes, title: str, x: Floats, y: Floats) -> None:
    """Two sets of natural logs of p, against each other as -log10 p."""
    axes.axline((0, 0), slope=1, color="0.7", linewidth=0.8, zorder=0)
    axes.plot(-x / np.log(10), -y / np.log(10), ".", markersize=3)
    axes.set_title(title, fontsize=9)
    axes.text(0.05, 0.9, f"r² = {r_squared(x, y):.4f}", transform=axes.transAxes, fontsize=8)


def bars(axes: Axes, title: str, groups: Sequence[str], heights: dict[str, Floats]) -> None:
    width = 0.8 / len(heights)
    for index, (label, values) in enumerate(heights.items()):
        axes.bar(np.arange(len(groups)) - 0.4 + (index + 0.5) * width, values, width, label=label)
    axes.set_xticks(range(len(groups)), groups)
    axes.set_ylim(0, 1)
    axes.set_title(title, fontsize=9)


def legend(figure: Figure) -> None:
    """One legend for all panels, from the first."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside upper center", ncols=len(labels), frameon=False, fontsize=9
    )
