"""The metrics of a reference's steps: rise time, overshoot, settling time and disturbance."""

import bisect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windgym.tasks.metrics import Metric, Window
from windgym.tasks.references import Reference, Schedule

RISE, BAND = (0.1, 0.9), 0.05
"""As shares of a step: where the rise begins and ends, and how near a settled response stays."""
_LONGEST = 2**16  # ticks for which a step is followed, which bounds the memory

Samples = NDArray[np.float64]
"""A row for each episode, and a column for the instant of the step and for each tick after it."""


def rise_ticks(response: Samples) -> Samples:
    """For a response from 0 to 1. One that never gets there counts in full."""
    begin, end = (_first_reaching(response, level) for level in RISE)
    return np.where(response.max(axis=1) < RISE[1], response.shape[1] - 1, end - begin)


def overshoot(response: Samples) -> Samples:
    return np.asarray(np.maximum(response.max(axis=1) - 1, 0))


def settling_ticks(response: Samples) -> Samples:
    """For a response from 0 to 1. One that ends outside the band counts in full."""
    backwards = np.abs(response[:, ::-1] - 1)
    return np.asarray(response.shape[1] - 1 - _first_reaching(backwards, BAND))


def _first_reaching(values: Samples, level: float) -> Samples:
    """Return where each row first reaches a level, between its samples; or else its end."""
    reached, rows = values >= level, np.arange(len(values))
    first = reached.argmax(axis=1)
    above, below = values[rows, first], values[rows, first - 1]
    early = np.divide(above - level, above - below, out=np.zeros(len(values)), where=first > 0)
    return np.asarray(np.where(reached.any(axis=1), first - early, values.shape[1] - 1))


class Step(NamedTuple):
    """A reference's jump by `size` at the tick `start`, which is followed until `end`."""

    reference: str
    start: int
    end: int
    size: float


def step_metrics(
    references: Sequence[Reference], schedules: Sequence[Schedule], tick_period: float
) -> list[Metric]:
    """Return each reference's metrics, as far as it or another one steps."""
    steps = steps_of(schedules)
    return [metric for one in references for metric in _metrics(one, steps, tick_period)]


def steps_of(schedules: Sequence[Schedule]) -> list[Step]:
    """A step lasts until any reference changes again."""
    changes = [(s.name, c) for s in schedules for c in s.changes if c.new != c.old]
    starts = sorted(change.start for _, change in changes)

    def end(start: int) -> int:
        later = starts[bisect.bisect(starts, start) :][:1]
        return min([*later, start + _LONGEST])

    steps = (Step(n, c.start, end(c.start), c.new - c.old) for n, c in changes if not c.ticks)
    return sorted(steps, key=lambda step: step.start)


def _metrics(reference: Reference, steps: Sequence[Step], period: float) -> list[Metric]:
    width, quantity = max(round(reference.averaging / period), 1), reference.quantity
    own = {step.start: step for step in steps if step.reference == reference.name}
    others = {step.start: step._replace(size=0.0) for step in steps if step.start not in own}

    def metric(
        name: str, unit: str, meaning: str, over: dict[int, Step], figure: Callable[[Samples], Any]
    ) -> Metric:
        def window(step: Step) -> Window:
            def of_errors(errors: Samples) -> Any:
                errors[:, width:] += step.size  # so that all are taken from the old value
                sums = np.pad(errors.cumsum(axis=1), ((0, 0), (1, 0)))
                return figure((sums[:, width:] - sums[:, :-width]) / width / (step.size or 1))

            return Window(step.start - width, step.start, step.end, of_errors)

        return Metric(
            f"{name}_{quantity}",
            unit,
            f"{meaning}; the mean over the steps",
            lambda tick: tick.after[reference.signal] - tick.before[reference.name],
            "windows",
            label=f"{name.replace('_', ' ').capitalize()}, {reference.words}",
            windows=tuple(map(window, over.values())),
        )

    rise = f"from {100 * RISE[0]:g} to {100 * RISE[1]:g} % of a step"
    settled = f"from a step until the response stays within {100 * BAND:g} % of it"
    never = ", or all its time if it never gets there"
    coupled = "largest error while another reference steps"
    metrics = (
        metric("rise_time", "s", rise + never, own, lambda r: period * rise_ticks(r)),
        metric("overshoot", "%", "peak beyond a step's end", own, lambda r: 100 * overshoot(r)),
        metric("settling_time", "s", settled + never, own, lambda r: period * settling_ticks(r)),
        metric("disturbance", reference.unit, coupled, others, lambda r: np.abs(r).max(axis=1)),
    )
    return [one for one in metrics if one.windows]
