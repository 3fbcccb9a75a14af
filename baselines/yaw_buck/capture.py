"""Laws that capture power with the yawing turbine: a link voltage, an inner loop and a yaw law."""

import dataclasses
from dataclasses import field
from typing import Any

from windgym.control.duty_law import Constant, Correcting, Integrating
from windgym.control.feedback import Algorithm, Feedback, Loop
from windgym.control.law import Command, Law
from windgym.control.parts import PART
from windgym.control.passivity import OneJunction
from windgym.control.perturb_observe import Climb, PerturbObserve
from windgym.core.tree import Scalar, static
from windgym.physics.plant import Signals
from windgym.systems.yaw_buck.capture import RegulatedOutput, YawBuckPowerCapture
from windgym.systems.yaw_buck.furling import DEFAULT_YAW, YAW_GAIN, yaw_rate


class Supervisor(Law):
    """Steers by the yaw law that `yaw` names, and leaves the link's reference where it is.

    It turns away from `onset` times the rated wind on, so above 1 it risks an overload.
    """

    yaw: str = static(default=DEFAULT_YAW)
    yaw_gain: Scalar = YAW_GAIN
    onset: Scalar = 1.0

    def link(self, task: YawBuckPowerCapture, state: Any, readings: Signals) -> tuple[Any, Scalar]:
        """Return the next state and the link's reference."""
        return state, readings["v_dc_ref"]

    def act(self, task: YawBuckPowerCapture, state: Any, readings: Signals) -> tuple[Any, Command]:
        state, v_dc_ref = self.link(task, state, readings)
        plant = task.plant.replace(v_n=self.onset * task.plant.v_n)
        rate = yaw_rate(self.yaw, plant, readings, task.control_period, self.yaw_gain)
        return state, (v_dc_ref, rate)


class Ratio(Supervisor):
    """A link voltage in proportion to the generator's speed: `factor` times the task's ratio."""

    factor: Scalar = 1.0

    def link(self, task: YawBuckPowerCapture, state: Any, readings: Signals) -> tuple[Any, Scalar]:
        return state, self.factor * task.ratio_voltage(readings)


class RatioOverLoop(Ratio):
    """Any algorithm is the link's inner loop, around the duty that balances the link."""

    algorithm: Algorithm = field(metadata=PART, kw_only=True)

    def retask(self, task: YawBuckPowerCapture) -> YawBuckPowerCapture:
        at_rest = Loop(error=0.0, input_gain=task.link_gain)
        (feedback,) = self.algorithm.feedbacks(task, [at_rest], task.tick_period)
        return task.replace(inner=Correcting(feedback))


class RatioOverIntegrator(Ratio):
    """A feedback whose integrator carries the whole duty is the link's inner loop."""

    algorithm: Feedback = field(metadata=PART, kw_only=True)

    def retask(self, task: YawBuckPowerCapture) -> YawBuckPowerCapture:
        return task.replace(inner=Integrating(self.algorithm))


class PerturbObserveLink(Supervisor):
    """The link's reference climbs by `step` volts every `interval` seconds."""

    step: Scalar = 1.0
    interval: Scalar = 0.5

    def start(self, task: YawBuckPowerCapture, readings: Signals) -> Climb:
        return self._climber(task).start(readings["v_dc_ref"])

    def link(
        self, task: YawBuckPowerCapture, state: Climb, readings: Signals
    ) -> tuple[Climb, Scalar]:
        link, period = task.commands[0], task.control_period
        climb = self._climber(task).update(state, readings["P_load"], period, link.low, link.high)
        return climb, climb.reference

    def _climber(self, task: YawBuckPowerCapture) -> PerturbObserve:
        return PerturbObserve(self.step * task.link_scale, self.interval, window=0.0)


class OpenLoop(Supervisor):
    """A fixed duty in place of the link loop."""

    duty: Scalar = 0.63

    def retask(self, task: YawBuckPowerCapture) -> YawBuckPowerCapture:
        return task.replace(inner=Constant(self.duty))


class PassivityCascade(Supervisor):
    """The thesis's scheme, which holds the output voltage instead of seeking power."""

    R3: Scalar = 1.0
    I2: Scalar = 0.003

    def retask(self, task: YawBuckPowerCapture) -> RegulatedOutput:
        fields = {field.name: getattr(task, field.name) for field in dataclasses.fields(task)}
        return RegulatedOutput(**fields).replace(inner=OneJunction(self.R3, self.I2))
