"""The references that a task tracks, and schedules that replace its own."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from windgym.core.errors import number
from windgym.core.tree import Scalar
from windgym.tasks.clock import Clock

_MOST_CHANGES = 10_000
_FORM = "a number, or a list of (time, value) for steps and (time, value, seconds) for ramps"


class Reference(NamedTuple):
    """A signal that the task asks the plant to follow, and that a schedule may set.

    Attributes:
        name: its name among the references of `Conditions`.
        signal: the signal that should follow it.
        quantity: the word that ends the names of its step metrics, as in `rise_time_torque`.
        low, high: the values that a user may ask for.
        scale: the factor on the values of a scenario's schedule, which follows the ratings.
        slope: the reference that holds its rate of change, if any. That of a step counts as zero.
        averaging: the span, in s, of a moving mean that takes ripple out of a step response.
    """

    name: str
    unit: str
    signal: str
    quantity: str
    low: Scalar = -math.inf
    high: Scalar = math.inf
    scale: Scalar = 1.0
    slope: str | None = None
    averaging: float = 0.0

    @property
    def words(self) -> str:
        return self.quantity + " power" * (self.unit in ("W", "var"))


class Change(NamedTuple):
    """A move from `old` to `new` that begins at the tick `start`. A step takes no `ticks`."""

    start: int
    ticks: int
    old: float
    new: float


class Schedule(NamedTuple):
    """A reference's changes in order. The first, at the episode's start, only sets its value."""

    name: str
    changes: tuple[Change, ...]

    def at(self, clock: Clock) -> tuple[Scalar, Scalar]:
        """Return the value and its rate of change."""
        starts, ticks, old, new = (np.array(column) for column in zip(*self.changes, strict=True))
        latest = jnp.searchsorted(starts, clock.tick, side="right", method="compare_all") - 1
        per_tick = (new - old) / np.maximum(ticks, 1)
        left = jnp.maximum(jnp.asarray(starts + ticks)[latest] - clock.tick, 0)
        goal, rate = (jnp.asarray(column, clock.dtype)[latest] for column in (new, per_tick))
        return goal - rate * left, jnp.where(left > 0, rate / clock.period, 0.0)


def in_turn(hold: float, **levels: tuple[float, float]) -> dict[str, list[tuple[float, float]]]:
    """Step one reference after another to its second level, and then back, `hold` seconds apart."""
    return {
        name: [(0.0, first), ((1 + i) * hold, second), ((1 + i + len(levels)) * hold, first)]
        for i, (name, (first, second)) in enumerate(levels.items())
    }


def schedule_of(reference: Reference, given: Any, period: float, ticks: int) -> Schedule:
    """Check a schedule, and move its times to the nearest control `period`, which has `ticks`."""
    name, points = reference.name, _points(reference, given)
    if points[0][0] != 0 or points[0][2] != 0:
        raise ValueError(f"The schedule of {name} must begin with (0, value): its first value.")
    changes = [Change(0, 0, points[0][1], points[0][1])]
    for (earlier, old, _), (time, new, seconds) in itertools.pairwise(points):
        change = Change(round(time / period) * ticks, round(seconds / period) * ticks, old, new)
        if change.start < changes[-1].start + max(changes[-1].ticks, 1):
            raise ValueError(
                f"The times of {name} must increase by a control period of {period:g} s or more, "
                f"and leave room for each ramp, but {time:g} s follows {earlier:g} s."
            )
        changes.append(change)
    return Schedule(name, tuple(changes))


def _points(reference: Reference, given: Any) -> list[tuple[float, float, float]]:
    """Return the time, value and length of each change."""
    rows = given.tolist() if isinstance(given, np.ndarray) else given
    if not _is_list(rows) and not isinstance(rows, str | Mapping) and not callable(rows):
        rows = [(0.0, rows)]
    if not (_is_list(rows) and rows and all(_is_list(row) and len(row) in (2, 3) for row in rows)):
        raise ValueError(f"The reference {reference.name} must be {_FORM}, not {given!r:.80}.")
    if len(rows) > _MOST_CHANGES:
        raise ValueError(f"A schedule has at most {_MOST_CHANGES:,} entries, not {len(rows):,}.")
    return [_point(reference, *row) for row in rows]


def _point(
    reference: Reference, time: object, value: object, seconds: object = 0.0
) -> tuple[float, float, float]:
    name, low, high = reference.name, float(reference.low), float(reference.high)
    level = number(f"A value of {name}", value)
    if not low <= level <= high:
        raise ValueError(
            f"{name} must lie between {low:.6g} and {high:.6g} {reference.unit}, not at {level:g}."
        )
    return (
        number(f"A time of {name}", time, at_least=0),
        level,
        number(f"The length of a ramp of {name}", seconds, at_least=0),
    )


def _is_list(given: object) -> bool:
    return isinstance(given, Sequence) and not isinstance(given, str)
