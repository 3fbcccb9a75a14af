"""The report on a sweep."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from windgym.core import registry
from windgym.core.files import PathLike
from windgym.core.statistics import Estimate
from windgym.evaluation.columns import REWARD, TRIP_RATE, Column
from windgym.evaluation.pages.cells import Cell, cell_of, column_of, heading
from windgym.evaluation.pages.snippet import block, missing, snippet
from windgym.evaluation.sweep.axes import WIND_MEAN, Axis
from windgym.evaluation.sweep.energy import in_mwh
from windgym.evaluation.sweep.series import Series, SweptResults
from windgym.report import canvas
from windgym.report.canvas import Pen, Picture
from windgym.report.page import claim_report, write_page
from windgym.wind.climate import Weibull

_DEGRADED = 0.1  # the share of its reward as given that a policy may lose unremarked
_SHIFT, _WIDEST_SHIFT = 0.03, 0.2  # inches between two policies' curves, and across all
_MOST_TICKS = 6


def save_sweep_report(sweep: SweptResults, path: PathLike, *, overwrite: bool = False) -> None:
    """Write one HTML file that opens offline and shows where each policy degrades or trips."""
    claim_report(path, overwrite=overwrite)
    given = sweep.as_given
    pens = canvas.pens_for(given.policies)
    columns = {column.name: column for column in given.columns}
    names = dict.fromkeys((REWARD.name, *reversed(given.trade_off), TRIP_RATE.name))
    drawn = [columns[name] for name in names]
    with canvas.house_style():
        sections = [_section(sweep, series, drawn, pens) for series in sweep.series.values()]
        power = _power(sweep, pens) if sweep.has_power_curve else None
    write_page(
        "sweep.html",
        path,
        overwrite=overwrite,
        comparison=given,
        summary=registry.environment(given.env).summary,
        pens=pens,
        as_given=column_of(REWARD, given.policies),
        degraded=_DEGRADED,
        notes=sweep.notes(),
        drawn=drawn,
        sections=sections,
        power=power,
        snippet=snippet("sweep", given, *_arguments(sweep)),
    )


def _section(
    sweep: SweptResults, series: Series, drawn: Sequence[Column], pens: Mapping[str, Pen]
) -> dict[str, Any]:
    given = sweep.as_given.policies
    return {
        "axis": series.axis,
        "worst": {name: _worst(series, name, given[name].estimate(REWARD.name)) for name in given},
        "pictures": [_metric_picture(series, column, pens) for column in drawn],
        "cells": [column_of(REWARD, point.policies) for point in series.points],
    }


def _worst(series: Series, policy: str, as_given: Estimate) -> Cell:
    """Return the lowest reward along an axis, with where that is or where the policy trips."""
    rewards = series.estimates(policy, REWARD.name)
    means = [math.inf if reward.mean is None else reward.mean for reward in rewards]
    lowest, values = int(np.argmin(means)), series.axis.values
    trips = ", ".join(f"{v:g}" for v in itertools.compress(values, series.trips(policy)))
    usual = as_given.mean or 0.0
    return cell_of(rewards[lowest])._replace(
        remark=f"trips at {trips}" if trips else f"at {values[lowest]:g}",
        tripped=bool(trips),
        degraded=means[lowest] < usual - _DEGRADED * abs(usual),
    )


def _metric_picture(series: Series, column: Column, pens: Mapping[str, Pen]) -> Picture:
    estimates = {name: series.estimates(name, column.name) for name in pens}
    axes = canvas.new_axes(3.0, 2.4)
    if column == TRIP_RATE:
        axes.set_ylim(-0.05, 1.05)
    elif column != REWARD:
        canvas.fit_scale(axes, "y", (e.mean for row in estimates.values() for e in row))
    _draw_curves(axes, series, estimates, pens)
    return canvas.picture(heading(column), axes)


def _draw_curves(
    axes: Axes, series: Series, estimates: Mapping[str, Sequence[Estimate]], pens: Mapping[str, Pen]
) -> None:
    """Draw each policy a little beside the last, so that equal curves do not hide each other."""
    values = np.array(series.axis.values, float)
    _label_values(axes, series.axis)
    curves = {name: np.array(row, float).T for name, row in estimates.items()}
    for index, (name, (mean, low, high)) in enumerate(curves.items()):
        shift = (index - (len(curves) - 1) / 2) * min(_SHIFT, _WIDEST_SHIFT / len(curves))
        beside = axes.transData + ScaledTranslation(shift, 0, axes.figure.dpi_scale_trans)
        pen: dict[str, Any] = {"color": pens[name].colour, "transform": beside}
        trips = np.array(series.trips(name))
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
    axes.margins(x=0.07)


def _label_values(axes: Axes, axis: Axis) -> None:
    axes.set_xlabel(canvas.with_unit(axis.name, axis.unit))
    canvas.fit_scale(axes, "x", axis.values)
    crowded = np.any(np.diff(axis.values) < np.ptp(axis.values) / (2 * _MOST_TICKS))
    if len(axis.values) <= _MOST_TICKS and not crowded:
        axes.set_xticks(axis.values, [f"{value:g}" for value in axis.values])


def _power(sweep: SweptResults, pens: Mapping[str, Pen]) -> dict[str, Any]:
    curve, wind = sweep.power_curve(), sweep.series[WIND_MEAN]
    powers = {name: curve.estimates(name) for name in pens}
    axes = canvas.new_axes(8, 3.6, left=0.85)
    axes.set_ylabel("Mean power, W")
    _draw_curves(axes, wind, powers, pens)
    energy = None if sweep.site is None else curve.annual_energy(sweep.site)
    cells = {}
    for name, row in powers.items():
        trips = wind.trips(name)
        cells[name] = [cell_of(p)._replace(tripped=t) for p, t in zip(row, trips, strict=True)]
        if energy is not None:
            cells[name].append(cell_of(in_mwh(energy.policies[name]))._replace(tripped=any(trips)))
    picture = canvas.picture("Mean power against mean wind speed", axes)
    return {"picture": picture, "speeds": curve.speeds, "cells": cells, "energy": energy}


def _arguments(sweep: SweptResults) -> list[str]:
    """Return the snippet's lines for `over` and `site`."""
    grids = [f"{axis.name!r}: {list(axis.values)!r}," for axis, _ in sweep.series.values()]
    lines = block("over=", grids)
    if isinstance(sweep.site, Weibull):
        lines.append(f"site=windgym.wind.{sweep.site!r},")
    elif sweep.site is not None:
        lines.append("site=" + missing(f"windgym.wind.read of {sweep.site.name}"))
    return lines
