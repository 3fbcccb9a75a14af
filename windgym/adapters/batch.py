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

from windgym.core.forks import require_usable_jax
from windgym.core.tree import Tree, on_device, static
from windgym.physics.plant import Signals
from windgym.simulation.simulator import Simulator, State
from windgym.xla.kernel import Kernel
from windgym.xla.packing import Layout, pack
from windgym.xla.workspace import Frame, Workspace, bytes_of


class _Blueprint(Tree):
    """What tracing a reset reveals."""

    episode_rows: int = static()
    state_layout: Layout = static()
    signal_names: tuple[str, ...] = static()


class Batch:
    """A fixed number of episodes of one simulator.

    Attributes:
        frame: their present. Fill it from `start`; each `step` overwrites it.
        observations, results, signals: views of it. The first has a row for each episode. The
            second has the rewards, and whether each episode terminated or was truncated.
    """

    def __init__(self, simulator: Simulator, size: int) -> None:
        require_usable_jax()
        self.simulator, self.size = simulator, size
        self._start = _start.bound((), on_device(simulator))
        first, blueprint = self._start(np.zeros((size, 2), np.uint32))
        self.signal_names: tuple[str, ...] = blueprint.signal_names

        task = simulator.task
        rows = np.cumsum([len(task.observed), 3, len(self.signal_names), len(task.commands)])
        shown = int(rows[2])
        self._workspace = Workspace(_step, (blueprint.state_layout, shown), simulator, first.shape)
        self.frame = self._workspace.frame
        observations, self.results, self.signals, actions, state = np.split(self.frame, rows)
        self.observations, self._actions = observations.T, actions.T
        self._shown = bytes_of(self.frame[:shown])
        self._moving = bytes_of(state[blueprint.episode_rows :])

    def __reduce__(self) -> tuple[Any, ...]:
        return Batch, (self.simulator, self.size), self.frame

    def __setstate__(self, frame: Frame) -> None:
        self.frame[:] = frame

    def resume(self, frame: Frame | None) -> bool:
        """Take the frame that a pickle of release 0.1.0 kept apart; tell whether it had one."""
        if frame is not None:
            self.frame[:] = frame
        return frame is not None

    def start(self, keys: NDArray[np.uint32]) -> Frame:
        """Return the first frame of one episode per key."""
        require_usable_jax()
        return np.array(self._start(keys)[0])

    def step(self, actions: NDArray[np.float32]) -> None:
        """Advance the frame. `actions` has a row for each episode."""
        require_usable_jax()
        self._actions[...] = actions
        result, shown = self._workspace.run(), len(self._shown)
        self._shown[:], self._moving[:] = result[:shown], result[shown:]


def _frame(
    simulator: Simulator, states: State, results: list[Array], signals: Signals, rest: Any
) -> Array:
    observations = jax.vmap(simulator.observe, in_axes=-1, out_axes=-1)(states)
    with simulator.precision():
        shown = [v.astype(jnp.float32) for v in (*results, *(signals[k] for k in sorted(signals)))]
        words: Array = pack((observations, shown, rest))
    return words


@Kernel
def _start(_: tuple[()], simulator: Simulator, keys: Array) -> tuple[Array, _Blueprint]:
    states = jax.vmap(simulator.reset, out_axes=-1)(keys)
    signals = jax.vmap(simulator.signals, in_axes=-1)(states)
    actions = jnp.zeros((len(simulator.task.commands), len(keys)), jnp.float32)
    frame = _frame(simulator, states, [jnp.zeros(len(keys))] * 3, signals, (actions, states))
    return frame.view(jnp.float32), _Blueprint(
        Layout.of(states.episode).rows, Layout.of(states), tuple(sorted(signals))
    )


def _step(fixed: tuple[Layout, int], simulator: Simulator, frame: Array) -> Array:
    """Return the rows that a step changes: not the action, nor what the episode drew."""
    state_layout, action_row = fixed
    state_row = action_row + len(simulator.task.commands)
    with simulator.precision():
        states = state_layout.unpack(frame[state_row:].view(jnp.uint32))
    step = jax.vmap(simulator.step, in_axes=-1, out_axes=-1)
    states, outcome = step(states, frame[action_row:state_row])
    results = [outcome.reward, outcome.terminated, outcome.truncated]
    return _frame(simulator, states, results, outcome.signals, states.moving())
