"""A law and its plant in a program each, which Python calls in turn.

Nearly all compiling is of the plant and its metrics, and so every law shares it. The price is two
calls in each control period. The programs' frames have a column for each episode, and these rows:

    the law's:    readings | law's state
    the plant's:  command, estimates | totals | state (what was drawn, ..., readings)
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from windgym.control.law import Law
from windgym.simulation.loop import Lane, orders_of, seen_by_law
from windgym.simulation.scored_step import Plan, Stretch, scored_step
from windgym.simulation.simulator import Simulator, State
from windgym.xla.kernel import kept_wide
from windgym.xla.packing import Layout, pack
from windgym.xla.workspace import Frame, Workspace, bytes_of


class Apart:
    """Runs a batch a stretch at a time. `lanes` are the shapes of what `place` will be given."""

    def __init__(self, simulator: Simulator, law: Law, plan: Plan, lanes: Lane) -> None:
        size, ticks = lanes.state.now.tick.shape[0], simulator.task.ticks
        number = np.zeros(size, simulator.dtype)
        command = (number,) * len(simulator.task.commands)
        order = _layout((command, dict.fromkeys(plan.estimates, number)))
        self._totals = _layout(dict.fromkeys(plan.totals, number))
        self._states, self._law_states = _layout(lanes.state), _layout(lanes.law_state)
        readings, drawn = _layout(lanes.state.readings), _layout(lanes.state.episode)

        layouts = (order, self._totals, self._states)
        self._plant, (orders, self._total_rows, self._state_rows) = _workspace(
            _step_plant, (plan.recorded, layouts), simulator, layouts, size
        )
        layouts_of_law = (readings, self._law_states)
        self._law, (read, self._law_rows) = _workspace(
            _step_law, layouts_of_law, (simulator, law), layouts_of_law, size
        )
        self._read, self._readings = bytes_of(read), bytes_of(self._state_rows[-readings.rows :])
        self._from_law = bytes_of(self._law_rows), bytes_of(orders)
        self._from_plant = bytes_of(self._total_rows), bytes_of(self._state_rows[drawn.rows :])

        self._plan, self._ticks, self._dtype = plan, ticks, simulator.dtype
        self._load_words = len(plan.loads) * ticks * size
        sample_words = len(plan.recorded) * ticks * number.dtype.itemsize // 4
        self._log = np.zeros((plan.steps, self._load_words + sample_words), np.float32)

    @property
    def states(self) -> State:
        states: State = kept_wide(_unpacked(self._states, self._state_rows))
        return states

    @property
    def law_states(self) -> Any:
        return _unpacked(self._law_states, self._law_rows)

    def place(self, states: State | None, law_states: Any) -> None:
        if states is not None:
            _write(self._state_rows, self._states, states)
        _write(self._law_rows, self._law_states, law_states)

    def run(self, steps: int) -> Stretch:
        (law_states, orders), (totals, moving) = self._from_law, self._from_plant
        decided, summed, moved = len(law_states), len(totals), len(totals) + len(moving)
        log, width = bytes_of(self._log), self._log[0].nbytes
        self._total_rows[:] = 0
        for step in range(steps):
            self._read[:] = self._readings
            result = self._law.run()
            law_states[:], orders[:] = result[:decided], result[decided:]
            result = self._plant.run()
            totals[:], moving[:] = result[:summed], result[summed:moved]
            log[step * width : (step + 1) * width] = result[moved:]
        loads, samples = np.split(self._log[:steps], [self._load_words], axis=1)
        names, ticks, size = self._plan.loads, self._ticks, self._total_rows.shape[1]
        by_name = loads.reshape(steps, len(names), ticks, size).swapaxes(0, 1)
        return Stretch(
            _unpacked(self._totals, self._total_rows),
            dict(zip(names, by_name.reshape(len(names), steps * ticks, size), strict=True)),
            samples.flatten().view(self._dtype).reshape(steps * ticks, len(self._plan.recorded)),
        )


def _layout(batch: Any) -> Layout:
    """Return the layout of a batch whose first axis counts the episodes."""
    return Layout.of_member(batch, skipping=1)


def _workspace(
    function: Any, fixed: Any, constants: Any, layouts: tuple[Layout, ...], size: int
) -> tuple[Workspace, list[Frame]]:
    """Return a workspace that has begun to compile, and the rows of its frame for each layout."""
    ends = np.cumsum([layout.rows for layout in layouts])
    workspace = Workspace(function, fixed, constants, (int(ends[-1]), size))
    workspace.prepare()
    return workspace, np.split(workspace.frame, ends[:-1])


def _write(rows: Frame, layout: Layout, batch: Any) -> None:
    leaves = zip(jax.tree.leaves(batch), layout.leaves, strict=True)
    arrays = [np.asarray(leaf, dtype) for leaf, (_, dtype) in leaves]
    rows.view(np.uint32)[:] = pack(_episodes_last(arrays))


def _unpacked(layout: Layout, rows: Frame) -> Any:
    return _episodes_first(layout.unpack(rows.view(np.uint32).copy()))


def _contents(layouts: tuple[Layout, ...], frame: Array) -> Any:
    ends = np.cumsum([layout.rows for layout in layouts])
    parts = zip(layouts, jnp.split(frame.view(jnp.uint32), ends[:-1]), strict=True)
    return _episodes_first([layout.unpack(part) for layout, part in parts])


def _episodes_first(batch: Any) -> Any:
    return jax.tree.map(lambda leaf: leaf.transpose(-1, *range(leaf.ndim - 1)), batch)


def _episodes_last(batch: Any) -> Any:
    return jax.tree.map(lambda leaf: leaf.transpose(*range(1, leaf.ndim), 0), batch)


def _step_law(
    layouts: tuple[Layout, Layout], constants: tuple[Simulator, Law], frame: Array
) -> Array:
    """Return the law's next state, its command and its estimates."""
    simulator, law = constants
    with simulator.precision():
        readings, law_states = _contents(layouts, frame)
    orders = jax.vmap(lambda lane: orders_of(simulator, law, lane))(
        Lane(seen_by_law(readings), law_states)
    )
    if _layout(orders[0]) != layouts[1]:
        raise TypeError("A law's act must return a state with the shapes and types of its start's.")
    with simulator.precision():
        words: Array = pack(_episodes_last(orders))
    return words


def _step_plant(
    fixed: tuple[tuple[str, ...], tuple[Layout, ...]], simulator: Simulator, frame: Array
) -> Array:
    """Return the totals, what moved of the state, and a row of the log."""
    recorded, layouts = fixed
    with simulator.precision():
        (commands, estimates), totals, states = _contents(layouts, frame)
    states, step = scored_step(simulator, recorded, states, commands, estimates, totals)
    with simulator.precision():
        words = pack((_episodes_last((step.totals, states.moving())), step.loads))
        return jnp.concatenate([words.ravel(), step.samples.ravel().view(jnp.uint32)])
