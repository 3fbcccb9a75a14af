"""What stands between an environment and a network: memory, and a baseline to correct."""

import itertools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from windgym.control.law import Command, Law
from windgym.core.tree import static
from windgym.physics.plant import Signals
from windgym.policies.network import Network
from windgym.simulation.actions import action_for_command, command_for_outputs
from windgym.tasks.task import Task

DIRECT = "direct"
_SLOWING = 4.0  # each average of the past is this much slower than the one before
_CORRELATION_STEPS = np.array([32, 256], np.float32)[:, None, None]
_TINY = 1e-16  # keeps a correlation at 0 while nothing changes


class Seen(NamedTuple):
    """An augmentation's state.

    Attributes:
        features: the network's input.
        offset: the baseline's action, to which the network's output is added.
        last, products: the correlated channels, and running averages of their changes' products.
    """

    features: Array
    offset: Array
    averages: Array
    last: Array
    products: Array
    base: Any


class Augmentation(Law):
    """As a law, it acts as its agent would with a network that gives zeros.

    Attributes:
        base: the baseline. Its action follows the observation among the features.
        memory: the number of running averages of the observation, over 1, 4, 16, ... steps. The
            observation's distances from them are the next features.
        correlate: channels. The running correlations between their changes come last. They show
            what no average can, such as the side of its peak on which a rotor runs.
        direct: whether the baseline's action and its correction are those of `action="direct"`,
            whatever the environment's mode. The agent can then command all that the baseline can.
    """

    base: Law | None = None
    memory: int = static(default=0)
    correlate: tuple[str, ...] = static(default=())
    direct: bool = static(default=False)

    def features(self, task: Task[Any]) -> int:
        offsets = 0 if self.base is None else len(task.commands)
        correlations = len(_CORRELATION_STEPS) * math.comb(len(self.correlate), 2)
        return len(task.observed) * (1 + self.memory) + offsets + correlations

    def start(self, task: Task[Any], readings: Signals) -> Seen:
        observation, count = task.observe(readings), len(self.correlate)
        return Seen(
            jnp.zeros(self.features(task), jnp.float32),
            jnp.zeros(task.network_outputs, jnp.float32),
            jnp.tile(observation, (self.memory, 1)),
            self._correlated(task, observation),
            jnp.zeros((len(_CORRELATION_STEPS), count, count), jnp.float32),
            () if self.base is None else self.base.start(task, readings),
        )

    def see(self, task: Task[Any], state: Seen, readings: Signals) -> Seen:
        observation = task.observe(readings)
        features, offset, base = [observation], state.offset, state.base
        if self.base is not None:
            base, command = self.base.act(task, base, readings)
            offset = action_for_command(self._acting(task), command, readings)
            features.append(offset)
        distances = observation - state.averages
        averages = state.averages + distances * _SLOWING ** -np.c_[: self.memory].astype(np.float32)
        last, products = self._correlated(task, observation), state.products
        features.append(distances.ravel())
        if self.correlate:
            change = last - state.last
            products += (jnp.outer(change, change) - products) / _CORRELATION_STEPS
            features += (
                products[:, i, j] * jax.lax.rsqrt(products[:, i, i] * products[:, j, j] + _TINY)
                for i, j in itertools.combinations(range(len(last)), 2)
            )
        return Seen(jnp.concatenate(features), offset, averages, last, products, base)

    def act(self, task: Task[Any], state: Seen, readings: Signals) -> tuple[Seen, Command]:
        seen = self.see(task, state, readings)
        return seen, self.command(task, seen.offset, readings)

    def command(self, task: Task[Any], outputs: Array, readings: Signals) -> Command:
        return command_for_outputs(self._acting(task), outputs, readings)

    def retask(self, task: Any) -> Any:
        return task if self.base is None else self.base.retask(task)

    def _acting(self, task: Task[Any]) -> Task[Any]:
        return task.replace(action=DIRECT) if self.direct else task

    def _correlated(self, task: Task[Any], observation: Array) -> Array:
        names = [channel.name for channel in task.observed]
        chosen = [observation[names.index(name)] for name in self.correlate]
        return jnp.array(chosen, observation.dtype)


class AugmentedNetwork(Network):
    """A network in its augmentation."""

    augmentation: Augmentation = Augmentation()

    def start(self, task: Task[Any], readings: Signals) -> Seen:
        return self.augmentation.start(task, readings)

    def act(self, task: Task[Any], state: Seen, readings: Signals) -> tuple[Seen, Command]:
        seen = self.augmentation.see(task, state, readings)
        return seen, self.augmentation.command(
            task, seen.offset + self.action(seen.features), readings
        )

    def retask(self, task: Any) -> Any:
        return self.augmentation.retask(task)
