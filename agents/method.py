"""What a way of learning in JAX gives to `train_in_jax`, and what all of them need."""

import abc
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

import jax
import numpy as np
from jax import Array

from windgym.physics.plant import Signals
from windgym.policies.network import Network
from windgym.simulation.metric_totals import gather_step
from windgym.simulation.simulator import Outcome, Simulator, State

S = TypeVar("S")

Logs = Mapping[int, Mapping[str, Any]]
"""Figures for TensorBoard, by the number of updates made."""


class Method(abc.ABC, Generic[S]):
    """Its state `S` is a pytree of all that a run needs to go on, with `learner.weights` in it.

    Its random numbers follow from the seed and the update alone, so a resumed run is the same run.
    `test` is called from another thread, while `advance` runs.
    """

    stages_per_test = 1

    def __init__(self, simulator: Simulator, seed: int, steps: int, steps_per_update: int) -> None:
        self.simulator: Simulator = jax.device_put(simulator)  # or each call would copy its numbers
        self.episode_steps, self._seed = int(simulator.steps), seed
        self.steps_per_update, self.updates = steps_per_update, -(-steps // steps_per_update)

    @abc.abstractmethod
    def start(self) -> S:
        """Return the state before the first update."""

    @abc.abstractmethod
    def advance(self, state: S, updates: range) -> tuple[S, Logs]:
        """Make these updates."""

    @abc.abstractmethod
    def test(self, state: S) -> float:
        """Return `compare`'s reward, always on the same training episodes and without exploring."""

    @abc.abstractmethod
    def agent(self, state: S, weights: Any) -> Network:
        """Return the network with these weights, in NumPy."""

    def random(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, stream])


def is_within(simulator: Simulator, state: State) -> Array:
    """Return whether the next step still lies within the episode's time."""
    return state.now.tick < simulator.steps * simulator.task.ticks  # type: ignore[no-any-return]


def scored(simulator: Simulator, totals: Signals, before: State, outcome: Outcome) -> Signals:
    """Return a test's totals with one more step."""
    reward = outcome.reward.astype(np.float32)
    return gather_step(totals, reward, outcome.scored & is_within(simulator, before))


def no_totals(lanes: int) -> Signals:
    nothing: Any = np.zeros(lanes, np.float32)
    return gather_step({}, nothing, nothing > 0)
