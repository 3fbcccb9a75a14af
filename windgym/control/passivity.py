"""Passivity-based control: a resistor and an inductor that the error drives, whose current is the
duty (Orozco Galaviz, 2020, chapter 4)."""

import jax.numpy as jnp

from windgym.control.duty_law import DutyLaw, as_duty
from windgym.control.feedback import Feedback
from windgym.core.tree import Scalar


class OneJunction(DutyLaw):
    """The two in series: I2 dd/dt = error - R3 d [4.4, 4.7], solved exactly over each period.

    It is a lag, not an integrator, so an error of R3 d remains.
    """

    R3: Scalar
    I2: Scalar

    def step(
        self, z: Scalar, error: Scalar, equivalent: Scalar, period: float
    ) -> tuple[Scalar, Scalar]:
        duty = as_duty(z - jnp.expm1(-self.R3 * period / self.I2) * (error / self.R3 - z))
        return duty, duty


class ZeroJunction(Feedback):
    """The two in parallel [4.3, 4.18], which is a PI law."""

    R3: Scalar
    I2: Scalar

    def direct(self, s: Scalar) -> Scalar:
        return 1 / self.R3 * s

    def rate(self, s: Scalar) -> Scalar:
        return 1 / self.I2 * s
