"""The axis of -log10 p, on which one very small p must not flatten all the others."""

import math
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from rvwarehouse.report.plots import style
from rvwarehouse.report.plots.captions import MINUS

LABEL = f"{MINUS}log₁₀ p"
_KNEE = 10  # beyond the threshold of any scan
_LINEAR_UP_TO = 30
_CELLS_AN_INCH = 150
# Of the ticks above the knee, on an axis that goes on for less than so many decades.
_LEADING_DIGITS = ((1, (1, 2, 3, 5)), (1.7, (1, 2, 5)), (3, (1, 3)), (math.inf, (1,)))


def set_depth_axis(axes: Axes, deepest: float, headroom: float = 0.06) -> str:
    """Scale y, and give its label. If it must, it turns logarithmic at a marked break."""
    if deepest <= _LINEAR_UP_TO:
        axes.set_ylim(0, max(deepest, 1) * (1 + headroom))
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
        return LABEL
    stretch = _KNEE * min(0.6, 0.8 / math.log(deepest / _KNEE))

    def squeeze(y: Any) -> Any:
        return np.minimum(y, _KNEE) + stretch * np.log(np.maximum(y, _KNEE) / _KNEE)

    def release(y: Any) -> Any:
        return np.minimum(y, _KNEE) * np.exp(np.maximum(y - _KNEE, 0) / stretch)

    top = release(squeeze(deepest) * (1 + headroom))
    axes.set_yscale("function", functions=(squeeze, release))
    ticks = [*range(0, _KNEE + 1, 2), *_ticks_above_knee(top)]
    axes.set_yticks(ticks, [f"{tick:,}" for tick in ticks])
    axes.set_ylim(0, top)
    axes.axhspan(_KNEE, top, color="#EFEFEF", linewidth=0, zorder=0)
    slash: dict[str, Any] = {"marker": [(-1, -0.5), (1, 0.5)], "markersize": 7, "clip_on": False}
    heights = release(np.array([_KNEE + 0.3, _KNEE + 0.6]))
    axes.plot(
        [0, 0], heights, ls="", color=style.INK, transform=axes.get_yaxis_transform(), **slash
    )
    return f"{LABEL} (log scale above {_KNEE})"


def _ticks_above_knee(top: float) -> list[int]:
    decades = math.log10(top / _KNEE)
    leads = next(leads for reach, leads in _LEADING_DIGITS if decades < reach)
    powers = range(1, int(decades) + 2, math.ceil(decades / 6))
    return [tick for power in powers for lead in leads if _KNEE < (tick := lead * 10**power) <= top]


def distinct(axes: Axes, x: NDArray[Any], y: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """One of each set of points that print on the same spot. The axes' limits must be set."""
    if len(x) < 2000:
        return x, y
    inches = axes.transData.transform(np.column_stack([x, y])) / axes.figure.dpi
    across, up = (inches * _CELLS_AN_INCH).astype(np.int64).T
    kept = pl.Series(across << 32 | up).is_first_distinct().to_numpy()
    return x[kept], y[kept]
