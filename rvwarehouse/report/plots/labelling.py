"""Names beside points, none of which overlaps another."""

from collections.abc import Iterable
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from rvwarehouse.arrays import Floats
from rvwarehouse.report.plots import style

_LINE = 0.135  # inches
_GAP = 0.03
# Where a label may go, in half its widths across and in lines up. The nearest is tried first.
_PLACES = sorted(
    product((0, 1, -1, 1.6, -1.6), (1, 0, 2, -1, 3, -2, 4, 5, 6)),
    key=lambda place: 1.5 * abs(place[0]) + abs(place[1] - 0.4),
)


def label_points(
    axes: Axes, named: Iterable[tuple[float, float, str]], avoid: Floats, floor: float
) -> int:
    """Label, in order, those that have room above `floor`, clear of the points to `avoid`.

    Gives how many had room.
    """
    to_inches = axes.transData + axes.figure.dpi_scale_trans.inverted()
    to_data = to_inches.inverted()
    (left, right), (_, top) = axes.get_xlim(), axes.get_ylim()
    room = Bbox(to_inches.transform([(left, floor), (right, top)]))
    points = to_inches.transform(avoid)
    taken: list[Bbox] = []
    leaders = np.empty((0, 2))
    for x, y, name in named:
        point = to_inches.transform((x, y))
        width = style.width_of([name], style.SMALL) * 1.08 + 2 * _GAP  # hinting widens small text
        for across, up in _PLACES:
            centre = point + np.array([across * (width / 2 + _GAP), up * _LINE * 0.85])
            box = Bbox.from_bounds(centre[0] - width / 2, centre[1] - _LINE / 2, width, _LINE)
            leader = np.linspace(point, np.clip(point, box.min, box.max), 12)
            if (
                all(room.contains(*corner) for corner in (box.min, box.max))
                and not any(box.overlaps(other) or _holds(other, leader) for other in taken)
                and not _holds(box.padded(0.02), points)
                and not _holds(box, leaders)
            ):
                break
        else:
            continue
        taken.append(box)
        look = {"ha": "center", "va": "center", "size": style.SMALL, "color": style.INK}
        at_x, at_y = to_data.transform(centre)
        axes.text(at_x, at_y, name, look, **style.PLAIN)
        if (across, up) != (0, 1):
            leaders = np.vstack([leaders, leader])
            axes.plot(*to_data.transform(leader[[0, -1]]).T, color=style.GREY, lw=0.4, zorder=1)
    return len(taken)


def _holds(box: Bbox, points: Floats) -> bool:
    return bool(((points > box.min) & (points < box.max)).all(axis=1).any())
