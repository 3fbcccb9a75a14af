"""Laws for the duty of the yawing turbine's buck converter (Orozco Galaviz, 2020, chapter 4)."""

import abc

from windgym.control.duty_law import AroundEquivalent, Constant, Correcting, DutyLaw, Integrating
from windgym.control.feedback import (
    PI,
    BoundaryLayer,
    ImplicitRelay,
    ImplicitSuperTwisting,
    Relay,
    SuperTwisting,
)
from windgym.control.law import Command, Law
from windgym.control.passivity import OneJunction, zero_junction
from windgym.core.tree import Scalar, static
from windgym.physics.plant import Signals
from windgym.systems.yaw_buck.base_task import per_link_volt
from windgym.systems.yaw_buck.converter import YawBuckConverter
from windgym.systems.yaw_buck.furling import DEFAULT_YAW


class VoltageLoop(Law, abc.ABC):
    """A `DutyLaw` on the output's error. Its model is the ideal buck, d = V_ref/v_dc."""

    @property
    @abc.abstractmethod
    def loop(self) -> DutyLaw: ...

    def sampled(self, task: YawBuckConverter, readings: Signals) -> DutyLaw:
        """Return the loop, for a law that needs to know the period and the plant."""
        return self.loop

    def start(self, task: YawBuckConverter, readings: Signals) -> Scalar:
        return self.sampled(task, readings).start(readings["d"])

    def act(
        self, task: YawBuckConverter, state: Scalar, readings: Signals
    ) -> tuple[Scalar, Command]:
        ideal = per_link_volt(readings["V_ref"], readings)
        state, duty = task.regulate(self.sampled(task, readings), state, readings["e"], ideal)
        return state, (duty,)


class Passivity(VoltageLoop):
    """The thesis's main result. `yaw` names the yaw law that runs beside it."""

    R3: Scalar
    I2: Scalar
    yaw: str = static(default=DEFAULT_YAW)

    @property
    def loop(self) -> DutyLaw:
        return OneJunction(self.R3, self.I2)

    def retask(self, task: YawBuckConverter) -> YawBuckConverter:
        return task if task.yaw == self.yaw else task.replace(yaw=self.yaw)


class ZeroJunction(VoltageLoop):
    R3: Scalar
    I2: Scalar

    @property
    def loop(self) -> DutyLaw:
        return zero_junction(self.R3, self.I2)


class VoltagePI(VoltageLoop):
    kp: Scalar
    ki: Scalar

    @property
    def loop(self) -> DutyLaw:
        return Integrating(PI(self.kp, self.ki))


class VoltageRelay(VoltageLoop):
    """A relay around the ideal buck's duty. With no gain it is pure feed-forward."""

    gain: Scalar

    @property
    def loop(self) -> DutyLaw:
        return AroundEquivalent(Relay(self.gain))


class VoltageSuperTwisting(VoltageLoop):
    k1: Scalar
    k2: Scalar

    @property
    def loop(self) -> DutyLaw:
        return Integrating(SuperTwisting(self.k1, self.k2))


class VoltageImplicitRelay(VoltageRelay):
    """`ImplicitRelay` around the ideal buck's duty. `caution` multiplies its input gain."""

    caution: Scalar = 1.0

    def sampled(self, task: YawBuckConverter, readings: Signals) -> DutyLaw:
        b = self.caution * _input_gain(task, readings)
        return AroundEquivalent(ImplicitRelay(self.gain, b, task.control_period))


class VoltageImplicitSuperTwisting(VoltageSuperTwisting):
    """`ImplicitSuperTwisting` around the ideal buck's duty. `caution` multiplies its input gain."""

    caution: Scalar = 1.0

    def sampled(self, task: YawBuckConverter, readings: Signals) -> DutyLaw:
        b = self.caution * _input_gain(task, readings)
        return Correcting(ImplicitSuperTwisting(self.k1, self.k2, b, task.control_period))


class VoltageBoundaryLayer(VoltageLoop):
    """Up to `gain` around the ideal buck's duty, within a layer of `width` V."""

    gain: Scalar
    width: Scalar
    slope: Scalar

    @property
    def loop(self) -> DutyLaw:
        return Correcting(BoundaryLayer(self.gain, self.width, self.slope))


class FixedDuty(VoltageLoop):
    duty: Scalar

    @property
    def loop(self) -> DutyLaw:
        return Constant(self.duty)


def _input_gain(task: YawBuckConverter, readings: Signals) -> Scalar:
    """Return how fast the duty moves the error that `regulate` passes on, in V/s."""
    return task.plant.R_L / per_link_volt(task.plant.L_1 * task.link_scale, readings)
