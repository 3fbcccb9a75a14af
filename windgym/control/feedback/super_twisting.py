"""The super-twisting algorithm."""

import jax.numpy as jnp

from windgym.control.feedback.interface import Feedback
from windgym.core.numerics import safe_sqrt, signed_sqrt
from windgym.core.tree import Scalar


class SuperTwisting(Feedback):
    """Second-order sliding mode with a continuous output (Evangelista, 2012, equation 7.24).

    Sampled every T with input gain b, its error oscillates with amplitude near (b k1 T / 2)^2.
    """

    k1: Scalar
    """Gain on sqrt(|s|) sign(s)."""
    k2: Scalar
    """Gain on the integrated sign(s)."""

    def direct(self, s: Scalar) -> Scalar:
        return self.k1 * signed_sqrt(s)

    def rate(self, s: Scalar) -> Scalar:
        return self.k2 * jnp.sign(s)

    def implicit(self, b: Scalar, period: Scalar) -> Feedback:
        return ImplicitSuperTwisting(self.k1, self.k2, b, period)


class ImplicitSuperTwisting(SuperTwisting):
    """The form of Seeber and Andritsch (2025), Automatica 173, 112027."""

    b: Scalar
    period: Scalar

    def direct(self, s: Scalar) -> Scalar:
        b, T = self.b, self.period
        lam = b * self.k2 - (b * self.k1) ** 2 / 4
        # This is 2 lam T / b + k1 sqrt(|s| - lam T^2), without the cancellation of its terms.
        half_step, excess = b * self.k1 * T / 2, jnp.abs(s) - b * self.k2 * T**2
        root = safe_sqrt(jnp.abs(s) - lam * T**2)
        far = 2 * self.k2 * T + self.k1 * excess / (root + half_step)
        return jnp.where(excess > 0, far * jnp.sign(s), 2 * s / (b * T))

    def rate(self, s: Scalar) -> Scalar:
        return jnp.clip(s / (self.b * self.period**2), -self.k2, self.k2)
