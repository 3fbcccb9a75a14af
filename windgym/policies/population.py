"""The rewards of many variants of one law, in one compiled batch."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from windgym.control.law import Law
from windgym.physics.plant import Signals
from windgym.simulation.loop import Lane, advance, first_lane
from windgym.simulation.metric_totals import gather_step, mean_reward
from windgym.simulation.simulator import Simulator
from windgym.tasks.task import Task
from windgym.xla.jit import jit


def rewards_of(
    simulator: Simulator, task: Task[Any], laws: Sequence[Law], keys: NDArray[np.uint32]
) -> NDArray[np.float64]:
    """Return `compare`'s reward for each law (rows) in each episode (columns).

    The laws differ only in their gains. `task` is the one that they `retask`.
    """
    return rewards_and_trips(simulator, task, laws, keys)[0]


def rewards_and_trips(
    simulator: Simulator, task: Task[Any], laws: Sequence[Law], keys: NDArray[np.uint32]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """As `rewards_of`, and also 1 for each episode that tripped."""
    lanes = jax.tree.map(lambda *gains: np.repeat(np.array(gains, np.float32), len(keys), 0), *laws)
    totals, tripped = _run(simulator, task, lanes, np.tile(keys, (len(laws), 1)))
    shape = len(laws), len(keys)
    return mean_reward(totals).reshape(shape), np.array(tripped, float).reshape(shape)


@jit
def _run(simulator: Simulator, task: Task[Any], laws: Law, keys: Array) -> tuple[Signals, Array]:
    def retasked(law: Law) -> Simulator:
        return simulator.replace(task=law.retask(task))

    def start(law: Law, key: Array) -> tuple[Lane, Signals]:
        lane = first_lane(retasked(law), law, retasked(law).reset(key))
        return lane, gather_step({}, jnp.zeros((), simulator.dtype), jnp.asarray(False))

    def step(law: Law, carry: tuple[Lane, Signals]) -> tuple[Lane, Signals]:
        lane, outcome = advance(retasked(law), law, carry[0])
        return lane, gather_step(carry[1], outcome.reward, outcome.scored)

    first = jax.vmap(start)(laws, keys)
    last, totals = jax.lax.fori_loop(
        jnp.int32(0), simulator.steps, lambda _, c: jax.vmap(step)(laws, c), first
    )
    return totals, last.state.now.tripped
