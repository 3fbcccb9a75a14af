"""Feedback laws of the form  output = direct(s) + z,  dz/dt = rate(s),  on an error s."""

import abc

import jax.numpy as jnp

from windgym.numerics import signed_sqrt
from windgym.tree import Scalar, Tree


class Feedback(Tree, abc.ABC):
    """A law whose output rises with the error `s`. The caller keeps the integrator `z`."""

    @abc.abstractmethod
    def direct(self, s: Scalar) -> Scalar:
        """Return the part of the output that acts at once."""

    @abc.abstractmethod
    def rate(self, s: Scalar) -> Scalar:
        """Return dz/dt."""

    def step(
        self, z: Scalar, s: Scalar, period: float, *, low: Scalar, high: Scalar, bias: Scalar = 0.0
    ) -> tuple[Scalar, Scalar]:
        """Return the next `z`, and bias + direct(s) + z limited to [low, high].

        Against windup, `z` holds while the error pushes the output further past a limit.
        """
        wanted = bias + self.direct(s) + z
        output = jnp.clip(wanted, low, high)
        winding_up = (wanted - output) * s > 0
        return jnp.where(winding_up, z, z + period * self.rate(s)), output


class PI(Feedback):
    """Proportional and integral action."""

    kp: Scalar
    ki: Scalar

    def direct(self, s: Scalar) -> Scalar:
        return self.kp * s

    def rate(self, s: Scalar) -> Scalar:
        return self.ki * s


class Relay(Feedback):
    """First-order sliding mode: gain sign(s). Its output jumps by twice the gain."""

    gain: Scalar

    def direct(self, s: Scalar) -> Scalar:
        return self.gain * jnp.sign(s)

    def rate(self, s: Scalar) -> Scalar:
        return 0.0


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
