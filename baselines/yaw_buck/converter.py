"""Laws for the duty of the yawing turbine's buck converter (Orozco Galaviz, 2020, chapter 4)."""

from dataclasses import field
from typing import Any

from windgym.control.duty_law import DutyLaw, Integrating
from windgym.control.law import Command, Law
from windgym.control.parts import PART
from windgym.core.tree import Scalar, static
from windgym.physics.plant import Signals
from windgym.systems.yaw_buck.base_task import per_link_volt
from windgym.systems.yaw_buck.converter import YawBuckConverter
from windgym.systems.yaw_buck.furling import DEFAULT_YAW


class VoltageLaw(Law):
    """A `DutyLaw` that needs no model, on the output's error."""

    algorithm: Any = field(metadata=PART)

    @property
    def duty_law(self) -> DutyLaw:
        law: DutyLaw = self.algorithm
        return law

    def start(self, task: YawBuckConverter, readings: Signals) -> Scalar:
        return self.duty_law.start(readings["d"])

    def act(
        self, task: YawBuckConverter, state: Scalar, readings: Signals
    ) -> tuple[Scalar, Command]:
        state, duty = task.regulate(self.duty_law, state, readings["e"], equivalent=0.0)
        return state, (duty,)


class ModelFree(VoltageLaw):
    """A feedback whose integrator carries the whole duty."""

    @property
    def duty_law(self) -> DutyLaw:
        return Integrating(self.algorithm)


class ScheduledDuty(Law):
    """No feedback: `factor` times the duty that would give the set point from the first link."""

    factor: Scalar = 1.0

    def start(self, task: YawBuckConverter, readings: Signals) -> Scalar:
        return per_link_volt(1.0, readings)

    def act(
        self, task: YawBuckConverter, state: Scalar, readings: Signals
    ) -> tuple[Scalar, Command]:
        return state, (self.factor * state * readings["V_ref"],)


class WithYawLaw(VoltageLaw):
    """`yaw` names the yaw law that runs beside it."""

    yaw: str = static(default=DEFAULT_YAW)

    def retask(self, task: YawBuckConverter) -> YawBuckConverter:
        return task if task.yaw == self.yaw else task.replace(yaw=self.yaw)
