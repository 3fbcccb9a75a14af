"""Algorithms for the main current. Their gains are for the thesis's motor, and follow another's."""

from collections.abc import Sequence

from windgym.control.feedback import (
    PI,
    Algorithm,
    BoundaryLayer,
    Feedback,
    Loop,
    Relay,
    SuperTwisting,
)
from windgym.core.tree import Scalar
from windgym.systems.motor.base_task import MotorTask
from windgym.systems.motor.cascade import super_twisting_loop


class CurrentPI(Algorithm):
    """In V/A and V/(A s)."""

    current_kp: Scalar
    current_ki: Scalar

    def feedbacks(self, task: MotorTask, loops: Sequence[Loop], period: float) -> list[Feedback]:
        scale = task.plant.leakage_scale
        return [PI(self.current_kp * scale, self.current_ki * scale)]


class FullRelay(Algorithm):
    """A first-order sliding mode that switches the whole voltage."""

    def feedbacks(self, task: MotorTask, loops: Sequence[Loop], period: float) -> list[Feedback]:
        return [Relay(task.plant.v0)]


class Undamped(Algorithm):
    """Super-twisting: al1 weighs the error's root, and al2 its integrated sign."""

    al1: Scalar
    al2: Scalar

    def feedbacks(self, task: MotorTask, loops: Sequence[Loop], period: float) -> list[Feedback]:
        damped = super_twisting_loop(task.plant, self.al1, self.al2, al3=0.0)
        return [SuperTwisting(damped.k1, damped.k2)]


class Damped(Undamped):
    """The thesis's loop [5.3.7], which adds al3 times the error."""

    al3: Scalar

    def feedbacks(self, task: MotorTask, loops: Sequence[Loop], period: float) -> list[Feedback]:
        return [super_twisting_loop(task.plant, self.al1, self.al2, self.al3)]


class IntegralSurface(Algorithm):
    """Up to `gain` times v0, within a layer of `width` A; see `BoundaryLayer`."""

    gain: Scalar
    width: Scalar
    slope: Scalar

    def feedbacks(self, task: MotorTask, loops: Sequence[Loop], period: float) -> list[Feedback]:
        motor = task.plant
        return [BoundaryLayer(self.gain * motor.v0, self.width * motor.current_scale, self.slope)]
