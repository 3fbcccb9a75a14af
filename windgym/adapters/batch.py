"""Episodes side by side, stepped from Python with one array in and one out.

That array is a frame. It has one column per episode, and its rows are the observation, the reward,
the two end flags, the signals, the action and, as raw bits, the simulator's state.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from windgym.adapters.packing import Layout, pack
from windgym.plants.plant import Signals
from windgym.simulation.kernel import Kernel
from windgym.simulation.simulator import Simulator, State
from windgym.tree import Tree, on_device, static

Frame = NDArray[np.float32]


class _Blueprint(Tree):
    """What tracing a reset reveals, and the simulator's scalars packed for the steps."""

    constants: Array
    constants_layout: Layout = static()
    state_layout: Layout = static()
    signal_names: tuple[str, ...] = static()


class Batch:
    """A fixed number of episodes of one simulator. The caller holds the frames."""

    def __init__(self, simulator: Simulator, size: int) -> None:
        self.simulator, self.size = simulator, size
        simulator = on_device(simulator)
        self._start = _start.bound((), simulator)
        _, blueprint = self._start(np.zeros((size, 2), np.uint32))
        self.signal_names: tuple[str, ...] = blueprint.signal_names

        self.observation_rows = slice(0, len(simulator.task.observed))
        self.reward_row = self.observation_rows.stop
        self.terminated_row, self.truncated_row = self.reward_row + 1, self.reward_row + 2
        self.signal_rows = slice(self.reward_row + 3, self.reward_row + 3 + len(self.signal_names))
        self._action_rows = slice(
            self.signal_rows.stop, self.signal_rows.stop + len(simulator.task.commands)
        )
        leaves, structure = jax.tree.flatten(simulator)
        fixed = (
            structure,
            blueprint.constants_layout,
            blueprint.state_layout,
            self._action_rows.start,
        )
        self._step = _step.bound(fixed, blueprint.constants, [v for v in leaves if np.ndim(v)])

    def __reduce__(self) -> tuple[Any, ...]:
        return Batch, (self.simulator, self.size)

    def start(self, keys: NDArray[np.uint32]) -> Frame:
        """Return the first frame of one episode per key."""
        return np.array(self._start(keys)[0])

    def step(self, frame: Frame, actions: NDArray[np.float32]) -> Frame:
        """Return the next frame. `actions` has one column per episode."""
        frame[self._action_rows] = actions
        return np.array(self._step(frame))


def _column(simulator: Simulator, state: State, results: list[Any], signals: Signals) -> Array:
    observation = simulator.observe(state)
    with simulator.precision():
        values = [*results, *(signals[name] for name in sorted(signals))]
        shown = jnp.stack([jnp.asarray(value).astype(jnp.float32) for value in values])
        action = jnp.zeros(len(simulator.task.commands), jnp.float32)
        bits = jax.lax.bitcast_convert_type(pack(state), jnp.float32)
        return jnp.concatenate([observation, shown, action, bits])


@Kernel
def _start(_: tuple[()], simulator: Simulator, keys: Array) -> tuple[Array, _Blueprint]:
    scalars = [None if leaf.ndim else leaf for leaf in jax.tree.leaves(simulator)]

    def start(key: Array) -> tuple[Array, _Blueprint]:
        state = simulator.reset(key)
        signals = simulator.signals(state)
        blueprint = _Blueprint(
            pack(scalars), Layout.of(scalars), Layout.of(state), tuple(sorted(signals))
        )
        return _column(simulator, state, [0.0, False, False], signals), blueprint

    return jax.vmap(start, out_axes=(1, None))(keys)


@Kernel
def _step(
    fixed: tuple[Any, Layout, Layout, int], constants: Array, tables: list[Array], frame: Array
) -> Array:
    structure, constants_layout, state_layout, action_row = fixed
    remaining = iter(tables)
    leaves = [
        next(remaining) if leaf is None else leaf for leaf in constants_layout.unpack(constants)
    ]
    simulator: Simulator = jax.tree.unflatten(structure, leaves)
    state_row = action_row + len(simulator.task.commands)

    def advance(column: Array) -> Array:
        with simulator.precision():
            words = jax.lax.bitcast_convert_type(column[state_row:], jnp.uint32)
            state = state_layout.unpack(words)
        state, outcome = simulator.step(state, column[action_row:state_row])
        results = [outcome.reward, outcome.terminated, outcome.truncated]
        return _column(simulator, state, results, outcome.signals)

    return jax.vmap(advance, in_axes=1, out_axes=1)(frame)
