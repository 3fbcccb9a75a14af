"""An SB3 perceptron behind its wrappers, which may stack frames, as a law."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from windgym.control.law import Command, Law
from windgym.core.stored import require_finite
from windgym.core.tree import static
from windgym.physics.plant import Signals
from windgym.policies.adapted import Adapted
from windgym.policies.network import Network, layers_of
from windgym.policies.sb3_interface import is_sb3
from windgym.policies.transforms import Chain, FrameStack
from windgym.simulation.actions import action_for_outputs, command_for_action
from windgym.tasks.task import Task


class Stacked(Law):
    """Its state holds, for each stack, the frames before the present one."""

    network: Network
    chain: Callable[[], Chain] = static()
    """A function, since its sizes must not be traced and its arrays cannot be hashed."""

    def start(self, task: Task[Any], readings: Signals) -> list[Array]:
        return self._show(task.observe(readings), [], starting=True)[0]

    def act(self, task: Task[Any], state: Any, readings: Signals) -> tuple[Any, Command]:
        state, action = self.decide(task, state, readings)
        return state, command_for_action(task, action, readings)

    def decide(self, task: Task[Any], state: Any, readings: Signals) -> tuple[Any, Array]:
        """Return the next state and the model's own action, which the command may not give back."""
        state, shown = self._show(task.observe(readings), state, starting=False)
        return state, action_for_outputs(task, self.network.action(shown.ravel()))

    def _show(self, shown: Any, state: list[Array], *, starting: bool) -> tuple[list[Array], Array]:
        kept: list[Array] = []
        for transform in self.chain().observation:
            if not isinstance(transform, FrameStack):
                shown = transform.apply(shown[None])[0]
                continue
            padding = shown if transform.padding is None else jnp.float32(transform.padding)
            before = jnp.broadcast_to(padding, (transform.size - 1, *shown.shape))
            frames = jnp.concatenate([before if starting else state[len(kept)], shown[None]])
            kept.append(before if starting else frames[1:])
            places: Any = np.arange(frames.size).reshape(1, *frames.shape)
            shown = frames.ravel()[transform.apply(places)[0]]
        return kept, shown


def stacked_network(policy: Any) -> Stacked | None:
    """Return a model with its wrappers as a law, or None if it is no model of SB3."""
    if not (isinstance(policy, Adapted) and is_sb3(policy.policy_inside)):
        return None
    chain = policy.interface.chain
    require_finite(chain.to_list(), "wrappers")
    return Stacked(Network(layers_of(policy.policy_inside)), lambda: chain)
