"""One control period of a batch of episodes, with what its metrics and its recording need."""

import functools
from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from windgym.control.law import Command
from windgym.core.errors import one_of
from windgym.physics.plant import Signals
from windgym.simulation.metric_totals import gather_step, gather_tick
from windgym.simulation.simulator import Simulator, State
from windgym.tasks.parts import Interval
from windgym.xla.precision import in_precision

_CHUNK_TICKS = 2048  # few enough for float32 sums, and enough to hide the cost of a call
EARNED = "(earned)"
"""The total of the rewards. Unlike the return, it does not heed a scenario's windows."""
NAN_COMMANDS = "(NaN commands)"
"""Their count, while the plant still ran."""


class Scores(NamedTuple):
    """What a batch gave in one control period, or in a chunk of them.

    Attributes:
        totals: the sums for the metrics, by episode.
        loads: the samples of metrics that need them all, by episode and tick.
        samples: the recorded signals, by episode and tick; NaN after a trip. A chunk keeps those of
            the first episode alone.
    """

    totals: Signals
    loads: Signals
    samples: Signals


def steps_in_chunk(simulator: Simulator) -> int:
    """Return the control periods that a batch runs before its scores are taken in."""
    return max(_CHUNK_TICKS // simulator.task.ticks, 1)


def scored_step(
    simulator: Simulator, states: State, commands: Command, estimates: Signals, before: Scores
) -> tuple[State, Scores]:
    """Return the next states, and scores like those `before` with this step added to the totals."""
    shared_tick = states.now.tick[0]  # so that what depends on time alone is computed once

    def step(state: State, command: Command, estimates: Signals, totals: Signals) -> Any:
        def probe(totals: Signals, tick: Interval, running: Array, scored: Array) -> Any:
            tick = tick._replace(before=tick.before | estimates)
            totals, loads = gather_tick(simulator.task.all_metrics, totals, tick, running, scored)
            signals = picked(tick.after | estimates, before.samples)
            return totals, (loads, {k: jnp.where(running, v, jnp.nan) for k, v in signals.items()})

        is_nan = jnp.isnan(sum(command)) & ~state.now.tripped
        totals = totals | {NAN_COMMANDS: totals[NAN_COMMANDS] + is_nan}
        state = state._replace(now=state.now._replace(tick=shared_tick))
        state, outcome, totals, (loads, samples) = simulator.apply(state, command, probe, totals)
        totals = totals | {EARNED: totals[EARNED] + outcome.reward}
        return state, Scores(gather_step(totals, outcome.reward, outcome.scored), loads, samples)

    stepped: tuple[State, Scores] = jax.vmap(step)(states, commands, estimates, before.totals)
    return stepped


def blank_scores(
    simulator: Simulator, states: State, estimates: Iterable[str], recorded: Iterable[str]
) -> Scores:
    """Return zeros in place of one step's scores, for a batch whose states have these shapes."""
    totals, loads = _gather_once.eval_shape(simulator, states, tuple(estimates))  # type: ignore[no-untyped-call]
    size, ticks = len(states.now.tick), simulator.task.ticks
    return Scores(
        dict.fromkeys(totals, np.zeros((size,), simulator.dtype)),
        dict.fromkeys(loads, np.zeros((size, ticks), jnp.float32)),
        dict.fromkeys(recorded, np.zeros((size, ticks), simulator.dtype)),
    )


@functools.partial(jax.jit, static_argnames="estimates")
@in_precision
def _gather_once(
    simulator: Simulator, states: State, estimates: tuple[str, ...]
) -> tuple[Signals, Signals]:
    state = jax.tree.map(lambda leaf: leaf[0], states)
    tick, flag = simulator.standstill(state), state.now.tripped
    number = tick.after["t"]
    tick = tick._replace(before=tick.before | dict.fromkeys(estimates, number))
    totals = {EARNED: number, NAN_COMMANDS: number}
    totals, loads = gather_tick(simulator.task.all_metrics, totals, tick, flag, flag)
    return gather_step(totals, number, flag), loads


def picked(signals: Signals, names: Iterable[str]) -> Signals:
    return {name: signals[one_of("signal", name, signals)] for name in names}
