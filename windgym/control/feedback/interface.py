"""A loop, and the algorithms that close it."""

import abc
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp

from windgym.core.tree import Scalar, Tree


class Loop(NamedTuple):
    """One error at one instant, and the output that lowers it.

        inertia d(error)/dt = -input_gain (output - feed_forward) + what the model misses

    Only `Implicit` needs the two coefficients; the other algorithms need only their sign.

    Attributes:
        low, high: the limits of the output. The integrator holds while the error pushes past one.
        clamp: a function that keeps the integrator in range, against windup in place of that hold.
    """

    error: Scalar
    input_gain: Scalar
    inertia: Scalar = 1.0
    feed_forward: Scalar = 0.0
    low: Scalar | None = None
    high: Scalar | None = None
    clamp: Callable[[Scalar], Scalar] | None = None


class Algorithm(Tree, abc.ABC):
    """How to close a set of loops. Its fields are its gains.

    Every `Feedback` is one. Subclass it for gains that differ by loop or that follow the plant.
    """

    @abc.abstractmethod
    def feedbacks(self, task: Any, loops: Sequence[Loop], period: float) -> Sequence["Feedback"]:
        """Return the feedback of each loop, for this instant and this sample time."""


class Feedback(Algorithm, abc.ABC):
    """output = direct(s) + z,  dz/dt = rate(s),  on an error `s`. The caller keeps `z`."""

    integrates: ClassVar[bool] = True
    """Whether `z` ever moves."""

    @abc.abstractmethod
    def direct(self, s: Scalar) -> Scalar:
        """Return the part of the output that acts at once. It rises with `s`."""

    @abc.abstractmethod
    def rate(self, s: Scalar) -> Scalar:
        """Return dz/dt."""

    def feedbacks(self, task: Any, loops: Sequence[Loop], period: float) -> Sequence["Feedback"]:
        return [self] * len(loops)

    def implicit(self, b: Scalar, period: Scalar) -> "Feedback":
        """Return the form that is discretised implicitly, for ds/dt = -b output + w."""
        raise ValueError(f"{type(self).__name__} has no implicit form; use Relay or SuperTwisting.")

    def step(
        self, z: Scalar, s: Scalar, period: float, *, low: Scalar, high: Scalar, bias: Scalar = 0.0
    ) -> tuple[Scalar, Scalar]:
        """Return the next `z`, and bias + direct(s) + z limited to [low, high].

        Against windup, `z` holds while the error pushes the output further past a limit.
        """
        wanted = bias + self.direct(s) + z
        output = jnp.clip(wanted, low, high)
        if not self.integrates:
            return z, output
        winding_up = (wanted - output) * s > 0
        return jnp.where(winding_up, z, z + period * self.rate(s)), output

    def regulate(self, loop: Loop, z: Scalar, period: float) -> tuple[Scalar, Scalar]:
        """Return the next `z` and the loop's output."""
        s = loop.error
        if loop.clamp is None:
            return self.step(z, s, period, low=loop.low, high=loop.high, bias=loop.feed_forward)
        output = jnp.clip(loop.feed_forward + z + self.direct(s), loop.low, loop.high)
        return loop.clamp(z + period * self.rate(s)), output
