"""Which dips each policy rides through, by their depth and the slip."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from windgym.baselines.clairvoyant import CLAIRVOYANT
from windgym.evaluation.pairing import RIDE_THROUGH
from windgym.evaluation.sweep.series import Series, SweptResults
from windgym.report import canvas
from windgym.report.document import Block, Chart, Heading

_VOLTAGE, _SLIP = "dip.voltage", "slip"
_MOST_COLUMNS = 16
_LEAST_SPAN = 0.02  # of the episodes' slips; below that, the wind is the same in all
_FAILED, _RIDDEN = "#fbe3d0", "#5aa5d6"
_COLOURS = LinearSegmentedColormap.from_list("ridden", [_FAILED, _RIDDEN])
_CELLS: dict[str, Any] = {"cmap": _COLOURS, "clim": (0, 1), "edgecolors": "face", "lw": 0.3}
_LIMIT: dict[str, Any] = {"color": canvas.INK, "linewidth": 1.4}


class DipMap(NamedTuple):
    """The edges of the cells, and each policy's share of the dips in a cell that it rode through.

    A row of `shares` is a depth, in % of the voltage, and a column a slip. Both rise.
    """

    slips: NDArray[np.float64]
    depths: NDArray[np.float64]
    shares: Mapping[str, NDArray[np.float64]]

    def deepest(self, policy: str) -> NDArray[np.float64]:
        """Return the depth up to which it rides through, at each slip. Mixed cells count partly."""
        return np.asarray(self.depths[0] + np.diff(self.depths) @ self.shares[policy])


def dip_map(series: Series) -> DipMap | None:
    """Every depth meets the same episodes, and each of those has its own slip."""
    points, first = series.points[::-1], next(iter(series.points[-1].policies.values()))
    slips = first.values[_SLIP]
    if len(points) < 2 or not np.ptp(slips) > _LEAST_SPAN:
        return None
    columns = np.array_split(np.argsort(slips), min(len(slips), _MOST_COLUMNS))

    def shares(name: str) -> NDArray[np.float64]:
        ridden = np.array([point.policies[name].values[RIDE_THROUGH] for point in points])
        return np.column_stack([ridden[:, column].mean(axis=1) for column in columns])

    return DipMap(
        _edges(np.array([slips[column].mean() for column in columns])),
        _edges(100 * (1 - np.array(series.axis.values[::-1]))).clip(0, 100),
        {name: shares(name) for name in points[0].policies},
    )


def dip_map_blocks(sweep: SweptResults) -> Iterator[Block]:
    series, policies = sweep.series.get(_VOLTAGE), sweep.as_given.policies
    if series is None or not {RIDE_THROUGH, _SLIP} <= {c.name for c in sweep.as_given.columns}:
        return
    if (found := dip_map(series)) is None:
        return
    limit = next((name for name, row in policies.items() if row.source == CLAIRVOYANT), None)
    titles = {n: row.label(n) for n, row in policies.items() if n != limit or len(policies) == 1}
    caption = (
        "The depth is the share of the voltage that a dip takes away. Below a slip of 0, the "
        "generator runs faster than synchronous speed. Where a cell's episodes end differently, "
        "it has a colour between the two. "
    ) + (
        f"The physical limit is the depth up to which {CLAIRVOYANT} rides through."
        if limit
        else f"Add the policy {CLAIRVOYANT} to see the physical limit."
    )
    yield Heading("Which dips each policy rides through")
    yield Chart("ride-through-map", caption, lambda: _figure(found, titles, limit))


def _figure(found: DipMap, titles: Mapping[str, str], limit: str | None) -> Figure:
    across = 2 if len(titles) == 4 else min(len(titles), 3)
    figure, panels = canvas.new_panels(len(titles), across, 2.1)
    for index, (axes, (name, title)) in enumerate(zip(panels, titles.items(), strict=True)):
        axes.pcolormesh(found.slips, found.depths, found.shares[name], **_CELLS)
        if limit:
            axes.stairs(found.deepest(limit), found.slips, baseline=None, **_LIMIT)
        axes.set_title(canvas.short_name(title), loc="left", size=canvas.FONT_SIZE, weight="bold")
        axes.set_xlabel("Slip before the dip")
        axes.locator_params(nbins=5)
        if index % across == 0:
            axes.set_ylabel("Depth of the dip (%)")
    key = {"ridden through": Patch(color=_RIDDEN), "crowbar or trip": Patch(color=_FAILED)}
    canvas.add_legend(figure, key | ({"physical limit": Line2D([], [], **_LIMIT)} if limit else {}))
    return figure


def _edges(centres: NDArray[np.float64]) -> NDArray[np.float64]:
    beyond = np.pad(centres, 1, "reflect", reflect_type="odd")
    return np.asarray((beyond[:-1] + beyond[1:]) / 2)
