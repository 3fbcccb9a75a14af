"""What stands between an environment and a network: memory, and a baseline to correct."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from windgym.benchmark.network import Network
from windgym.plants.plant import Signals
from windgym.simulation.law import Law
from windgym.simulation.simulator import action_for_command, command_for_action
from windgym.tasks.task import Command, Task
from windgym.tree import static

_SLOWING = 4.0  # each average of the past is this much slower than the one before


class Seen(NamedTuple):
    """A harness's state.

    Attributes:
        features: the network's input.
        offset: the baseline's action, to which the network's output is added.
    """

    features: Array
    offset: Array
    averages: Array
    base: Any


class Harness(Law):
    """As a law, it acts as its agent would with a network that gives zeros.

    Attributes:
        base: the baseline. Its action follows the observation among the features.
        memory: the number of running averages of the observation, over 1, 4, 16, ... steps. The
            observation's distances from them are the last features.
    """

    base: Law | None = None
    memory: int = static(default=0)

    def features(self, task: Task[Any]) -> int:
        offsets = 0 if self.base is None else len(task.commands)
        return len(task.observed) * (1 + self.memory) + offsets

    def start(self, task: Task[Any], readings: Signals) -> Seen:
        return Seen(
            jnp.zeros(self.features(task), jnp.float32),
            jnp.zeros(len(task.commands), jnp.float32),
            jnp.tile(task.observe(readings), (self.memory, 1)),
            () if self.base is None else self.base.start(task, readings),
        )

    def see(self, task: Task[Any], state: Seen, readings: Signals) -> Seen:
        observation = task.observe(readings)
        features, offset, base = [observation], state.offset, state.base
        if self.base is not None:
            base, command = self.base.act(task, base, readings)
            offset = action_for_command(task, command, readings)
            features.append(offset)
        distances = observation - state.averages
        averages = state.averages + distances * _SLOWING ** -np.c_[: self.memory].astype(np.float32)
        return Seen(jnp.concatenate([*features, distances.ravel()]), offset, averages, base)

    def act(self, task: Task[Any], state: Seen, readings: Signals) -> tuple[Seen, Command]:
        seen = self.see(task, state, readings)
        return seen, command_for_action(task, seen.offset, readings)

    def retask(self, task: Any) -> Any:
        return task if self.base is None else self.base.retask(task)


class Harnessed(Network):
    """A network in its harness. It acts within the environment's own action space."""

    harness: Harness = Harness()

    def start(self, task: Task[Any], readings: Signals) -> Seen:
        return self.harness.start(task, readings)

    def act(self, task: Task[Any], state: Seen, readings: Signals) -> tuple[Seen, Command]:
        seen = self.harness.see(task, state, readings)
        return seen, command_for_action(task, seen.offset + self.action(seen.features), readings)

    def retask(self, task: Any) -> Any:
        return self.harness.retask(task)
