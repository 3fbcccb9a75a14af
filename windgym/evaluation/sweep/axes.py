"""What a sweep can vary, and the values that it tries unless told otherwise."""

import functools
import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from windgym.core.errors import number, one_of
from windgym.evaluation.runnable_policies import EnvSetup
from windgym.simulation.build import has_wind
from windgym.wind.field import FieldWind
from windgym.wind.formulas import Steady
from windgym.wind.turbulence import Turbulence

WIND_MEAN = "wind_mean"

Value: TypeAlias = float | str
Over: TypeAlias = str | Iterable[str] | Mapping[str, Iterable[Value] | Value | None] | None

_PLANT_ERROR = "plant_error"
_KINDS = {"resistance": "ohm", "inductance": "H", "inertia": "kg m^2"}
_FACTORS = (0.5, 0.8, 1.0, 1.25, 2.0)
_MOST_VALUES = 1_000
_WIND_SPEEDS = 6
_INTENSITIES = (0.0, 0.06, 0.12, 0.18, 0.24)
_NOISE_LEVELS = (0.0, 0.5, 1.0, 2.0, 4.0)
# Each of these compiles anew, so they are few.
_DELAYS = (0, 1, 3)
_PERIOD_FACTORS = (1, 2, 4)


class Axis(NamedTuple):
    """One condition and its values, in rising order."""

    name: str
    unit: str
    meaning: str
    values: tuple[Any, ...]

    @property
    def is_numeric(self) -> bool:
        """Otherwise its values are words, in the order given."""
        return not isinstance(self.values[0], str)


def in_words(value: Value) -> str:
    return value if isinstance(value, str) else f"{value:g}"


class AxisOptions(NamedTuple):
    """An axis, and the options that set a value on it: none where the run as given has it."""

    axis: Axis
    options_at: Callable[[Any], dict[str, Any]]


class DoesNotApply(ValueError):
    """An axis means nothing for this environment or these options."""


def axes_for(setup: EnvSetup, over: Over) -> list[AxisOptions]:
    """Return the axes that `over` names, or for all that apply."""
    settings = _settings(setup)
    groups = {_PLANT_ERROR: [*_KINDS]} | {
        option: [name for name in settings if name.startswith(f"{option}.")]
        for option in setup.task.script_options
    }
    if over is None:
        return _those_that_apply(setup, [*_AXES, *_KINDS, *settings])
    axes: dict[str, AxisOptions] = {}
    for name, grid in _grids(over).items():
        one_of("axis", name, [*_AXES, *groups, *_KINDS, *settings, *setup.task.plant.parameters()])
        found = _those_that_apply(setup, groups[name]) if name in groups else [_axis(setup, name)]
        if not found:
            raise DoesNotApply(f"Name the parameters of {setup.env_id} to sweep, not {name}.")
        for axis, options_at in found:
            values = axis.values if grid is None else _checked_grid(axis, name, grid)
            axes[axis.name] = AxisOptions(axis._replace(values=values), options_at)
    return list(axes.values())


def _grids(over: Any) -> Mapping[str, Any]:
    names = [over] if isinstance(over, str) or not isinstance(over, Iterable) else list(over)
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError(
            f"over must name one or more axes, like ['noise'] or {{'delay': [0, 1]}}, not {over!r}."
        )
    return over if isinstance(over, Mapping) else dict.fromkeys(names)


def _checked_grid(axis: Axis, name: str, grid: Any) -> tuple[Value, ...]:
    is_single = isinstance(grid, str) or not np.iterable(grid)
    given = [grid] if is_single else list(itertools.islice(grid, _MOST_VALUES + 1))
    if len(given) > _MOST_VALUES:
        raise ValueError(f"Give at most {_MOST_VALUES:,} values of {name}.")
    values: list[Any] = (
        sorted({number(f"Each value of {name}", value) for value in given})
        if axis.is_numeric
        else [*{one_of(axis.meaning, value, axis.values): None for value in given}]
    )
    if not values:
        raise ValueError(f"Give at least one value of {name}, or None for its default values.")
    return tuple(values)


def _those_that_apply(setup: EnvSetup, names: Iterable[str]) -> list[AxisOptions]:
    axes = []
    for name in names:
        try:
            axes.append(_axis(setup, name))
        except DoesNotApply:
            continue
    return axes


def _axis(setup: EnvSetup, name: str) -> AxisOptions:
    if name in _AXES:
        return _AXES[name](setup)
    return _settings(setup).get(name) or _parameter_error(setup, name)


def _settings(setup: EnvSetup) -> dict[str, AxisOptions]:
    """Return an axis for each key of the task's own options, such as `dip.voltage`."""

    def options_at(option: str, key: str, value: Value) -> dict[str, Any]:
        return {option: {**(setup.options.get(option) or {}), key: value}}

    return {
        f"{option}.{key}": AxisOptions(
            Axis(f"{option}.{key}", *setting), functools.partial(options_at, option, key)
        )
        for option, declared in setup.task.script_options.items()
        for key, setting in declared.settings.items()
    }


def _wind_mean(setup: EnvSetup) -> AxisOptions:
    _require_wind(setup, WIND_MEAN)
    low, high = setup.task.wind_range
    if math.isinf(high):
        low, high = (factor * setup.simulator.wind.mean_speed for factor in (0.5, 1.5))
    speeds = sorted({float(f"{speed:.3g}") for speed in np.linspace(low, high, _WIND_SPEEDS)})
    axis = Axis(WIND_MEAN, "m/s", "mean wind speed", tuple(speeds))
    return AxisOptions(axis, lambda speed: {WIND_MEAN: speed})


def _turbulence(setup: EnvSetup) -> AxisOptions:
    _require_wind(setup, "turbulence")
    wind, given = setup.simulator.wind, setup.options.get("wind")
    if not isinstance(given, numbers.Real | Steady | Turbulence | FieldWind | None):
        raise DoesNotApply(
            "Sweeping turbulence would replace the wind that you gave. Leave out one of the two."
        )
    if isinstance(wind, FieldWind):
        axis = Axis("turbulence", "", "intensity of Kaimal turbulence", _INTENSITIES)
        return AxisOptions(axis, lambda share: {"wind": wind.replace(intensities=(share, share))})
    source = wind if isinstance(wind, Turbulence) else Turbulence(wind.mean_speed)
    meaning = f"intensity of Kaimal turbulence around {source.mean_speed:.3g} m/s"
    return AxisOptions(
        Axis("turbulence", "", meaning, _INTENSITIES),
        lambda share: {"wind": source.replace(intensity=share, calm_std=0.0), WIND_MEAN: None},
    )


def _noise(setup: EnvSetup) -> AxisOptions:
    if not setup.task.noise_levels:
        raise DoesNotApply(f"{setup.env_id} states no sensor noise, so noise cannot be swept.")
    axis = Axis("noise", "", "sensor noise, as a multiple of the stated levels", _NOISE_LEVELS)
    return _option(axis, given=_unless_drawn(setup, "noise"))


def _delay(setup: EnvSetup) -> AxisOptions:
    axis = Axis("delay", "periods", "time from issuing a command to applying it", _DELAYS)
    return _option(axis, given=_unless_drawn(setup, "delay"))


def _control_period(setup: EnvSetup) -> AxisOptions:
    period, steps = setup.task.control_period, int(setup.simulator.steps)
    periods = tuple(factor * period for factor in _PERIOD_FACTORS if factor <= steps)
    return _option(Axis("control_period", "s", "time between commands", periods), given=period)


def _parameter_error(setup: EnvSetup, name: str) -> AxisOptions:
    """Scale one parameter of the true plant, or all those of one kind together."""
    plant, given = setup.task.plant, setup.options.get(_PLANT_ERROR) or {}
    scaled = [
        symbol
        for symbol, declared in plant.parameters().items()
        if (symbol == name or declared.unit == _KINDS.get(name)) and getattr(plant, symbol)
    ]
    if not scaled:
        raise DoesNotApply(
            f"A factor on {name} changes nothing: in {setup.env_id} it is zero or absent. "
            "Sweep another parameter, or give it a value with params."
        )

    def options_at(factor: float) -> dict[str, Any]:
        factors = {symbol: factor * given.get(symbol, 1.0) for symbol in scaled}
        return {} if factor == 1 else {_PLANT_ERROR: {**given, **factors}}

    meaning = f"factor on the true plant's {', '.join(scaled)}, hidden from the policies"
    return AxisOptions(Axis(name, "", meaning, _FACTORS), options_at)


def _unless_drawn(setup: EnvSetup, option: str) -> float | None:
    given: float | None = setup.options.get(option)
    return given if setup.task.in_field else given or 0


def _option(axis: Axis, given: float | None) -> AxisOptions:
    return AxisOptions(axis, lambda value: {} if value == given else {axis.name: value})


def _require_wind(setup: EnvSetup, name: str) -> None:
    if not has_wind(setup.env_id):
        raise DoesNotApply(f"{setup.env_id} has no wind, so {name} cannot be swept.")


_AXES: dict[str, Callable[[EnvSetup], AxisOptions]] = {
    WIND_MEAN: _wind_mean,
    "turbulence": _turbulence,
    "noise": _noise,
    "delay": _delay,
    "control_period": _control_period,
}
