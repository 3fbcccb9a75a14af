"""The points of a scatter plot, placed so that no marker or name covers another."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import TextToPath
from matplotlib.transforms import Affine2D, Bbox, ScaledTranslation

from windgym.report.canvas import FONT_SIZE

# Lengths are in points.
_CLEARANCE = 0.5
_LINE_HEIGHT = 1.3 * FONT_SIZE
_DISTANCES = range(8, 200, 9)
_ANGLES = (40, -40, 140, -140, 90, -90, 0, 180, 65, -65, 115, -115, 20, -20, 160, -160)


class Point(NamedTuple):
    """A marker, `size` points across, and the name beside it if there is one."""

    place: tuple[float, float]
    text: str
    colour: str
    shape: str
    size: float
    hollow: bool = False
    bold: bool = False


def place_points(axes: Axes, points: Sequence[Point]) -> None:
    """Put each marker and then each name in the nearest free spot, with a line if that is far.

    The axes must have their final position and limits.
    """
    to_points = axes.figure.dpi_scale_trans.inverted().transform
    frame = Bbox(72 * to_points(axes.bbox.get_points()))
    anchors = [72 * to_points(axes.transData.transform(point.place)) for point in points]
    taken: list[Bbox] = []
    for point, anchor in zip(points, anchors, strict=True):
        taken.append(_place_marker(axes, point, anchor, taken, frame))
    for point, anchor, marker in zip(points, anchors, list(taken), strict=True):
        if point.text:
            taken.append(_place_name(axes, point, anchor, _centre(marker), taken, frame))


def _place_marker(
    axes: Axes, point: Point, anchor: Any, taken: Sequence[Bbox], frame: Bbox
) -> Bbox:
    spots = (anchor + offset for offset in [(0, 0), *_offsets()])
    boxes = [Bbox([spot, spot]).padded(point.size / 2 + _CLEARANCE) for spot in spots]
    inside = (box for box in boxes if frame.padded(1).contains(*_centre(box)))
    box = next((box for box in inside if not box.count_overlaps(taken)), boxes[0])
    right, up = shift = _centre(box) - anchor
    aside = ScaledTranslation(right / 72, up / 72, axes.figure.dpi_scale_trans)
    axes.plot(
        *point.place,
        marker=point.shape,
        markersize=point.size,
        color=point.colour,
        markerfacecolor="white" if point.hollow else point.colour,
        transform=axes.transData + aside,
        clip_on=False,
        zorder=4,
    )
    if box is not boxes[0]:
        _connect(axes, point, shift, np.zeros(2))
    return box


def _place_name(
    axes: Axes, point: Point, anchor: Any, marker: Any, taken: Sequence[Bbox], frame: Bbox
) -> Bbox:
    font = FontProperties(size=FONT_SIZE, weight="bold" if point.bold else "normal")
    width = TextToPath().get_text_width_height_descent(point.text, font, ismath=False)[0] + 4
    near = list(_places(marker, width))
    places = [place for place in near if all(frame.contains(*c) for c in place.get_points())]
    place = next((p for p in places if not p.count_overlaps(taken)), [*places, *near][0])
    axes.annotate(
        point.text,
        point.place,
        tuple(_centre(place) - anchor),
        textcoords="offset points",
        ha="center",
        va="center",
        color=point.colour,
        fontproperties=font,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.6},
    )
    nearest = np.clip(marker, *place.get_points())
    if math.dist(nearest, marker) > _DISTANCES[0] + 1:
        _connect(axes, point, nearest - anchor, marker - anchor)
    return place


def _connect(axes: Axes, point: Point, *ends: Any) -> None:
    """Draw a thin line between two offsets from a point."""
    origin = ScaledTranslation(*point.place, axes.transData)  # type: ignore[arg-type]
    in_points = Affine2D().scale(1 / 72) + axes.figure.dpi_scale_trans + origin
    x, y = np.transpose(ends)
    axes.add_artist(Line2D(x, y, color=point.colour, linewidth=0.5, transform=in_points))


def _centre(box: Bbox) -> Any:
    return box.get_points().mean(axis=0)


def _offsets() -> Iterator[tuple[int, int]]:
    """Yield spots around the origin, the nearest first."""
    for distance, angle in itertools.product(_DISTANCES, map(math.radians, _ANGLES)):
        yield round(distance * math.cos(angle)), round(distance * math.sin(angle))


def _places(point: Any, width: float) -> Iterator[Bbox]:
    """Yield boxes around a point, the nearest first, each on the side that faces away from it."""
    x, y = point
    for dx, dy in _offsets():
        yield Bbox.from_bounds(
            x + dx - width * _share_before(dx),
            y + dy - _LINE_HEIGHT * _share_before(dy),
            width,
            _LINE_HEIGHT,
        )


def _share_before(offset: int) -> float:
    return 0.5 if offset == 0 else float(offset < 0)
