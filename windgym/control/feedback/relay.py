"""First-order sliding mode."""

import jax.numpy as jnp

from windgym.control.feedback.interface import Feedback
from windgym.core.tree import Scalar


class Relay(Feedback):
    """First-order sliding mode: gain sign(s). Its output jumps by twice the gain."""

    integrates = False

    gain: Scalar

    def direct(self, s: Scalar) -> Scalar:
        return self.gain * jnp.sign(s)

    def rate(self, s: Scalar) -> Scalar:
        return 0.0

    def implicit(self, b: Scalar, period: Scalar) -> Feedback:
        return ImplicitRelay(self.gain, b, period)


class ImplicitRelay(Relay):
    """The relay's output is whatever within its range brings the error to zero in one period."""

    b: Scalar
    period: Scalar

    def direct(self, s: Scalar) -> Scalar:
        return jnp.clip(s / (self.b * self.period), -self.gain, self.gain)
