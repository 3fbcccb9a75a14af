"""A batch of episodes under one law, run a chunk at a time so that memory stays constant."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from windgym.control.law import Law
from windgym.core.threads import stop_if_abandoned
from windgym.core.tree import on_device
from windgym.physics.plant import Signals
from windgym.simulation.loop import Lane, estimates_of, first_lane, seen_by_law
from windgym.simulation.metric_totals import MetricTotals, Values
from windgym.simulation.scored_step import (
    EARNED,
    NAN_COMMANDS,
    blank_scores,
    picked,
    steps_in_chunk,
)
from windgym.simulation.separate_programs import SeparatePrograms
from windgym.simulation.simulator import Simulator, State
from windgym.simulation.single_program import SingleProgram
from windgym.xla.jit import compile_ahead, jit
from windgym.xla.packing import is_packable

BLOCK = 256
"""The most episodes in a batch: they fill the vector units and stay in the processor's cache."""
_MOST_SEPARATE_STEPS = 2**14  # their calls take about a tenth of the time to compile one program

Recording = dict[str, NDArray[np.floating]]
"""Signals of one episode at its start and after every tick, up to a trip."""


class NotFiniteError(ValueError):
    """A command or a reward was not a number, so that no score would mean anything."""


class Rollout(NamedTuple):
    values: Values
    recording: Recording
    """Of the first episode."""


class Episodes:
    """A batch under way, with one episode per key. `stepwise` suits one that Python steers.

    A long or full batch gets a program of its own; the others share their plant's. A command that
    becomes NaN is refused as a fault, unless `nan_trips` lets it trip the plant.
    """

    def __init__(
        self,
        simulator: Simulator,
        law: Law,
        keys: Any,
        recorded: Sequence[str] = (),
        recorded_ticks: float = np.inf,
        *,
        stepwise: bool = False,
        nan_trips: bool = False,
    ) -> None:
        task, self._nan_trips = simulator.task, nan_trips
        self.simulator, self.keys, self.steps = simulator, keys, int(simulator.steps)
        self._ticks_to_record = recorded_ticks if recorded else 0
        self._totals = MetricTotals(task.all_metrics, len(keys), task.tick_period)
        self._placed = simulator = on_device(simulator)
        # All programs are traced before any is needed, so that they compile side by side.
        states, _ = compile_ahead(_reset, simulator, keys)
        law_states, estimates = compile_ahead(_start_law, simulator, law, states.readings)
        shapes = Lane(states, law_states), blank_scores(simulator, states, estimates, recorded)
        small = len(keys) < BLOCK and self.steps <= _MOST_SEPARATE_STEPS
        self._batch = (
            SeparatePrograms(simulator, law, *shapes, estimates)
            if stepwise or (small and is_packable(law_states) and jax.default_backend() == "cpu")
            else SingleProgram(simulator, law, *shapes)
        )

        states, signals = _reset(simulator, keys)
        law_states, estimates = _start_law(simulator, law, states.readings)
        self._batch.place(states, law_states)
        first = picked(signals | estimates, recorded)
        self._pieces = {name: [np.asarray(values)[:1]] for name, values in first.items()}

    @property
    def law_state(self) -> Any:
        return self._batch.law_states

    def seen(self) -> Any:
        """Return the observations, the readings, and which episodes still run."""
        states = self._batch.states
        seen = (_observe(self._placed, states.readings), states.readings, ~states.now.tripped)
        return jax.tree.map(np.asarray, seen)

    def signals(self) -> Any:
        """Return the true signals."""
        return jax.tree.map(np.asarray, _signals(self._placed, self._batch.states))

    def safety(self) -> Any:
        """Return the costs, and the codes of any trips."""
        return jax.tree.map(np.array, _safety(self._placed, self._batch.states))

    def advance(self, steps: int, law_state: Any = None) -> Any:
        """Run some control periods, from another state of the law if given; return their reward."""
        if law_state is not None:
            self._batch.place(None, law_state)
        earned, chunk = 0.0, steps_in_chunk(self.simulator)
        for done in range(0, steps, chunk):
            stop_if_abandoned()
            totals, loads, samples = self._batch.run(min(chunk, steps - done))
            earned += np.asarray(totals.pop(EARNED))
            if totals.pop(NAN_COMMANDS).any() and not self._nan_trips:
                raise NotFiniteError("Its command became NaN. Look for a root or a division in it.")
            if not np.isfinite(earned).all():
                raise NotFiniteError("The reward became NaN or infinite. Check its function.")
            self._totals.add(totals, loads)
            if self._ticks_to_record > 0:
                running = ~np.isnan(samples[next(iter(self._pieces))][0])
                for name, pieces in self._pieces.items():
                    pieces.append(samples[name][0, running])
                self._ticks_to_record -= len(running)
        return earned

    def result(self) -> Rollout:
        recording = {name: np.concatenate(pieces) for name, pieces in self._pieces.items()}
        return Rollout(self._totals.values(np.asarray(self._batch.states.now.tripped)), recording)


def first_states(simulator: Simulator, keys: Any) -> State:
    """Reset one episode per key."""
    return _reset(simulator, keys)[0]


def signal_names(simulator: Simulator, keys: Any) -> list[str]:
    return list(compile_ahead(_reset, simulator, keys)[1])


@jit
def _reset(simulator: Simulator, keys: Array) -> tuple[State, Signals]:
    states = jax.vmap(simulator.reset)(keys)
    return states, jax.vmap(simulator.signals)(states)


@jit
def _start_law(simulator: Simulator, law: Law, readings: Signals) -> tuple[Any, Signals]:
    """Return the law's first states and estimates."""

    def start(readings: Signals) -> tuple[Any, Signals]:
        law_state = first_lane(simulator, law, seen_by_law(readings)).law_state
        return law_state, estimates_of(simulator, law, law_state)

    return jax.vmap(start)(readings)


@jit
def _observe(simulator: Simulator, readings: Signals) -> Array:
    return jax.vmap(lambda own: simulator.observe(seen_by_law(own)))(readings)


@jit
def _signals(simulator: Simulator, states: State) -> Signals:
    return jax.vmap(simulator.signals)(states)


@jit
def _safety(simulator: Simulator, states: State) -> Signals:
    return jax.vmap(lambda state: simulator.safety(state, simulator.signals(state)))(states)
