"""The Gymnasium spaces of a task."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from windgym.tasks.parts import OBSERVATION_BOUND
from windgym.tasks.task import Task


def observation_space(task: Task[Any]) -> Box:
    return Box(-OBSERVATION_BOUND, OBSERVATION_BOUND, (len(task.observed),), np.float32)


def action_space(task: Task[Any]) -> Box:
    return Box(-1.0, 1.0, (len(task.commands),), np.float32)
