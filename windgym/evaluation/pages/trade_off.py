"""Merit against chattering."""

import itertools
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator
from numpy.typing import NDArray

from windgym.core.table import format_number, in_decimals
from windgym.evaluation.columns import TRIP_RATE
from windgym.evaluation.pages.cells import heading, is_defined, pens_of, readable
from windgym.evaluation.paired_results import PairedResults
from windgym.evaluation.policy_result import PolicyResult
from windgym.evaluation.runnable_policies import RANDOM
from windgym.report import canvas
from windgym.report.document import Chart
from windgym.report.scatter import Point, place_points

_MARGIN = 0.1  # of an axis, at each end
_FEW_DECADES = 1e3  # a logarithmic axis that spans less needs ticks between the decades
_RARE_TRIPS = 0.1  # up to this share of the episodes, they leave the means near the others
_CURVE_DASHES = ("solid", "dashed", "dashdot", "dotted")  # two families may share one curve
_CROSSHAIR: dict[str, Any] = {"color": canvas.MUTED, "lw": 0.7, "ls": (0, (4, 3)), "zorder": 1}


class Marker(NamedTuple):
    meaning: str
    shape: str
    size: float


_OTHER = Marker("other policy", "o", 6.5)
_LEARNED = Marker("learned agent", "*", 12)
_TRIPPED = Marker(f"{canvas.TRIP_MARK} hollow: tripped", "o", 6.5)


def trade_off_chart(comparison: PairedResults, name: str) -> Chart:
    words = {column.name: column.words for column in comparison.columns}
    across, up = (words[metric] for metric in plotted_metrics(comparison))
    caption = [f"{up} against {across[:1].lower()}{across[1:]}. Each point is a policy's mean."]
    if _curves(comparison):
        caption.append("A curve shows one controller as one of its gains varies.")
    if comparison.episodes > 1:
        caption.append(
            f"Its bars are the 95 % intervals of its paired differences from {comparison.against}, "
            "so a difference is clear where a bar does not reach the dashed line."
            if _is_paired(comparison)
            else "Bars are 95 % intervals."
        )
    caption.append("A marker that would hide another is moved aside, on a line from its place.")
    if missing := [name for name in comparison.leaders() if name not in plottable(comparison)]:
        caption.append(f"Left out, since a metric is undefined: {', '.join(missing)}.")
    return Chart(name, " ".join(caption), lambda: trade_off_figure(comparison))


def trade_off_figure(comparison: PairedResults) -> Figure:
    """Draw merit, or tracking error, against chattering."""
    columns = {column.name: column for column in comparison.columns}
    factors, (across, up) = zip(
        *(readable(comparison, columns[metric]) for metric in plotted_metrics(comparison)),
        strict=True,
    )
    shown = plottable(comparison)
    points = {name: np.reshape(factors, (2, 1)) * _point(comparison, name) for name in shown}
    axes = canvas.new_axes(canvas.WIDTH, 3.7 + 0.04 * len(shown), left=0.8, bottom=0.75)
    axes.locator_params(nbins=7)
    axes.set(xlabel=heading(across), ylabel=heading(up))
    if shown:
        # Trips and random actions put merit anywhere, and would squeeze the rest into a line.
        framed = [name for name in shown if not _is_wrecked(shown[name])]
        framed = framed if len(framed) > 1 else list(shown)
        curves = _curves(comparison)
        log_ratio = 2 if curves else 10  # on which a constant product is a straight line
        _frame(axes, "x", np.array([points[name][0] for name in shown]), log_ratio)
        _frame(axes, "y", np.array([points[name][1] for name in framed]), log_ratio)
        colours = _colours(comparison)
        unnamed = {name for _, *rest in curves for name in rest} - {*comparison.leaders()}
        for names, dashes in zip(curves, itertools.cycle(_CURVE_DASHES)):
            colour, label = colours[names[0]], canvas.as_label(names[0])
            x, y = zip(*sorted(tuple(points[name][:, 0]) for name in names), strict=True)
            axes.plot(x, y, color=colour, linewidth=1.1, linestyle=dashes, label=label)
        if _is_paired(comparison) and comparison.against in points:
            x, y = points[comparison.against][:, 0]
            axes.axvline(x, **_CROSSHAIR)
            axes.axhline(y, **_CROSSHAIR)
        place_points(
            axes,
            [
                _with_bars(axes, name, result, points[name], colours[name], name not in unnamed)
                for name, result in shown.items()
            ],
        )
        _add_key(axes, list(shown.values()))
    assert isinstance(axes.figure, Figure)
    return axes.figure


def plotted_metrics(comparison: PairedResults) -> tuple[str, str]:
    """Return those of the two axes. Where a task tracks a reference, all laws capture alike."""
    chattering, merit = comparison.trade_off
    is_telling = merit != "capture" and is_defined(comparison, merit)
    return chattering, merit if is_telling else next(iter(comparison.tracking_errors), merit)


def plottable(comparison: PairedResults) -> dict[str, PolicyResult]:
    """Return the rows to draw, as far as both metrics of the plot are defined."""
    policies, metrics = comparison.policies, plotted_metrics(comparison)
    names = policies if comparison.plots.trade_off_curves else comparison.leaders()
    return {
        name: policies[name]
        for name in names
        if all(policies[name].estimate(metric).mean is not None for metric in metrics)
    }


def _is_paired(comparison: PairedResults) -> bool:
    """Curves are read against each other, not against one point."""
    return comparison.against is not None and not comparison.plots.trade_off_curves


def _is_wrecked(result: PolicyResult) -> bool:
    return result.source == RANDOM or bool(result.values[TRIP_RATE.name].mean() > _RARE_TRIPS)


def _firsts(comparison: PairedResults) -> dict[str | None, str]:
    """Return a leading row of each family: that of its bare name, if there is one."""
    rows = comparison.policies
    ranked = sorted(comparison.leaders(), key=lambda name: rows[name].source != rows[name].family)
    return {rows[name].family: name for name in reversed(ranked) if rows[name].family}


def _colours(comparison: PairedResults) -> dict[str, str]:
    """A row that is in no other figure takes its family's colour."""
    pens, firsts, leaders = pens_of(comparison), _firsts(comparison), comparison.leaders()
    return {
        name: pens[name if name in leaders else firsts[row.family]].colour
        for name, row in comparison.policies.items()
    }


def _curves(comparison: PairedResults) -> list[list[str]]:
    """Return each family's first row, with the most presets that differ from it in one gain."""
    shown, curves = plottable(comparison), []
    for family, first in _firsts(comparison).items():
        if comparison.plots.trade_off_curves and first in shown:
            changed = {
                name: {gain for gain, _ in row.gains.items() ^ shown[first].gains.items()}
                for name, row in shown.items()
                if row.family == family
            }
            along = ([n for n in changed if changed[n] == {gain}] for gain in shown[first].gains)
            curves.append([first, *max(along, key=len, default=[])])
    return [names for names in curves if len(names) > 1]


def _point(comparison: PairedResults, name: str) -> NDArray[np.float64]:
    """Return the mean and the ends of its bar, for each axis."""
    metrics = plotted_metrics(comparison)
    means = np.array([comparison.policies[name].estimate(metric) for metric in metrics], float)
    if not _is_paired(comparison):
        return means
    differences = comparison.differences(name)
    gaps = np.array([differences[metric] for metric in metrics], float)
    return np.asarray(means[:, :1] + np.nan_to_num(gaps - gaps[:, :1]))


def _frame(
    axes: Axes, which: Literal["x", "y"], estimates: NDArray[np.float64], log_ratio: float
) -> None:
    """Choose an axis's scale, and limits that hold the estimates with room for their names."""
    canvas.fit_scale(axes, which, estimates[:, 0], log_ratio)
    axis = getattr(axes, f"{which}axis")
    if axis.get_scale() == "log":  # an interval may reach down to zero
        estimates = np.maximum(estimates, estimates[:, 0].min() / 3)
        if (span := estimates.max() / estimates.min()) < _FEW_DECADES:
            axis.set_major_locator(LogLocator(subs=(1, 3) if span > 20 else (1, 1.5, 2, 3, 5, 7)))
            axis.set_major_formatter(lambda value, _: format_number(value))
    scale = axis.get_transform()
    low, high = scale.transform(np.array([estimates.min(), estimates.max()]))
    room = _MARGIN * (high - low or abs(high) or 1.0)
    getattr(axes, f"set_{which}lim")(
        scale.inverted().transform(np.array([low - room, high + room]))
    )


def _with_bars(
    axes: Axes,
    name: str,
    result: PolicyResult,
    point: NDArray[np.float64],
    colour: str,
    is_named: bool,
) -> Point:
    """Draw a policy's intervals, and return its marker."""
    (x, *x_interval), (y, *y_interval) = point
    text = canvas.short_name(name, tripped=result.tripped)
    inside = float(np.clip(y, *axes.get_ylim()))
    if inside == y:
        axes.plot(x_interval, (y, y), (x, x), y_interval, color=colour, linewidth=1, alpha=0.5)
    else:
        text += f" (off scale: {in_decimals(y, 3)})"
    _, shape, size = _LEARNED if result.learned else _OTHER
    return Point(
        (x, inside),
        text if is_named or inside != y else "",
        colour,
        shape,
        size if is_named else 0.7 * size,
        hollow=result.tripped,
        bold=result.learned,
    )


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
