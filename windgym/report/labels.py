"""Naming the points of a scatter plot so that no name covers another."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath
from matplotlib.transforms import Bbox

from windgym.report.canvas import FONT_SIZE

# Lengths are in points.
_MARKER_RADIUS = 5.0
_LINE_HEIGHT = 1.3 * FONT_SIZE
_DISTANCES = range(8, 200, 9)
_ANGLES = (40, -40, 140, -140, 90, -90, 0, 180, 65, -65, 115, -115, 20, -20, 160, -160)


class Label(NamedTuple):
    text: str
    colour: str
    point: tuple[float, float]
    bold: bool = False


def place_labels(axes: Axes, labels: Sequence[Label]) -> None:
    """Put each label in the nearest free place, with a line to its point if that is far.

    The axes must have their final position and limits.
    """
    to_points = axes.figure.dpi_scale_trans.inverted().transform
    frame = Bbox(72 * to_points(axes.bbox.get_points()))
    anchors = [72 * to_points(axes.transData.transform(label.point)) for label in labels]
    taken = [Bbox([anchor, anchor]).padded(_MARKER_RADIUS) for anchor in anchors]
    for label, (x, y) in zip(labels, anchors, strict=True):
        font = FontProperties(size=FONT_SIZE, weight="bold" if label.bold else "normal")
        width = TextToPath().get_text_width_height_descent(label.text, font, ismath=False)[0] + 4
        places = [
            p for p in _places(x, y, width) if all(frame.contains(*c) for c in p.get_points())
        ]
        free = (place for place in places if not place.count_overlaps(taken))
        place = next(free, None) or next(itertools.chain(places, _places(x, y, width)))
        taken.append(place)
        centre = place.get_points().mean(axis=0) - (x, y)
        axes.annotate(
            label.text,
            label.point,
            tuple(centre),
            textcoords="offset points",
            ha="center",
            va="center",
            color=label.colour,
            fontproperties=font,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.6},
        )
        gap = (min(max(x, place.x0), place.x1) - x, min(max(y, place.y0), place.y1) - y)
        if math.hypot(*gap) > _DISTANCES[0] + 1:
            line = {"arrowstyle": "-", "color": label.colour, "lw": 0.5, "shrinkA": 0, "shrinkB": 4}
            axes.annotate(
                "", label.point, gap, textcoords="offset points", arrowprops=line, zorder=2
            )


def _places(x: float, y: float, width: float) -> Iterator[Bbox]:
    """Yield boxes around a point, the nearest first, each on the side that faces away from it."""
    for distance, angle in itertools.product(_DISTANCES, map(math.radians, _ANGLES)):
        dx, dy = round(distance * math.cos(angle)), round(distance * math.sin(angle))
        yield Bbox.from_bounds(
            x + dx - width * _share_before(dx),
            y + dy - _LINE_HEIGHT * _share_before(dy),
            width,
            _LINE_HEIGHT,
        )


def _share_before(offset: int) -> float:
    return 0.5 if offset == 0 else float(offset < 0)
