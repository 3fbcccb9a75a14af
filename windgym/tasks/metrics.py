"""Metrics: each is a quantity of one inner period and a way to reduce it over an episode."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp

from windgym.core.numerics import safe_sqrt
from windgym.core.tree import Scalar
from windgym.tasks.parts import Interval

CALM = 0.1
"""The wind speed, in m/s, below which a power coefficient means nothing."""


class Window(NamedTuple):
    """The ticks from `start` to before `end`, around an `event`.

    `figure` turns their samples, with a row for each episode, into a number for each.
    """

    start: int
    event: int
    end: int
    figure: Callable[[Any], Any]


class Metric(NamedTuple):
    """A figure of merit.

    Attributes:
        value: the quantity in one inner period. It may return None where it is undefined.
        reduce: `mean` over time, the `root` of that mean, the `peak`, the mean figure of some
            `windows`, or `fatigue`: the range of the 1 Hz cycle that does the same damage as the
            quantity's rainflow cycles.
        per: divide the sum of `value` by the sum of this instead of by the time.
        better: which way is better, if either is.
        exponent: the Woehler exponent of the material, for `fatigue`.
        counts_lost_time: whether the time after a trip counts too, with a `value` of zero.
        formula: if given, `value` returns several quantities by name, and this makes the figure
            from their means over time: NumPy arrays, with an entry for each episode.
        label: its heading in a report, if that does not follow from its name.
    """

    name: str
    unit: str
    meaning: str
    value: Callable[[Interval], Scalar]
    reduce: Literal["mean", "root", "peak", "windows", "fatigue"] = "mean"
    per: Callable[[Interval], Scalar] | None = None
    better: Literal["higher", "lower"] | None = "lower"
    exponent: float = 4.0
    counts_lost_time: bool = False
    formula: Callable[[Mapping[str, Any]], Any] | None = None
    label: str = ""
    windows: tuple[Window, ...] = ()


def rms(name: str, unit: str, meaning: str, *components: str) -> Metric:
    """The root mean square of a signal, or of a vector with these components."""
    return Metric(
        name, unit, meaning, lambda tick: sum(tick.after[c] ** 2 for c in components), "root"
    )


def variation(name: str, unit: str, meaning: str, *signals: str, vector: bool = False) -> Metric:
    """The total variation per second of some signals: summed, or as one `vector`'s path."""

    def speed(tick: Interval) -> Scalar:
        changes = [tick.change(signal) for signal in signals]
        if vector:
            return safe_sqrt(sum(change**2 for change in changes)) / tick.seconds
        return sum(jnp.abs(change) for change in changes) / tick.seconds

    return Metric(name, unit, meaning, speed)


def torque_variation(signal: str) -> Metric:
    """`tv_torque`, from the signal that holds the electrical torque."""
    return variation("tv_torque", "N m/s", "total variation of the electrical torque", signal)


def shaft_load(signal: str) -> Metric:
    """`del_shaft`, from the signal that holds the torque in the shaft."""
    meaning = "damage-equivalent range of the shaft torque at 1 Hz, Woehler exponent 4"
    return Metric("del_shaft", "N m", meaning, lambda tick: tick.after[signal], "fatigue")


# The next three need the signals `available_power` (W) and `cp_ratio`.
CAPTURE = Metric(
    "capture",
    "",
    "energy delivered, plus the change of stored energy, over the energy available",
    lambda tick: tick.net_power,
    per=lambda tick: (tick.before["available_power"] + tick.after["available_power"]) / 2,
    better="higher",
    counts_lost_time=True,
)
CP_RATIO = Metric(
    "cp_ratio",
    "",
    "time mean of Cp over the true plant's best Cp, calms left out",
    lambda tick: jnp.where(tick.after["wind"] > CALM, tick.after["cp_ratio"], 0.0),
    per=lambda tick: tick.after["wind"] > CALM,
    better="higher",
)
POWER = Metric(
    "power",
    "W",
    "mean power delivered, plus the change of stored energy per second",
    lambda tick: tick.net_power,
    better="higher",
    counts_lost_time=True,
)
