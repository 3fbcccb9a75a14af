"""A batch of episodes under one law, compiled a stretch at a time so that memory stays constant."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from windgym.benchmark.tally import Tally, Values, gather_step, gather_tick
from windgym.errors import one_of
from windgym.plants.plant import Signals
from windgym.simulation.kernel import Kernel
from windgym.simulation.law import Law
from windgym.simulation.loop import Lane, decide, first_lane
from windgym.simulation.simulator import Simulator, State
from windgym.simulation.tick import as_floats
from windgym.tasks.parts import Interval
from windgym.tree import on_device

_STRETCH_TICKS = 2048  # few enough for float32 sums, and enough to hide the cost of a call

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
    task, steps, recorded = simulator.task, int(simulator.steps), tuple(recorded)
    capacity = 1 if driver else max(_STRETCH_TICKS // task.ticks, 1)
    tally = Tally(task.metrics, len(keys), task.tick_period)
    simulator = on_device(simulator)
    states = first_states((), simulator, keys)
    law_states, first = _start_law(recorded, simulator, law, states)
    lanes = Lane(states, law_states)
    see, run = _seen.bound((), simulator), _run_stretch.bound((capacity, recorded), simulator, law)
    pieces = [np.asarray(first)[None]]
    for done in range(0, steps, capacity):
        if driver:
            seen = jax.tree.map(np.asarray, see(lanes.state))
            lanes = lanes._replace(law_state=driver(*seen))
        count = min(capacity, steps - done)
        lanes, *gathered = run(lanes, count)
        totals, loads, samples = jax.tree.map(np.asarray, gathered)
        ticks = count * task.ticks
        tally.add(totals, {name: rows[:, :ticks] for name, rows in loads.items()})
        if recorded and done * task.ticks < recorded_ticks:
            pieces.append(samples[:ticks][~np.isnan(samples[:ticks, 0])])
    recording = dict(zip(recorded, np.concatenate(pieces).T, strict=True))
    return Rollout(tally.values(np.asarray(lanes.state.now.tripped)), recording)


@Kernel
def first_states(_: tuple[()], simulator: Simulator, keys: Array) -> State:
    """Reset one episode per key. It is apart from the law, so that all laws share its code."""
    return jax.vmap(simulator.reset)(keys)


@Kernel
def _start_law(
    recorded: tuple[str, ...], simulator: Simulator, law: Law, states: State
) -> tuple[Any, Array]:
    """Return the law's first states, and the first recorded sample."""
    with simulator.precision():
        law_states = jax.vmap(functools.partial(first_lane, simulator, law))(states).law_state
        state, law_state = jax.tree.map(lambda leaf: leaf[0], (states, law_states))
        signals = simulator.signals(state) | law.estimates(law_state)
        return law_states, _stacked(signals, recorded, simulator.dtype)


@Kernel
def _seen(_: tuple[()], simulator: Simulator, states: State) -> tuple[Array, Signals, Array]:
    return jax.vmap(simulator.observe)(states), states.readings, ~states.now.tripped


@Kernel
def _run_stretch(
    fixed: tuple[int, tuple[str, ...]], simulator: Simulator, law: Law, lanes: Lane, count: Array
) -> tuple[Lane, Signals, Signals, Array]:
    """Run `count` control periods; return the lanes, totals, loads and recorded samples."""
    capacity, recorded = fixed
    step = jax.jit(jax.vmap(functools.partial(_step, simulator, law, recorded)))
    totals = _zero_totals(simulator, law, lanes)

    def body(index: Array, carry: Any) -> Any:
        lanes, totals, buffers = carry
        lanes, totals, (loads, samples) = step(lanes, totals)
        with simulator.precision():
            rows = ({name: load.T for name, load in loads.items()}, samples[0])
            return (
                lanes,
                totals,
                jax.tree.map(
                    lambda b, r: jax.lax.dynamic_update_index_in_dim(b, r, index, 0), buffers, rows
                ),
            )

    _, _, (loads, samples) = jax.eval_shape(step, lanes, totals)
    with simulator.precision():
        buffers = (
            {k: jnp.zeros((capacity, *like.shape[::-1]), like.dtype) for k, like in loads.items()},
            jnp.zeros((capacity, *samples.shape[1:]), samples.dtype),
        )
    lanes, totals, (loads, samples) = jax.lax.fori_loop(0, count, body, (lanes, totals, buffers))
    with simulator.precision():
        ticks = capacity * simulator.task.ticks
        loads = {name: load.reshape(ticks, -1).T for name, load in loads.items()}
        return lanes, totals, loads, samples.reshape(ticks, len(recorded))


def _step(
    simulator: Simulator, law: Law, recorded: tuple[str, ...], lane: Lane, totals: Signals
) -> tuple[Lane, Signals, tuple[Signals, Array]]:
    task, dtype = simulator.task, simulator.dtype
    law_state, command = decide(simulator, law, lane)
    with simulator.precision():
        estimates = as_floats(law, dtype).estimates(law_state)

    def probe(totals: Signals, tick: Interval, running: Array, scored: Array) -> tuple[Any, Any]:
        tick = tick._replace(before=tick.before | estimates)
        totals, loads = gather_tick(task.metrics, totals, tick, scored)
        samples = _stacked(tick.after | estimates, recorded, dtype)
        return totals, (loads, jnp.where(running, samples, jnp.nan))

    state, outcome, totals, samples = simulator.apply(lane.state, command, probe, totals)
    with simulator.precision():
        return Lane(state, law_state), gather_step(totals, outcome.reward, outcome.scored), samples


def _zero_totals(simulator: Simulator, law: Law, lanes: Lane) -> Signals:
    """Return zeros for all the totals that a step gathers."""

    def totals(lane: Lane) -> Signals:
        tick = simulator.standstill(lane.state)
        tick = tick._replace(before=tick.before | law.estimates(lane.law_state))
        flag = lane.state.now.tripped
        totals, _ = gather_tick(simulator.task.metrics, {}, tick, flag)
        return gather_step(totals, tick.after["t"], flag)

    with simulator.precision():
        shapes = jax.eval_shape(jax.vmap(totals), lanes)
        return {name: jnp.zeros(like.shape, simulator.dtype) for name, like in shapes.items()}


def _stacked(signals: Signals, names: tuple[str, ...], dtype: Any) -> Array:
    return jnp.array([signals[one_of("signal", name, signals)] for name in names], dtype)
