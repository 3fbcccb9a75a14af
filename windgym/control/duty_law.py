"""Laws for the duty of a DC converter, on an error that is positive when more duty is needed."""

import abc

import jax.numpy as jnp

from windgym.control.feedback import Feedback
from windgym.core.tree import Scalar, Tree


def as_duty(value: Scalar) -> Scalar:
    """Return `value` clipped to [0, 1]."""
    return jnp.clip(value, 0.0, 1.0)


class DutyLaw(Tree, abc.ABC):
    """The caller keeps the memory `z`, which begins at `start`."""

    def start(self, duty: Scalar) -> Scalar:
        """Return the first `z`, given the duty in force."""
        return duty

    @abc.abstractmethod
    def step(
        self, z: Scalar, error: Scalar, equivalent: Scalar, period: float
    ) -> tuple[Scalar, Scalar]:
        """Return the next `z` and the duty. `equivalent` is the duty that a model calls for."""


class Integrating(DutyLaw):
    """Feedback without a model. Its integrator moves before the duty is set, within [0, 1]."""

    feedback: Feedback

    def step(
        self, z: Scalar, error: Scalar, equivalent: Scalar, period: float
    ) -> tuple[Scalar, Scalar]:
        z = as_duty(z + period * self.feedback.rate(error))
        return z, as_duty(z + self.feedback.direct(error))


class Correcting(DutyLaw):
    """The model's duty plus feedback, whose integrator is `z`."""

    feedback: Feedback

    def start(self, duty: Scalar) -> Scalar:
        return 0.0

    def step(
        self, z: Scalar, error: Scalar, equivalent: Scalar, period: float
    ) -> tuple[Scalar, Scalar]:
        return self.feedback.step(z, error, period, low=0.0, high=1.0, bias=equivalent)


class Constant(DutyLaw):
    """No feedback at all."""

    duty: Scalar

    def step(
        self, z: Scalar, error: Scalar, equivalent: Scalar, period: float
    ) -> tuple[Scalar, Scalar]:
        return z, as_duty(self.duty)
