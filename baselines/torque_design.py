"""The design of super-twisting in a `SpeedLoop`, for any `TorqueTask`."""

import abc
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp

from windgym.control.design.algorithms import SuperTwistingGains
from windgym.control.design.sliding_modes import SlidingLoop, SlidingModes
from windgym.control.law import Command
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.tasks.torque_control import Rotor, TorqueTask

_REGION = 0.03  # of the highest speed


class SpeedByTorque(SlidingModes, abc.ABC):
    """A subclass gives `rates` for a generator that brakes with the commanded torque at once.

    Attributes:
        speed: the state that the law reads as the rotor's speed.
    """

    speed: str

    @abc.abstractmethod
    def rates(self, plant: Any, x: Any, command: Command, d: Any) -> Any: ...

    def loops(self, task: TorqueTask) -> Sequence[SlidingLoop]:
        def excess(now: Signals) -> Scalar:
            return now[self.speed] - task.speed_reference(now["wind"])

        highest = max(float(task.speed_reference(wind)) for wind in range(1, 26))
        return [SlidingLoop("e", excess, self.speed, _REGION * highest, SuperTwistingGains())]

    def command(self, task: TorqueTask, signals: Signals, outputs: Command) -> Command:
        rotor = _rotor(task, signals)
        return task.torque_command(rotor.optimal_torque + outputs[0], signals)

    def limit(self, task: TorqueTask, command: Command, signals: Signals) -> Command:
        low, high = (task.torque_command(T, signals) for T in (0, _rotor(task, signals).max_torque))
        return tuple(map(jnp.clip, command, low, high))


def _rotor(task: TorqueTask, signals: Signals) -> Rotor:
    """Only its power, which is not used here, needs the means over a period."""
    return task.rotor({"acceleration": 0.0, "Pe": 0.0} | signals)
