"""Any policy with SB3's `predict`, behind the wrappers that it was made for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from windgym.adapters.policy import StateWatch
from windgym.policies.interface import Interface
from windgym.policies.sb3_interface import (
    check_bounds,
    check_shapes,
    interface_behind,
    interface_of,
    is_sb3,
    progress_of,
)
from windgym.policies.transforms import FrameStack, Normalisation
from windgym.policies.wrappers import Wrappers
from windgym.simulation.simulator import Simulator


class Adapted:
    """Takes an environment's own observations, and gives its own actions.

    Its other attributes are those of the policy inside.
    """

    def __init__(self, policy: Any, interface: Interface) -> None:
        self.policy_inside = policy
        self._interface, self._progress = interface, progress_of(policy)
        self._watch = StateWatch(interface.chain.has(FrameStack))

    @property
    def interface(self) -> Interface:
        """A model that learns further is made for the environment in which it does."""
        if (progress := progress_of(self.policy_inside)) != self._progress:
            self._interface, self._progress = interface_of(self.policy_inside), progress
        return self._interface

    def __getattr__(self, name: str) -> Any:
        return _delegated(self, name)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Any, Any]:
        """Return the action and the next state. Pass that state to the next call."""
        self._watch.notice(state, episode_start)
        chain, rows = self.interface.chain, np.atleast_2d(np.asarray(observation, np.float32))
        starts = np.zeros(len(rows), bool)
        starts[:] = state is None or (episode_start is not None and episode_start)
        frames, inner = state or ((), None)
        shown, frames = chain.show(rows, frames, starts)
        action, inner = self.policy_inside.predict(
            shown, state=inner, episode_start=starts, deterministic=deterministic
        )
        if chain.action is not None:
            action = chain.action.apply(action)
        return action if np.ndim(observation) > 1 else action[0], (frames, inner)


class InWrappers:
    """A policy for the bare environment that acts in a wrapped one, by undoing its wrappers.

    It follows their statistics as they change. Its other attributes are those of the policy inside.
    `read` tells for each channel of the environment whether the policy reads it.
    """

    def __init__(self, policy: Any, env: Any, wrappers: Wrappers, read: Sequence[bool]) -> None:
        self.policy_inside, self._wrappers, self._read = policy, wrappers, np.array(read)
        self._shape = wrappers.chain().shape(len(read))
        self._env = env

    def __getattr__(self, name: str) -> Any:
        return _delegated(self, name)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        """Return the action and the next state. Pass that state to the next call."""
        shape = np.shape(observation)
        if self._shape not in (shape, shape[1:]):
            raise ValueError(f"The observation must have shape {self._shape}, not {shape}.")
        shown = np.asarray(observation, np.float32).reshape(-1, *self._shape)
        chain = self._wrappers.chain(each_lane=len(shown) > 1)
        raw = chain.raw(shown, len(self._read), getattr(self._env, "old_obs", None))[:, self._read]
        action, state = self.policy_inside.predict(raw, state, episode_start, deterministic)
        if chain.action is not None:
            action = chain.action.undo(action).astype(np.float32)
        return action[0] if shape == self._shape else action, state


def adapted(given: Any, env_id: str | None, simulator: Simulator | None) -> Adapted:
    """Return a model behind its wrappers, or refuse it if it does not suit the simulator.

    `given` is anything with SB3's `predict`, or a pair of that and an environment like the one in
    which it learned. Without a simulator it is held against the one that it names.
    """
    model, *stated = given if isinstance(given, tuple) else (given,)
    outer = None
    while isinstance(model, Adapted | InWrappers):
        outer, model = model, model.policy_inside
    if stated:
        interface = interface_behind(model, *stated)
    elif isinstance(outer, Adapted):
        interface = outer.interface
    else:
        interface = interface_of(model) if is_sb3(model) else Interface()
    chain = interface.chain.checked()
    if env_id and simulator:
        simulator = interface.fitted(simulator)
        interface.check(env_id, simulator.task)
    if simulator := simulator or interface.simulator_if_any():
        check_shapes(model, chain, simulator.task)
    if is_sb3(model):
        check_bounds(model, chain)
    return Adapted(model, interface)


def acting_in(env: Any, policy: Any, read: Sequence[bool]) -> Any:
    """Return a policy for the bare environment as one for `env`, which may be wrapped or an id.

    An `Adapted` one sheds its wrappers where `env` has the same and they keep no statistics.
    """
    wrappers = Wrappers(env)
    chain = wrappers.chain()
    if all(read):
        same = isinstance(policy, Adapted) and policy.interface.chain.to_list() == chain.to_list()
        if same and not chain.has(Normalisation):
            return policy.policy_inside
        if chain.is_empty:
            return policy
    return InWrappers(policy, env, wrappers, read)


def _delegated(outer: Any, name: str) -> Any:
    if name.startswith("__") or name == "policy_inside":  # unpickling asks before there is any
        raise AttributeError(name)
    return getattr(outer.policy_inside, name)
