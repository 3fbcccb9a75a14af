"""A batch of episodes under one law, compiled a stretch at a time so that memory stays constant."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from windgym.control.law import Law
from windgym.core.tree import on_device
from windgym.physics.plant import Signals
from windgym.simulation.apart import Apart
from windgym.simulation.joined import Joined
from windgym.simulation.loop import Lane, estimates_of, first_lane, seen_by_law
from windgym.simulation.metric_totals import MetricTotals, Values
from windgym.simulation.scored_step import EARNED, picked, plan_for
from windgym.simulation.simulator import Simulator, State
from windgym.xla.kernel import Kernel
from windgym.xla.packing import is_packable

BLOCK = 256
"""The most episodes in a batch: they fill the vector units and stay in the processor's cache."""
_MOST_STEPS_APART = 2**14  # their calls take about a tenth of the time that joining takes

Driver = Callable[[NDArray[np.float32], dict[str, NDArray[Any]], NDArray[np.bool_]], Any]
"""Python code in the loop: from the observations, the readings and which episodes still run, it
makes the state that the law holds for the next step."""

Recording = dict[str, NDArray[np.floating]]
"""Signals of one episode at its start and after every tick, up to a trip."""


class Rollout(NamedTuple):
    values: Values
    recording: Recording
    """Of the first episode."""


def roll_out(
    simulator: Simulator,
    law: Law,
    keys: Any,
    *,
    recorded: Sequence[str] = (),
    recorded_ticks: float = np.inf,
    driver: Driver | None = None,
) -> Rollout:
    """Run one episode per key, and record the signals `recorded` in the first."""
    steps = int(simulator.steps)
    episodes = Episodes(simulator, law, keys, recorded, recorded_ticks, stepwise=bool(driver))
    if driver:
        for _ in range(steps):
            episodes.advance(1, driver(*episodes.seen()))
    else:
        episodes.advance(steps)
    return episodes.result()


class Episodes:
    """A batch under way. `stepwise` suits one that Python steers.

    A long or full batch gets a program of its own; the others share their plant's.
    """

    def __init__(
        self,
        simulator: Simulator,
        law: Law,
        keys: Any,
        recorded: Sequence[str],
        recorded_ticks: float,
        *,
        stepwise: bool,
    ) -> None:
        task = simulator.task
        self.simulator, self._ticks_to_record = simulator, recorded_ticks if recorded else 0
        self._totals = MetricTotals(task.metrics, len(keys), task.tick_period)
        simulator = on_device(simulator)
        # All programs are traced before any is needed, so that they compile side by side.
        states, _ = _reset.prepare((), simulator, keys)
        law_states, estimates = _start_law.prepare((), simulator, law, states.readings)
        self._plan = plan_for(simulator, states, estimates, recorded)
        small = len(keys) < BLOCK and int(simulator.steps) <= _MOST_STEPS_APART
        apart = stepwise or (small and is_packable(law_states) and jax.default_backend() == "cpu")
        self._batch = (Apart if apart else Joined)(
            simulator, law, self._plan, Lane(states, law_states)
        )
        self._seen, self._signals = _seen.bound((), simulator), _signals.bound((), simulator)

        states, signals = _reset((), simulator, keys)
        law_states, estimates = _start_law((), simulator, law, states.readings)
        self._batch.place(states, law_states)
        first = picked(signals | estimates, recorded)
        self._pieces = [np.array([[np.asarray(values)[0] for values in first]], simulator.dtype)]

    @property
    def law_state(self) -> Any:
        return self._batch.law_states

    def seen(self) -> Any:
        """Return what a `Driver` takes."""
        states = self._batch.states
        seen = (self._seen(states.readings), states.readings, ~states.now.tripped)
        return jax.tree.map(np.asarray, seen)

    def signals(self) -> Any:
        """Return the true signals."""
        return jax.tree.map(np.asarray, self._signals(self._batch.states))

    def advance(self, steps: int, law_state: Any = None) -> Any:
        """Run some control periods, from another state of the law if given; return their reward."""
        if law_state is not None:
            self._batch.place(None, law_state)
        earned = 0.0
        for done in range(0, steps, self._plan.steps):
            totals, loads, samples = self._batch.run(min(self._plan.steps, steps - done))
            earned += totals.pop(EARNED)
            self._totals.add(totals, loads)
            if self._ticks_to_record > 0:
                self._pieces.append(samples[~np.isnan(samples[:, 0])])
                self._ticks_to_record -= len(samples)
        return earned

    def result(self) -> Rollout:
        recording = dict(zip(self._plan.recorded, np.concatenate(self._pieces).T, strict=True))
        return Rollout(self._totals.values(np.asarray(self._batch.states.now.tripped)), recording)


def first_states(_: tuple[()], simulator: Simulator, keys: Any) -> State:
    """Reset one episode per key. It is called like a `Kernel`, as in release 0.1.0."""
    return _reset((), simulator, keys)[0]


@Kernel
def _reset(_: tuple[()], simulator: Simulator, keys: Array) -> tuple[State, Signals]:
    states = jax.vmap(simulator.reset)(keys)
    return states, jax.vmap(simulator.signals)(states)


@Kernel
def _start_law(
    _: tuple[()], simulator: Simulator, law: Law, readings: Signals
) -> tuple[Any, Signals]:
    """Return the law's first states and estimates."""

    def start(readings: Signals) -> tuple[Any, Signals]:
        law_state = first_lane(simulator, law, seen_by_law(readings)).law_state
        return law_state, estimates_of(simulator, law, law_state)

    with simulator.precision():
        return jax.vmap(start)(readings)


@Kernel
def _seen(_: tuple[()], simulator: Simulator, readings: Signals) -> Array:
    return jax.vmap(lambda own: simulator.observe(seen_by_law(own)))(readings)


@Kernel
def _signals(_: tuple[()], simulator: Simulator, states: State) -> Signals:
    return jax.vmap(simulator.signals)(states)
