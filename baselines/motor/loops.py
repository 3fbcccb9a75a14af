"""The loops that turn the motor's error of speed or of flux into a wanted rate of change."""

import abc
from typing import Any

import jax.numpy as jnp

from windgym.control.feedback import PI
from windgym.control.quasi_continuous import QuasiContinuous, Sliding
from windgym.core.tree import Scalar, Tree, select


class RateLoop(Tree, abc.ABC):
    """A law on s = reference - value. Whether it saturates is known only after its `output`."""

    @abc.abstractmethod
    def start(self, s: Scalar, held: Scalar) -> Any:
        """Return the state in which zero error gives the output `held`."""

    @abc.abstractmethod
    def output(self, state: Any, s: Scalar) -> Scalar:
        """Return the wanted rate."""

    @abc.abstractmethod
    def advance(self, state: Any, s: Scalar, saturated: Scalar, period: float) -> Any:
        """Return the next state. Against windup, integrators hold while `saturated`."""


class LinearLoop(RateLoop):
    """Proportional and integral action."""

    pi: PI

    def start(self, s: Scalar, held: Scalar) -> Scalar:
        return held

    def output(self, state: Scalar, s: Scalar) -> Scalar:
        return state + self.pi.direct(s)

    def advance(self, state: Scalar, s: Scalar, saturated: Scalar, period: float) -> Scalar:
        return jnp.where(saturated, state, state + period * self.pi.rate(s))


Slid = tuple[Scalar, Sliding]
"""An integral of the error, and the state of a quasi-continuous term."""


class QuasiContinuousLoop(RateLoop):
    """A linear loop plus a quasi-continuous term on the same error [6.4.3]."""

    linear: LinearLoop
    term: QuasiContinuous

    def start(self, s: Scalar, held: Scalar) -> Slid:
        return 0.0, self.term.start(s, held)

    def output(self, state: Slid, s: Scalar) -> Scalar:
        return self.linear.output(state[0], s) + state[1].output

    def advance(self, state: Slid, s: Scalar, saturated: Scalar, period: float) -> Slid:
        integral = self.linear.advance(state[0], s, saturated, period)
        return integral, _slide(self.term, state[1], s, saturated, period)


class IntegralSlidingLoop(RateLoop):
    """Proportional action, and a quasi-continuous term that enforces its decay [7.4.3-7.4.14].

    The term acts on s plus the integral of k s, which starts at zero: there is no reaching phase.
    """

    k: Scalar
    term: QuasiContinuous

    def start(self, s: Scalar, held: Scalar) -> Slid:
        return -s, self.term.start(0.0, held)

    def output(self, state: Slid, s: Scalar) -> Scalar:
        return self.k * s + state[1].output

    def advance(self, state: Slid, s: Scalar, saturated: Scalar, period: float) -> Slid:
        integral = jnp.where(saturated, -s, state[0])
        sliding = _slide(self.term, state[1], s + integral, saturated, period)
        return integral + period * self.k * s, sliding


def _slide(
    term: QuasiContinuous, state: Sliding, s: Scalar, saturated: Scalar, period: float
) -> Sliding:
    return select(saturated, term.start(s, state.output), term.step(state, s, period))
