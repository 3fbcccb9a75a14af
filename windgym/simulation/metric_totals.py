"""Metrics, gathered inside the compiled rollout and totalled outside it in float64."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from windgym.physics.plant import Signals
from windgym.simulation.fatigue import Rainflow
from windgym.simulation.windows import WindowMeans
from windgym.tasks.metrics import Metric
from windgym.tasks.parts import Interval

Values = dict[str, NDArray[np.float64]]
"""For each metric, its value in each episode; NaN where it is undefined."""

_TICKS, _STEPS, _RETURN, _EXCESS, _PER = "(ticks)", "(steps)", "(return)", "(excess)", " (per)"
_PART = " (part) "


def gather_tick(
    metrics: Sequence[Metric], totals: Signals, tick: Interval, running: Array, scored: Array
) -> tuple[Signals, Signals]:
    """Return the totals with one tick added, and that tick's samples of those that need them all.

    `totals` may lack entries: they start at zero.
    """
    dtype = tick.after["t"].dtype
    totals, loads, counted = dict(totals), {}, running & scored

    def add(name: str, value: Any, when: Array = counted) -> None:
        totals[name] = totals.get(name, 0.0) + jnp.where(when, jnp.asarray(value, dtype), 0.0)

    add(_TICKS, 1.0)
    for metric in metrics:
        value = metric.value(tick)
        if value is None:
            continue
        if metric.reduce in ("fatigue", "windows"):
            loads[metric.name] = jnp.where(counted, value, jnp.nan).astype(jnp.float32)
        elif metric.reduce == "peak":
            size = jnp.where(counted, jnp.abs(value), 0.0).astype(dtype)
            totals[metric.name] = jnp.maximum(totals.get(metric.name, 0.0), size)
        elif metric.formula:
            for part, one in value.items():
                add(metric.name + _PART + part, one)
        else:
            add(metric.name, value)
            if metric.counts_lost_time:
                add(metric.name + _PER, metric.per(tick) if metric.per else 1.0, scored)
            elif metric.per is not None:
                add(metric.name + _PER, metric.per(tick))
    return totals, loads


def gather_step(totals: Signals, reward: Array, scored: Array) -> Signals:
    """Return the totals with one control period added, whether or not the plant still runs."""
    weight = scored.astype(reward.dtype)
    # Kahan's sum: good controllers differ by less than float32 resolves of a return.
    earned, before = weight * reward - totals.get(_EXCESS, 0.0), totals.get(_RETURN, 0.0)
    after = before + earned
    return totals | {
        _STEPS: totals.get(_STEPS, 0.0) + weight,
        _RETURN: after,
        _EXCESS: (after - before) - earned,
    }


def mean_reward(totals: Mapping[str, Any]) -> NDArray[np.float64]:
    """Return the reward per step of what `gather_step` gathered."""
    total, excess, steps = (np.asarray(totals[k], np.float64) for k in (_RETURN, _EXCESS, _STEPS))
    return (total - excess) / steps


class MetricTotals:
    """The running totals of a batch of episodes."""

    def __init__(self, metrics: Sequence[Metric], episodes: int, tick_period: float) -> None:
        self._metrics = metrics
        self._tick_period = tick_period
        self._peaks = {metric.name for metric in metrics if metric.reduce == "peak"}
        self._totals: Values = {}
        self._rainflows = {
            m.name: Rainflow(episodes, m.exponent) for m in metrics if m.reduce == "fatigue"
        }
        self._windows = {
            m.name: WindowMeans(episodes, m.windows) for m in metrics if m.reduce == "windows"
        }

    def add(self, totals: Mapping[str, Any], loads: Mapping[str, Any]) -> None:
        """Take in a chunk of the episodes. Each load has one row per episode."""
        for name, values in totals.items():
            combine = np.maximum if name in self._peaks else np.add
            self._totals[name] = combine(self._totals.get(name, 0.0), values, dtype=np.float64)
        for name, rows in loads.items():
            (self._rainflows.get(name) or self._windows[name]).add(rows)

    def values(self, tripped: NDArray[np.bool_]) -> Values:
        """Return `reward`, the task's metrics and `trip_rate`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            values = {
                "reward": mean_reward(self._totals),
                **{metric.name: self._reduced(metric) for metric in self._metrics},
                "trip_rate": tripped.astype(np.float64),
            }
        return {name: np.where(np.isfinite(v), v, np.nan) for name, v in values.items()}

    def _reduced(self, metric: Metric) -> Any:
        ticks = self._totals[_TICKS]
        if metric.reduce == "fatigue":
            return self._rainflows[metric.name].equivalent_load(ticks * self._tick_period)
        if metric.reduce == "windows":
            return self._windows[metric.name].means()
        if metric.formula:
            parts = ((*name.partition(_PART), total) for name, total in self._totals.items())
            return metric.formula({p: t / ticks for name, _, p, t in parts if name == metric.name})
        defined = (ticks > 0) | metric.counts_lost_time
        total = np.where(defined, self._totals.get(metric.name, np.nan), np.nan)
        if metric.reduce == "peak":
            return total
        mean = total / self._totals.get(metric.name + _PER, ticks)
        return np.sqrt(mean) if metric.reduce == "root" else mean
