"""The Gymnasium spaces of a task."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete

from windgym.tasks.parts import OBSERVATION_BOUND
from windgym.tasks.task import Task

SCALES = "scales"


def observation_space(task: Task[Any]) -> Box:
    return Box(-OBSERVATION_BOUND, OBSERVATION_BOUND, (len(task.observed),), np.float32)


def action_space(task: Task[Any]) -> Box | Discrete:
    if task.choices:
        return Discrete(len(task.choices))
    return Box(-1.0, 1.0, (len(task.commands),), np.float32)


def meaning(task: Task[Any]) -> dict[str, Any]:
    """Return, as plain data, all that decides what an observation or an action means."""
    scales: list[Any] = [(c.offset, c.scale) for c in task.observed] + [
        (c.low, c.high) for c in task.commands
    ]
    scales += task.choices
    return {
        "observation": [channel.name for channel in task.observed],
        "action": task.action,
        "control_period": task.control_period,
        SCALES: [float(f"{float(value):.6g}") for entry in scales for value in entry],
    }


def marked_spaces(
    env_id: str, options: Mapping[str, Any], task: Task[Any]
) -> tuple[Box, Box | Discrete]:
    """Return both spaces, marked with where they were made. SB3 keeps them in a model's zip."""
    both = observation_space(task), action_space(task)
    for space in both:
        vars(space)["windgym"] = {"env": env_id, "options": dict(options), "meaning": meaning(task)}
    return both


def mark_of(space: Any) -> Mapping[str, Any] | None:
    return getattr(space, "windgym", None)
