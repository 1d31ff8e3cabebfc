"""Plots as images inside the page. As images, they can run nothing."""

import base64
from dataclasses import dataclass

import polars as pl
from matplotlib.figure import Figure

from rvwarehouse.analysis import significance
from rvwarehouse.report.plots.choosing import scans_of
from rvwarehouse.report.plots.manhattan import draw_manhattan
from rvwarehouse.report.plots.qq import draw_qq
from rvwarehouse.report.plots.saving import small_png
from rvwarehouse.store.fetch.gene_positions import gene_positions
from rvwarehouse.store.session import Session


@dataclass(frozen=True)
class Picture:
    alt: str
    uri: str
    width: int  # in CSS pixels, 96 to the inch


def picture(alt: str, figure: Figure) -> Picture:
    uri = f"data:image/png;base64,{base64.b64encode(small_png(figure)).decode()}"
    return Picture(alt, uri, round(96 * figure.get_figwidth()))


def overview(session: Session, rows: pl.DataFrame) -> dict[str, list[Picture]]:
    """By title, the QQ and Manhattan plots of each trait and test. A lone group makes no plot."""
    keys, unit = [name for name in ("trait", "test") if name in rows], significance.unit_of(rows)
    genes = gene_positions(session, rows["gene"]) if unit == "gene" else None
    scanned = significance.tested(rows).filter(pl.col(unit).n_unique().over("trait") > 1)
    plots = {}
    for chosen in scanned.select(keys).unique(maintain_order=True).to_dicts():
        title, scans = ", ".join(chosen.values()), scans_of(rows, **chosen)
        plots[title] = [
            picture(f"QQ plot of {title}", draw_qq(scans)),
            picture(f"Manhattan plot of {title}", draw_manhattan(scans, genes)),
        ]
    return plots
