"""One control period of a batch of episodes, with what its metrics and its recording need."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from windgym.control.law import Command
from windgym.core.errors import one_of
from windgym.physics.plant import Signals
from windgym.simulation.metric_totals import gather_step, gather_tick
from windgym.simulation.simulator import Simulator, State
from windgym.tasks.parts import Interval
from windgym.xla.kernel import Kernel

_STRETCH_TICKS = 2048  # few enough for float32 sums, and enough to hide the cost of a call
EARNED = "(earned)"
"""The total of the rewards. Unlike the return, it does not heed a scenario's windows."""


class Plan(NamedTuple):
    """The most control periods in a stretch, and the names of all that a stretch handles."""

    steps: int
    estimates: tuple[str, ...]
    recorded: tuple[str, ...]
    totals: tuple[str, ...]
    loads: tuple[str, ...]


class Stretch(NamedTuple):
    """What some control periods of a batch gave.

    Attributes:
        totals: an entry for each episode.
        loads: a row for each tick, and a column for each episode.
        samples: of the first episode, a row for each tick and a column for each recorded signal;
            NaN after a trip.
    """

    totals: Signals
    loads: Signals
    samples: Any


def scored_step(
    simulator: Simulator,
    recorded: tuple[str, ...],
    states: State,
    commands: Command,
    estimates: Signals,
    totals: Signals,
) -> tuple[State, Stretch]:
    """Return the next states, and what the step gave, with `totals` added to its own."""
    shared_tick = states.now.tick[0]  # so that what depends on time alone is computed once

    def step(state: State, command: Command, estimates: Signals, totals: Signals) -> Any:
        def probe(totals: Signals, tick: Interval, running: Array, scored: Array) -> Any:
            tick = tick._replace(before=tick.before | estimates)
            totals, loads = gather_tick(simulator.task.metrics, totals, tick, scored)
            return totals, (loads, picked(tick.after | estimates, recorded), running)

        state = state._replace(now=state.now._replace(tick=shared_tick))
        state, outcome, totals, samples = simulator.apply(state, command, probe, totals)
        with simulator.precision():
            totals = totals | {EARNED: totals[EARNED] + outcome.reward}
            return state, gather_step(totals, outcome.reward, outcome.scored), samples

    states, totals, (loads, samples, running) = jax.vmap(step)(states, commands, estimates, totals)
    with simulator.precision():
        first = jnp.array([values[0] for values in samples], simulator.dtype)
        first = jnp.where(running[0], first.reshape(len(recorded), simulator.task.ticks), jnp.nan)
        return states, Stretch(totals, {name: rows.T for name, rows in loads.items()}, first.T)


def plan_for(
    simulator: Simulator, states: State, estimates: Iterable[str], recorded: Iterable[str]
) -> Plan:
    """Return the plan of a batch whose states have these shapes."""
    totals, loads = _gather_once.shapes(tuple(estimates), simulator, states)
    steps = max(_STRETCH_TICKS // simulator.task.ticks, 1)
    return Plan(steps, tuple(estimates), tuple(recorded), tuple(totals), tuple(loads))


@Kernel
def _gather_once(
    estimates: tuple[str, ...], simulator: Simulator, states: State
) -> tuple[Signals, Signals]:
    with simulator.precision():
        state = jax.tree.map(lambda leaf: leaf[0], states)
        tick, flag = simulator.standstill(state), state.now.tripped
        number = tick.after["t"]
        tick = tick._replace(before=tick.before | dict.fromkeys(estimates, number))
        totals, loads = gather_tick(simulator.task.metrics, {EARNED: number}, tick, flag)
        return gather_step(totals, number, flag), loads


def picked(signals: Signals, names: Iterable[str]) -> list[Any]:
    return [signals[one_of("signal", name, signals)] for name in names]
