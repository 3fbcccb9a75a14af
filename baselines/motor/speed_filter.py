"""A filter of the motor's speed that does not lag, in front of any of its laws."""

from typing import Any

import jax.numpy as jnp

from windgym.control.feedback import PI
from windgym.control.law import Around, Command, Readings
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.systems.motor.base_task import MotorTask
from windgym.systems.motor.observers.load import LoadEstimate, LoadObserver
from windgym.systems.motor.plant import THESIS_MOTOR


class ObservedSpeed(Around):
    """The law gets the speed of a linear load observer in place of the sensor's.

    The estimated torque drives that copy of the shaft, so it follows the ripple of the speed
    without the sensor's noise and without a filter's lag.

    Attributes:
        bandwidth: the observer's double pole, in rad/s.
        horizon: how far ahead the estimated acceleration is taken against a delay, in s.
    """

    bandwidth: Scalar
    horizon: Scalar

    def start(self, task: MotorTask, readings: Signals) -> tuple[LoadEstimate, Any]:
        return LoadEstimate(readings["w"], readings["Teh"]), self.law.start(task, readings)

    def act(self, task: MotorTask, state: Any, readings: Signals) -> tuple[Any, Command]:
        (shaft, law_state), motor, period = state, task.plant, task.control_period
        pole = -jnp.expm1(-self.bandwidth * period) / period
        observer = LoadObserver(PI(2 * pole, THESIS_MOTOR.J * pole**2))
        shaft = observer.update(motor, shaft, readings["w"], readings["Teh"], period)
        acceleration = (readings["Teh"] - shaft.load_torque) / motor.J
        ahead = shaft.w + (self.horizon - period) * acceleration  # `shaft` is one period on
        z1 = readings["z1"] + (ahead - readings["w"]) - self.horizon * readings["dw_ref"]
        law_state, command = self.law.act(task, law_state, Readings(readings | {"z1": z1}))
        return (shaft, law_state), command

    def estimates(self, state: Any) -> Signals:
        return self.law.estimates(state[1])
