"""A law and its plant in one program: the quickest way to run, and the slowest to compile."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from windgym.control.law import Law
from windgym.simulation.loop import Lane, orders_of
from windgym.simulation.scored_step import Plan, Stretch, scored_step
from windgym.simulation.simulator import Simulator, State
from windgym.xla.kernel import Kernel, kept_wide


class Joined:
    """Runs a batch a stretch at a time. `lanes` are the shapes of what `place` will be given."""

    def __init__(self, simulator: Simulator, law: Law, plan: Plan, lanes: Lane) -> None:
        _run_stretch.prepare(plan, simulator, law, lanes, 0)
        self._run = _run_stretch.bound(plan, simulator, law)
        self._ticks, self._lanes = simulator.task.ticks, lanes

    @property
    def states(self) -> State:
        return self._lanes.state

    @property
    def law_states(self) -> Any:
        return self._lanes.law_state

    def place(self, states: State | None, law_states: Any) -> None:
        self._lanes = Lane(states or self.states, kept_wide(law_states))

    def run(self, steps: int) -> Stretch:
        self._lanes, stretch = self._run(self._lanes, steps)
        totals, loads, samples = jax.tree.map(np.asarray, stretch)
        ticks = steps * self._ticks
        return Stretch(totals, {k: rows[:ticks] for k, rows in loads.items()}, samples[:ticks])


@Kernel
def _run_stretch(
    plan: Plan, simulator: Simulator, law: Law, lanes: Lane, steps: Array
) -> tuple[Lane, Stretch]:
    size, ticks = len(lanes.state.now.tick), simulator.task.ticks
    decide = jax.vmap(functools.partial(orders_of, simulator, law))
    run = functools.partial(scored_step, simulator, plan.recorded)

    def body(index: Array, carry: tuple[Lane, Stretch]) -> tuple[Lane, Stretch]:
        def put(log: Array, rows: Array) -> Array:
            return jax.lax.dynamic_update_slice_in_dim(log, rows, index * ticks, 0)

        lanes, gathered = carry
        law_states, commands, estimates = decide(lanes)
        states, step = run(lanes.state, commands, estimates, gathered.totals)
        with simulator.precision():
            logs = jax.tree.map(put, gathered[1:], step[1:])
        return Lane(states, law_states), Stretch(step.totals, *logs)

    with simulator.precision():
        nothing = Stretch(
            {name: jnp.zeros(size, simulator.dtype) for name in plan.totals},
            {name: jnp.zeros((plan.steps * ticks, size), jnp.float32) for name in plan.loads},
            jnp.zeros((plan.steps * ticks, len(plan.recorded)), simulator.dtype),
        )
    result: tuple[Lane, Stretch] = jax.lax.fori_loop(0, steps, body, (lanes, nothing))
    return result
