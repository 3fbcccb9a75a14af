"""The report on a sweep."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation
from numpy.typing import NDArray

from windgym.core.statistics import Estimate
from windgym.core.table import capital
from windgym.evaluation.columns import REWARD, TRIP_RATE, Column
from windgym.evaluation.pages.cells import POLICY, cell_of, column_of, definitions, heading
from windgym.evaluation.pages.comparison import section_on
from windgym.evaluation.pages.snippet import block, missing, repeat_blocks
from windgym.evaluation.pairing import FLAGS
from windgym.evaluation.sweep.axes import WIND_MEAN, Axis, in_words
from windgym.evaluation.sweep.dip_map import dip_map_blocks
from windgym.evaluation.sweep.energy import in_mwh
from windgym.evaluation.sweep.series import Series, SweptResults
from windgym.report import canvas
from windgym.report.canvas import TRIP_MARK
from windgym.report.document import Block, Cell, Chart, Fold, Heading, Label, Notes, Section, Table
from windgym.wind.climate import Weibull

_DEGRADED = 0.1  # the share of its reward as given that a policy may lose unremarked
_SHIFT, _WIDEST_SHIFT = 0.03, 0.2  # inches between two policies' curves, and across all
_MOST_TICKS = 6

Labels = Mapping[str, Label]


def sweep_section(sweep: SweptResults) -> Section:
    """Show where each policy degrades or trips."""
    return section_on(sweep.as_given, "robustness sweep", list(_blocks(sweep)))


def _blocks(sweep: SweptResults) -> Iterator[Block]:
    given = sweep.as_given
    pens = canvas.pens_for(given.policies)
    labels = {
        name: Label(result.label(name), pen=pens[name], learned=result.learned)
        for name, result in given.policies.items()
    }
    columns = {column.name: column for column in given.columns}
    names = dict.fromkeys((REWARD.name, *reversed(given.trade_off), TRIP_RATE.name))
    drawn = [columns[name] for name in names]

    yield Heading("Where each policy degrades or trips")
    yield _overview(sweep, labels)
    yield Notes(
        [
            f"{labels[name].text}{' at ' * bool(places)}{', '.join(places)}: {note}"
            for (name, note), places in sweep.notes().items()
        ]
    )
    yield definitions(drawn)
    yield from dip_map_blocks(sweep)
    for series in sweep.series.values():
        yield from _axis_blocks(series, drawn, labels)
    if sweep.has_power_curve:
        yield from _power_blocks(sweep, labels)
    yield from repeat_blocks("sweep", given, *_arguments(sweep))


def _overview(sweep: SweptResults, labels: Labels) -> Table:
    given, series = sweep.as_given.policies, sweep.series.values()
    caption = (
        "The lowest mean reward along each axis, where one condition changes at a time. It is "
        f"highlighted if it is over {100 * _DEGRADED:g} % below the reward as given, and has "
        f"{TRIP_MARK} if an episode tripped."
    ) + " Where the reward counts power, less wind lowers it." * (WIND_MEAN in sweep.series)
    heads = [Label(_words(one.axis), canvas.typeset(one.axis.unit)) for one in series]
    rows = [
        (
            labels[name],
            [cell, *(_worst(s, name, given[name].estimate(REWARD.name)) for s in series)],
        )
        for name, cell in column_of(REWARD, given).items()
    ]
    return Table(caption, [POLICY, Label("As given"), *heads], rows, main=True)


def _axis_blocks(series: Series, drawn: Sequence[Column], labels: Labels) -> Iterator[Block]:
    axis, cells = series.axis, [column_of(REWARD, point.policies) for point in series.points]
    caption = (
        f"{capital(axis.meaning)}: the means, with 95 % intervals, shifted a little sideways to "
        "keep them apart. A cross marks a trip, which flatters all but the reward."
    )
    heads = [POLICY, *(Label(f"{in_words(v)} {canvas.typeset(axis.unit)}") for v in axis.values)]
    rows = [(label, [column[name] for column in cells]) for name, label in labels.items()]
    yield Heading(_words(axis))
    yield Chart(axis.name, caption, lambda: _axis_figure(series, drawn, labels))
    yield Fold("Reward at each value", [Table("", heads, rows)])


def _words(axis: Axis) -> str:
    """A parameter keeps its symbol."""
    if axis.name == WIND_MEAN or "." in axis.name:
        return capital(axis.meaning)
    is_words = re.fullmatch("[a-z]{4,}(_[a-z]{3,})*", axis.name)
    return capital(axis.name.replace("_", " ")) if is_words else axis.name


def _worst(series: Series, policy: str, as_given: Estimate) -> Cell:
    """Return the lowest reward along an axis, with where that is or where the policy trips."""
    rewards = series.estimates(policy, REWARD.name)
    means = [math.inf if reward.mean is None else reward.mean for reward in rewards]
    lowest, values = int(np.argmin(means)), series.axis.values
    trips = ", ".join(map(in_words, itertools.compress(values, series.trips(policy))))
    usual = as_given.mean or 0.0
    return cell_of(rewards[lowest])._replace(
        remark=f"trips at {trips}" if trips else f"at {in_words(values[lowest])}",
        tripped=bool(trips),
        degraded=means[lowest] < usual - _DEGRADED * abs(usual),
    )


def _axis_figure(series: Series, drawn: Sequence[Column], labels: Labels) -> Figure:
    figure, panels = canvas.new_panels(len(drawn), 2, 1.9)
    for axes, column in zip(panels, drawn, strict=True):
        estimates = {name: series.estimates(name, column.name) for name in labels}
        axes.set_title(heading(column), loc="left", size=canvas.FONT_SIZE)
        if column.name in FLAGS:
            axes.set_ylim(-0.05, 1.05)
        elif column != REWARD:
            canvas.fit_scale(axes, "y", (e.mean for row in estimates.values() for e in row))
        _draw_curves(axes, series, estimates, labels)
    return _with_legend(figure, labels)


def _with_legend(figure: Figure, labels: Labels) -> Figure:
    pens = canvas.pens_for(labels)
    canvas.add_legend(figure, {labels[name].text: canvas.sample_of(pens[name]) for name in labels})
    return figure


def _draw_curves(
    axes: Axes, series: Series, estimates: Mapping[str, Sequence[Estimate]], labels: Labels
) -> None:
    """Draw each policy a little beside the last, so that equal curves do not hide each other."""
    values = _places(axes, series.axis)
    pens = canvas.pens_for(labels)
    curves = {name: np.array(row, float).T for name, row in estimates.items()}
    for index, (name, (mean, low, high)) in enumerate(curves.items()):
        shift = (index - (len(curves) - 1) / 2) * min(_SHIFT, _WIDEST_SHIFT / len(curves))
        beside = axes.transData + ScaledTranslation(shift, 0, axes.figure.dpi_scale_trans)
        pen: dict[str, Any] = {"color": pens[name].colour, "transform": beside}
        trips = np.array(series.trips(name))
        if series.axis.is_numeric:
            axes.plot(values, mean, linestyle=pens[name].dashes, linewidth=1.2, **pen)
        axes.plot(values[~trips], mean[~trips], "o", markersize=3, **pen)
        axes.plot(values[trips], mean[trips], "X", markersize=8, mec="white", mew=0.5, **pen)
        bars = np.column_stack([low, high, np.full_like(low, np.nan)]).ravel()
        axes.plot(values.repeat(3), bars, linewidth=0.8, alpha=0.45, **pen)
    # Shifted lines do not count towards the limits, and an interval may reach down to zero.
    bounds = np.concatenate(list(curves.values()), axis=1)
    if axes.get_yscale() == "log":
        bounds = np.maximum(bounds, np.nanmin(bounds[0]) / 3)
    axes.ignore_existing_data_limits = True
    axes.update_datalim(np.column_stack([np.resize(values, bounds.size), bounds.ravel()]))
    axes.margins(x=0.07 if series.axis.is_numeric else 0.2)


def _places(axes: Axes, axis: Axis) -> NDArray[np.float64]:
    """Label the axis, and return where its values lie on it. Words lie at equal distances."""
    places = np.array(axis.values if axis.is_numeric else range(len(axis.values)), float)
    axes.set_xlabel(canvas.with_unit(_words(axis), axis.unit))
    canvas.fit_scale(axes, "x", places)
    crowded = np.any(np.diff(places) < np.ptp(places) / (2 * _MOST_TICKS))
    if not axis.is_numeric or (len(places) <= _MOST_TICKS and not crowded):
        axes.set_xticks(places, map(in_words, axis.values))
    return places


def _power_blocks(sweep: SweptResults, labels: Labels) -> Iterator[Block]:
    curve, wind = sweep.power_curve(), sweep.series[WIND_MEAN]
    powers = {name: curve.estimates(name) for name in labels}
    energy = None if sweep.site is None else curve.annual_energy(sweep.site)

    def draw() -> Figure:
        figure, (axes,) = canvas.new_panels(1, 1, 3.0)
        axes.set_ylabel("Mean power (W)")
        _draw_curves(axes, wind, powers, labels)
        return _with_legend(figure, labels)

    rows = []
    for name, row in powers.items():
        trips = wind.trips(name)
        cells = [cell_of(p)._replace(tripped=t) for p, t in zip(row, trips, strict=True)]
        if energy is not None:
            cells.append(cell_of(in_mwh(energy.policies[name]))._replace(tripped=any(trips)))
        rows.append((labels[name], cells))
    heads = [POLICY, *(Label(f"{speed:g} m/s", "W") for speed in curve.speeds)]
    caption = f"Mean power. An episode that trips, marked {TRIP_MARK}, delivers nothing."
    if energy is not None:
        heads.append(Label("Annual energy", "MWh"))
        caption += f" The annual energy is that at {energy.site}. {energy.rule}"
    yield Heading("Power curve" + " and annual energy" * (energy is not None))
    yield Chart("power-curve", "Mean power against mean wind speed.", draw)
    yield Table(caption, heads, rows, main=True)


def _arguments(sweep: SweptResults) -> list[str]:
    """Return the snippet's lines for `over` and `site`."""
    grids = [f"{axis.name!r}: {list(axis.values)!r}," for axis, _ in sweep.series.values()]
    lines = block("over=", grids)
    if isinstance(sweep.site, Weibull):
        lines.append(f"site=windgym.wind.{sweep.site!r},")
    elif sweep.site is not None:
        lines.append("site=" + missing(f"windgym.wind.read of {sweep.site.name}"))
    return lines
