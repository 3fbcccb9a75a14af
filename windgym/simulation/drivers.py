"""Policies that cannot be compiled: Python decides at each step, and a stand-in law applies it."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from windgym.control.law import Command, Law, Readings
from windgym.physics.plant import Signals
from windgym.simulation import actions
from windgym.tasks.task import Task

Driver = Callable[[NDArray[np.float32], dict[str, NDArray[Any]], NDArray[np.bool_]], Any]
"""Python code in the loop: from the observations, the readings and which episodes still run, it
makes the state that the law holds for the next step."""


class GivenCommand(Law):
    """Applies the command that a driver has put in its state."""

    def start(self, task: Task[Any], readings: Signals) -> Any:
        return jnp.zeros(len(task.commands))

    def act(self, task: Task[Any], state: Any, readings: Signals) -> tuple[Any, Command]:
        return state, tuple(state)


class GivenAction(GivenCommand):
    """Applies the action that a driver has put in its state."""

    def start(self, task: Task[Any], readings: Signals) -> Any:
        return jnp.zeros(task.action_size)

    def act(self, task: Task[Any], state: Any, readings: Signals) -> tuple[Any, Command]:
        return state, actions.command_for_action(task, state, readings)


def predictor(policy: Any, task: Task[Any]) -> Driver:
    """Drive with SB3's `predict`, on the whole batch, carrying its state along."""
    state, starting = None, True

    def drive(observations: NDArray[np.float32], readings: Any, running: Any) -> Any:
        nonlocal state, starting
        starts = np.full(len(observations), starting)
        given, state = policy.predict(
            observations, state=state, episode_start=starts, deterministic=True
        )
        starting = False
        return actions.action_check(task, len(observations))(given)

    return drive


def function(policy: Callable[[Any], Any], task: Task[Any]) -> Driver:
    """Drive with a function of one observation. Episodes interleave, so it must keep no state."""
    checked = actions.action_check(task)

    def drive(observations: NDArray[np.float32], readings: Any, running: Any) -> Any:
        taken = np.zeros((len(observations), task.action_size), np.float32)
        for lane in np.flatnonzero(running):
            taken[lane] = checked(policy(observations[lane].copy()))
        return taken

    return drive


def python_law(law: Law, task: Task[Any]) -> Driver:
    """Drive with a law written in plain Python or NumPy, with one state per episode."""
    states: dict[int, Any] = {}

    def drive(observations: Any, readings: dict[str, NDArray[Any]], running: Any) -> Any:
        commands = np.zeros((len(observations), len(task.commands)), np.float32)
        for lane in np.flatnonzero(running).tolist():
            own = Readings({name: float(values[lane]) for name, values in readings.items()})
            state = states[lane] if lane in states else law.start(task, own)
            states[lane], command = law.act(task, state, own)
            commands[lane] = actions.checked_action(command, commands.shape[1:], what="command")
        return commands

    return drive


def random_actions(seed: int, task: Task[Any]) -> Driver:
    """Drive with uniform noise: the floor from which learning starts."""
    generator = np.random.default_rng(seed)

    def drive(observations: Any, readings: Any, running: Any) -> Any:
        return actions.random_actions(task, generator, len(observations))

    return drive
