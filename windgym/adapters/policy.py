"""A law behind SB3's `predict`."""

import contextlib
import functools
import threading
import warnings
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from windgym.control.law import Law, Readings
from windgym.core.tree import select
from windgym.simulation.actions import checked_action
from windgym.simulation.build import build
from windgym.simulation.simulator import Simulator, action_for_command
from windgym.simulation.tick import as_floats
from windgym.tasks.task import Task
from windgym.xla.packing import Layout, pack
from windgym.xla.workspace import Workspace

PolicyState = tuple[NDArray[Any], ...]
_FRESH_STARTS_BEFORE_WARNING = 50


class LawPolicy:
    """Acts on one observation or a batch. Pass the state that it returns to the next call."""

    def __init__(self, law: Law, simulator: Simulator, unnormalize: Any = None) -> None:
        if law.retask(simulator.task) is not simulator.task:
            raise ValueError(
                "This baseline brings its own inner loop or plant model, so it cannot act through "
                "the environment with these options. Run it with windgym.compare."
            )
        self.law = law
        self._simulator = simulator
        self._unnormalize = unnormalize
        self._by_batch_size: dict[int, Workspace] = {}
        self._in_use = threading.Lock()
        self._channels, self._commands = len(simulator.task.observed), len(simulator.task.commands)
        observation = np.zeros(self._channels, np.float32)
        with simulator.precision():
            blank = jax.eval_shape(_start, simulator.task, law, observation)
            # Tracing a step now reports a missing reading here, not in the user's loop.
            jax.eval_shape(_act, simulator.task, law, observation, blank)
        self._state_layout = Layout.of_member(blank)
        self._words = self._state_layout.rows
        self._watch = StateWatch(bool(self._words))

    def __reduce__(self) -> tuple[Any, ...]:
        return LawPolicy, (self.law, self._simulator, self._unnormalize)

    def predict(
        self,
        observation: Any,
        state: PolicyState | None = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[np.float32], PolicyState]:
        """Return the action and the next state. No state, or `episode_start`, begins afresh."""
        if self._unnormalize is not None:
            observation = self._unnormalize(observation)
        channels, batch = self._channels, np.shape(observation)[:-1][:1]
        observations = checked_action(observation, (*batch, channels), what="observation")
        size = batch[0] if batch else 1
        self._watch.notice(state, episode_start)
        kept = None if state is None or not self._words else self._bits(state, size)
        with self._in_use:
            workspace = self._by_batch_size.get(size) or self._new_workspace(size)
            frame = workspace.frame
            frame[:, :channels] = observations
            frame[:, channels] = state is None or (episode_start is not None and episode_start)
            if kept is not None:
                frame[:, channels + 1 :] = kept
            result = np.ndarray((size, self._commands + self._words), np.float32, workspace.run())
        actions = result[slice(None) if batch else 0, : self._commands].copy()
        return actions, (result[:, self._commands :].view(np.uint32),) if self._words else ()

    def _bits(self, state: PolicyState, size: int) -> NDArray[np.float32]:
        words = np.asarray(state[0] if len(state) == 1 else ())
        if words.shape != (size, self._words) or words.dtype != np.uint32:
            raise ValueError("Pass the state that this policy returned for as many observations.")
        return words.view(np.float32)

    def _new_workspace(self, size: int) -> Workspace:
        """Its frame has a row for each observation: that, whether it starts, and the state."""
        constants = (self._simulator.task, self.law)
        shape = (size, self._channels + 1 + self._words)
        with self._simulator.precision():
            self._by_batch_size[size] = Workspace(_predict, self._state_layout, constants, shape)
        return self._by_batch_size[size]


class StateWatch:
    """Warns when the caller of a policy with memory keeps dropping its state."""

    def __init__(self, has_memory: bool) -> None:
        self._has_memory, self._fresh_starts = has_memory, 0

    def notice(self, state: Any, episode_start: Any) -> None:
        dropped = state is None and episode_start is None
        self._fresh_starts = self._fresh_starts + 1 if dropped else 0
        if self._fresh_starts == _FRESH_STARTS_BEFORE_WARNING and self._has_memory:
            warnings.warn(
                "This policy has memory, and starts afresh whenever it gets no state. Write "
                "action, state = policy.predict(obs, state).",
                stacklevel=3,
            )


def _readings(task: Task[Any], observation: Array) -> Readings:
    return Readings(task.readings_in(observation.astype(float)))


def _start(task: Task[Any], law: Law, observation: Array) -> Any:
    return as_floats(law.start(task, _readings(task, observation)), float)


def _act(task: Task[Any], law: Law, observation: Array, state: Any) -> tuple[Array, Any]:
    readings = _readings(task, observation)
    state, command = law.act(task, state, readings)
    return action_for_command(task, command, readings).astype(jnp.float32), as_floats(state, float)


def _predict(state_layout: Layout, constants: tuple[Task[Any], Law], frame: Array) -> Array:
    """Return a row for each observation: the action, and the bits of the next state."""
    task, law = constants
    channels = len(task.observed)

    rows = frame.T
    observations, starts = rows[:channels], rows[channels] > 0
    on_columns = functools.partial(jax.vmap, in_axes=-1, out_axes=-1)

    def started(states: Any) -> Any:
        fresh = on_columns(functools.partial(_start, task, law))(observations)
        return select(starts, fresh, states)

    states = state_layout.unpack(rows[channels + 1 :].view(jnp.uint32))
    states = jax.lax.cond(starts.any(), started, lambda same: same, states)  # a start may be costly
    results = on_columns(functools.partial(_act, task, law))(observations, states)
    words: Array = pack(results)
    return words.T


def identify(env: Any) -> tuple[str, Simulator]:
    """Return the id and the simulator of an environment, however it was made."""
    if isinstance(env, str):
        return env, build(env, {})
    return attribute_of(env, "env_id"), attribute_of(env, "simulator")


def attribute_of(env: Any, name: str) -> Any:
    """Return an attribute of the environment within all wrappers, or of its first lane."""
    inner = getattr(env, "unwrapped", env)
    if hasattr(inner, name):
        return getattr(inner, name)
    with contextlib.suppress(AttributeError):
        if not hasattr(inner, "has_attr") or inner.has_attr(name):  # asking in vain ends a worker
            return inner.get_attr(name)[0]
    raise ValueError(f"{env!r} is neither an id nor an environment of windgym.")
