"""Merit against chattering."""

from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator
from numpy.typing import NDArray

from windgym.evaluation.columns import TRIP_RATE
from windgym.evaluation.pages.cells import heading
from windgym.evaluation.paired_results import PairedResults
from windgym.evaluation.policy_result import PolicyResult
from windgym.evaluation.runnable_policies import RANDOM
from windgym.report import canvas
from windgym.report.labels import Label, place_labels

_MARGIN = 0.1  # of an axis, at each end
_FEW_DECADES = 1e3  # a logarithmic axis that spans less needs ticks between the decades
_RARE_TRIPS = 0.1  # up to this share of the episodes, they leave the means near the others
_CROSSHAIR: dict[str, Any] = {"color": canvas.MUTED, "lw": 0.7, "ls": (0, (4, 3)), "zorder": 1}


class Marker(NamedTuple):
    meaning: str
    shape: str
    size: float


_OTHER = Marker("other policy", "o", 6.5)
_LEARNED = Marker("learned agent", "*", 13)
_TRIPPED = Marker(f"{canvas.TRIP_MARK} hollow: tripped", "o", 6.5)


def pens_of(comparison: PairedResults) -> dict[str, canvas.Pen]:
    """Give the first pens to the rows that a report does not fold away."""
    return canvas.pens_for(dict.fromkeys([*comparison.leaders(), *comparison.policies]))


def trade_off_figure(comparison: PairedResults) -> Figure:
    """Draw merit, or tracking error, against chattering for the best row of each family.

    The bars are the 95 % intervals of the paired differences from the row `against`, through
    which two lines run. Without such a row they are those of the means.
    """
    columns = {column.name: column for column in comparison.columns}
    chattering, merit = plotted_metrics(comparison)
    shown = plottable(comparison)
    pens = pens_of(comparison)
    points = {name: _point(comparison, name) for name in shown}
    with canvas.house_style():
        axes = canvas.new_axes(8, 4.2 + 0.06 * len(shown), left=0.8, bottom=0.85)
        axes.locator_params(nbins=7)
        axes.set_xlabel(heading(columns[chattering]))
        axes.set_ylabel(heading(columns[merit]))
        if shown:
            # Trips and random actions put merit anywhere, and would squeeze the rest into a line.
            framed = [name for name in shown if not _is_wrecked(shown[name])]
            framed = framed if len(framed) > 1 else list(shown)
            _frame(axes, "x", np.array([points[name][0] for name in shown]))
            _frame(axes, "y", np.array([points[name][1] for name in framed]))
            labels = [
                _draw_policy(axes, name, result, points[name], pens[name].colour)
                for name, result in shown.items()
            ]
            if comparison.against in points:
                x, y = points[comparison.against][:, 0]
                axes.axvline(x, **_CROSSHAIR)
                axes.axhline(y, **_CROSSHAIR)
            place_labels(axes, labels)
            _add_key(axes, list(shown.values()))
    assert isinstance(axes.figure, Figure)
    return axes.figure


def plotted_metrics(comparison: PairedResults) -> tuple[str, str]:
    """Return those of the two axes. Where a task tracks a reference, all laws capture alike."""
    chattering, merit = comparison.trade_off
    return chattering, next(iter(comparison.tracking_errors), merit)


def plottable(comparison: PairedResults) -> dict[str, PolicyResult]:
    """Return the leading rows for which both metrics of the plot are defined."""
    leaders = {name: comparison.policies[name] for name in comparison.leaders()}
    return {
        name: result
        for name, result in leaders.items()
        if all(result.estimate(metric).mean is not None for metric in plotted_metrics(comparison))
    }


def _is_wrecked(result: PolicyResult) -> bool:
    return result.source == RANDOM or bool(result.values[TRIP_RATE.name].mean() > _RARE_TRIPS)


def _point(comparison: PairedResults, name: str) -> NDArray[np.float64]:
    """Return the mean and the ends of its bar, for each axis."""
    metrics = plotted_metrics(comparison)
    means = np.array([comparison.policies[name].estimate(metric) for metric in metrics], float)
    if comparison.against is None:
        return means
    differences = comparison.differences(name)
    gaps = np.array([differences[metric] for metric in metrics], float)
    return np.asarray(means[:, :1] + np.nan_to_num(gaps - gaps[:, :1]))


def _frame(axes: Axes, which: Literal["x", "y"], estimates: NDArray[np.float64]) -> None:
    """Choose an axis's scale, and limits that hold the estimates with room for their names."""
    canvas.fit_scale(axes, which, estimates[:, 0], ratio=10)
    axis = getattr(axes, f"{which}axis")
    if axis.get_scale() == "log":  # an interval may reach down to zero
        estimates = np.maximum(estimates, estimates[:, 0].min() / 3)
        if estimates.max() < _FEW_DECADES * estimates.min():
            axis.set_major_locator(LogLocator(subs=(1, 3)))
            axis.set_major_formatter("{x:g}")
    scale = axis.get_transform()
    low, high = scale.transform(np.array([estimates.min(), estimates.max()]))
    room = _MARGIN * (high - low or abs(high) or 1.0)
    getattr(axes, f"set_{which}lim")(
        scale.inverted().transform(np.array([low - room, high + room]))
    )


def _draw_policy(
    axes: Axes, name: str, result: PolicyResult, point: NDArray[np.float64], colour: str
) -> Label:
    (x, *x_interval), (y, *y_interval) = point
    text = canvas.short_name(name, tripped=result.tripped)
    inside = float(np.clip(y, *axes.get_ylim()))
    if inside == y:
        axes.plot(x_interval, (y, y), (x, x), y_interval, color=colour, linewidth=1, alpha=0.5)
    else:
        text += f" (off scale: {y:.3g})"
    marker = _LEARNED if result.learned else _OTHER
    axes.plot(
        x,
        inside,
        marker=marker.shape,
        markersize=marker.size,
        color=colour,
        markerfacecolor="white" if result.tripped else colour,
        clip_on=False,
        zorder=5 if result.learned else 4,
    )
    return Label(text, colour, (x, inside), bold=result.learned)


def _add_key(axes: Axes, results: list[PolicyResult]) -> None:
    kinds = [_LEARNED, _OTHER] if any(result.learned for result in results) else []
    kinds += [_TRIPPED] if any(result.tripped for result in results) else []
    handles = [
        Line2D(
            [],
            [],
            linestyle="",
            marker=kind.shape,
            markersize=kind.size,
            color=canvas.MUTED,
            markerfacecolor="white" if kind is _TRIPPED else canvas.MUTED,
            label=kind.meaning,
        )
        for kind in kinds
    ]
    if handles:
        axes.figure.legend(handles=handles, loc="lower center", ncols=len(handles), frameon=False)
