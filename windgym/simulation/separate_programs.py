"""A law and its plant in a program each, which Python calls in turn.

Nearly all compiling is of the plant and its metrics, and so every law shares it. The price is two
calls in each control period.
"""

import functools
from typing import Any, NamedTuple

import jax
import numpy as np

from windgym.control.law import Law
from windgym.simulation.loop import Lane, orders_of, seen_by_law
from windgym.simulation.scored_step import Scores, scored_step
from windgym.simulation.simulator import Simulator, State
from windgym.xla.in_place import InPlace
from windgym.xla.packing import Layout


class _LawFrame(NamedTuple):
    law_states: Any
    orders: Any
    """The commands and the law's estimates."""
    readings: Any


class _PlantFrame(NamedTuple):
    """The scores, the state and the law's orders. A step changes all but the last two."""

    totals: Any
    loads: Any
    samples: Any
    now: Any
    issued: Any
    readings: Any
    episode: Any
    orders: Any


class SeparatePrograms:
    """Runs a batch a chunk at a time. `lanes` and `scores` are shapes; `place` gives the values."""

    def __init__(
        self, simulator: Simulator, law: Law, lanes: Lane, scores: Scores, estimates: Any
    ) -> None:
        size = len(lanes.state.now.tick)
        number = np.zeros(size, simulator.dtype)
        orders = (number,) * len(simulator.task.commands), dict.fromkeys(estimates, number)
        of_plant = _PlantFrame(*scores, **lanes.state._asdict(), orders=orders)
        of_law = _LawFrame(lanes.law_state, orders, lanes.state.readings)
        self._plant = InPlace(_step_plant, (simulator,), Layout.of(of_plant), size)
        self._law = InPlace(_step_law, (simulator, law), Layout.of(of_law), size)
        self._plant.compile_ahead()
        self._law.compile_ahead()
        self._logged = Layout.of(scores.loads), Layout.of(scores.samples)

    @property
    def states(self) -> State:
        return State(*map(self._plant.read, State._fields))

    @property
    def law_states(self) -> Any:
        return self._law.read("law_states")

    def place(self, states: State | None, law_states: Any) -> None:
        if states is not None:
            self._plant.write(**states._asdict())
        self._law.write(law_states=law_states)

    def run(self, steps: int) -> Scores:
        law, plant = self._law.rows, self._plant.rows
        logged = plant.loads, plant.samples[:, :1]
        loads, samples = logs = [np.empty((steps, *rows.shape), rows.dtype) for rows in logged]
        plant.totals[:] = 0
        for step in range(steps):
            law.readings[:] = plant.readings
            self._law.run()
            plant.orders[:] = law.orders
            self._plant.run()
            loads[step], samples[step] = logged
        return Scores(self._plant.read("totals"), *map(_by_episode_and_tick, self._logged, logs))


def _by_episode_and_tick(layout: Layout, log: Any) -> Any:
    steps, rows, size = log.shape
    unpacked = layout.unpack(log.transpose(1, 2, 0).reshape(rows, size * steps))
    return jax.tree.map(lambda values: values.reshape(size, -1), unpacked)


def _step_law(simulator: Simulator, law: Law, frame: _LawFrame) -> Any:
    lanes = Lane(seen_by_law(frame.readings), frame.law_states)
    law_states, *orders = jax.vmap(functools.partial(orders_of, simulator, law))(lanes)
    return law_states, tuple(orders)


def _step_plant(simulator: Simulator, frame: _PlantFrame) -> Any:
    states = State(frame.episode, frame.now, frame.issued, frame.readings)
    commands, estimates = frame.orders
    states, scores = scored_step(simulator, states, commands, estimates, Scores(*frame[:3]))
    return *scores, *states.moving()
