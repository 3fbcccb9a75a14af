"""The closed loop of one episode: a law and a simulator, a control period at a time."""

from typing import Any, NamedTuple

import jax.numpy as jnp

from windgym.control.law import Command, Law, Readings
from windgym.physics.plant import Signals
from windgym.simulation.simulator import Episode, Outcome, Simulator, State
from windgym.simulation.tick import as_floats


class Lane(NamedTuple):
    state: State
    law_state: Any


def first_lane(simulator: Simulator, law: Law, state: State) -> Lane:
    """Start the law on an episode that has just been reset."""
    task = simulator.nominal_task(state.episode)
    law_state = as_floats(law, simulator.dtype).start(task, Readings(state.readings))
    return Lane(state, as_floats(law_state, simulator.dtype))


def decide(simulator: Simulator, law: Law, lane: Lane) -> tuple[Any, Command]:
    """Return the law's next state and its command."""
    task = simulator.nominal_task(lane.state.episode)
    law, law_state = as_floats((law, lane.law_state), simulator.dtype)
    law_state, command = law.act(task, law_state, Readings(lane.state.readings))
    return as_floats(law_state, simulator.dtype), command


def orders_of(simulator: Simulator, law: Law, lane: Lane) -> tuple[Any, Command, Signals]:
    """Return the law's next state, and its command and estimates in the working precision."""
    law_state, command = decide(simulator, law, lane)
    numbers = tuple(jnp.asarray(value, simulator.dtype) for value in command)
    return law_state, numbers, estimates_of(simulator, law, law_state)


def estimates_of(simulator: Simulator, law: Law, law_state: Any) -> Signals:
    estimates = as_floats(law, simulator.dtype).estimates(law_state)
    return {name: jnp.asarray(value, simulator.dtype) for name, value in estimates.items()}


def seen_by_law(readings: Signals) -> State:
    """Return as much of a state as a law's start and decisions depend on."""
    unseen: Any = None
    return State(Episode(None, unseen, unseen, unseen), unseen, (), readings)


def advance(simulator: Simulator, law: Law, lane: Lane) -> tuple[Lane, Outcome]:
    """Run one control period."""
    law_state, command = decide(simulator, law, lane)
    state, outcome, _, _ = simulator.apply(lane.state, command)
    return Lane(state, law_state), outcome
