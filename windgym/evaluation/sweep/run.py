"""Comparing policies while one condition at a time gets worse."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tqdm import tqdm

from windgym.core import limits
from windgym.core.errors import whole_number
from windgym.core.user_code import one_revision
from windgym.evaluation.compare import by_row_name, run_rows
from windgym.evaluation.comparison import Comparison
from windgym.evaluation.runnable_policies import EnvSetup
from windgym.evaluation.sweep.axes import WIND_MEAN, AxisOptions, Over, axes_for, in_words
from windgym.evaluation.sweep.energy import Climate, check_climate, check_power_curve
from windgym.evaluation.sweep.result import Sweep
from windgym.evaluation.sweep.series import Series
from windgym.simulation.build import WIND_READING, any_wind_speed, build
from windgym.wind.resolve import as_source

DEFAULT_EPISODES = 16


@one_revision()
def sweep(
    env_id: str,
    policies: Mapping[str, Any] | Iterable[Any] | None = None,
    *,
    over: Over = None,
    episodes: int = DEFAULT_EPISODES,
    seed: int = 0,
    site: Climate | None = None,
    progress: bool = True,
    **options: Any,
) -> Sweep:
    """Run `compare` at each value of each axis, with all else as the options give it.

    Args:
        policies: as for `compare`.
        over: an axis, a list of axes, or a dictionary of each axis's values (None for its default
            ones). The axes are `wind_mean`, `turbulence`, `noise`, `delay`, `control_period`, and
            factors on the true plant: `resistance`, `inductance`, `inertia`, `plant_error` for
            those three, or a parameter's name. The keys of a task's own option are axes too, as in
            `dip.voltage`, or `dip` for all. By default, all that apply but single parameters.
        episodes: at each value. They are the same ones throughout.
        site: a `windgym.wind.Weibull`, or a record from `windgym.wind.read`, at which to give the
            annual energy. It needs the axis `wind_mean`.
        progress: whether to show a progress bar on stderr.
        options: those of `gym.make`.
    """
    policies = None if policies is None else by_row_name(policies)
    setup = EnvSetup(env_id, options, accommodates=True)
    axes = axes_for(setup, over)
    if any(swept.axis.name == "control_period" for swept in axes):  # no preset may choose its own
        options["control_period"] = setup.task.control_period
    total = whole_number("episodes", episodes, at_least=1) * sum(len(a.axis.values) for a in axes)
    whole_number("episodes times the axes' values", total, at_least=0, at_most=limits.EPISODES)
    if site is not None:
        check_climate(site)
        speeds = next((swept.axis.values for swept in axes if swept.axis.name == WIND_MEAN), ())
        check_power_curve(speeds, [metric.name for metric in setup.task.metrics])
    shared = _with_wind_read(options)
    with any_wind_speed():
        runs = 1 + _checked_runs(env_id, shared, axes)
    unchecked = policies and {name: _unchecked(setup, one) for name, one in policies.items()}

    def run(label: str, chosen: Mapping[str, Any], policies: Any = unchecked) -> Comparison:
        bar.set_postfix_str(label)
        comparison = run_rows(env_id, policies, episodes, seed, chosen)
        bar.update()
        return _without_recordings(comparison)

    def series(swept: AxisOptions) -> Series:
        changes = {value: swept.options_at(value) for value in swept.axis.values}
        points = (
            run(f"{swept.axis.name}={in_words(value)}", shared | change) if change else as_given
            for value, change in changes.items()
        )
        return Series(swept.axis, tuple(points))

    bar = tqdm(total=runs, desc=env_id, unit="run", leave=False, disable=not progress)
    with any_wind_speed(), bar:
        as_given = run("as given", options, policies)
        return Sweep(as_given, {swept.axis.name: series(swept) for swept in axes}, site)


def _unchecked(setup: EnvSetup, policy: Any) -> Any:
    """An agent that fits the options as given may be swept to other control periods."""
    if isinstance(policy, list):
        return [_unchecked(setup, seed) for seed in policy]
    return setup.prepare(policy).at_any_period or policy


def _checked_runs(env_id: str, options: dict[str, Any], axes: Sequence[AxisOptions]) -> int:
    """Count the runs, and refuse an impossible value before any time is spent."""
    runs = 0
    for axis, options_at in axes:
        for value in filter(options_at, axis.values):
            try:
                build(env_id, options | options_at(value))
            except ValueError as error:
                raise ValueError(
                    f"Cannot sweep {axis.name} to {in_words(value)}. {error}"
                ) from error
            runs += 1
    return runs


def _with_wind_read(options: dict[str, Any]) -> dict[str, Any]:
    """Read a wind file once rather than for every run."""
    if options.get("wind") is None:
        return options
    others = dict(options)
    reading = {name: others.pop(f"wind_{name}", None) for name in WIND_READING}
    return others | {"wind": as_source(options["wind"], **reading)}


def _without_recordings(comparison: Comparison) -> Comparison:
    policies = {
        name: dataclasses.replace(result, recording={})
        for name, result in comparison.policies.items()
    }
    return dataclasses.replace(comparison, policies=policies, traces=())
