"""Plots as images inside the page. As images, even SVG ones, they can run nothing."""

import base64
from dataclasses import dataclass
from typing import TYPE_CHECKING

import polars as pl

from rvwarehouse.analysis import significance
from rvwarehouse.report.plots import as_image

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvwarehouse.warehouse import Warehouse


@dataclass(frozen=True)
class Picture:
    alt: str
    uri: str
    width: int  # in CSS pixels, 96 to the inch


def picture(alt: str, figure: "Figure") -> Picture:
    mime, content = as_image(figure)
    uri = f"data:{mime};base64,{base64.b64encode(content).decode()}"
    return Picture(alt, uri, round(96 * figure.get_figwidth()))


def overview(wh: "Warehouse", rows: pl.DataFrame) -> dict[str, list[Picture]]:
    """By title, the QQ and Manhattan plots of each trait and test."""
    keys = [name for name in ("trait", "test") if name in rows]
    plots = {}
    for chosen in significance.tested(rows).select(keys).unique(maintain_order=True).to_dicts():
        title = ", ".join(chosen.values())
        plots[title] = [
            picture(f"QQ plot of {title}", wh.plot_qq(rows, **chosen)),
            picture(f"Manhattan plot of {title}", wh.plot_manhattan(rows, **chosen)),
        ]
    return plots
