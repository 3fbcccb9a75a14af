"""Laws for the rotor voltages of the DFIG (Evangelista, 2012, chapter 7).

The gains keep the thesis's symbols: index 1 is torque, on the q axis, and 2 reactive power, on d.
"""

from collections.abc import Sequence

import jax.numpy as jnp

from windgym.control.feedback import Algorithm, BoundaryLayer, Loop, Relay, SuperTwisting
from windgym.control.feedback.variable_gain import variable_gain_super_twisting
from windgym.control.loops import Integrators, LoopLaw, Loops
from windgym.core.numerics import safe_sqrt
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.systems.dfig.converter import DFIGConverter
from windgym.systems.dfig.vector_control import Axes, decoupling, vector_pi


class Decoupled(LoopLaw):
    """The loops around plain decoupling, in place of the equivalent control."""

    def loops(self, task: DFIGConverter, readings: Signals) -> Loops:
        return task.loops(readings, around=decoupling)


class Bumpless(LoopLaw):
    """Even a relay takes over the voltage that the model misses, and keeps it.

    An implicit one is proportional near zero, so that voltage would leave it an error.
    """

    def take_over(self, task: DFIGConverter, loops: Loops) -> Integrators:
        return loops.first_integrators()


class VectorPI(Algorithm):
    """PI loops that are closed at `bandwidth` rad/s."""

    bandwidth: Scalar

    def feedbacks(self, task: DFIGConverter, loops: Sequence[Loop], period: float) -> Axes:
        return vector_pi(task.plant, self.bandwidth)


class FirstOrder(Algorithm):
    """Relays of k1 and k2 volts."""

    k1: Scalar
    k2: Scalar

    def feedbacks(self, task: DFIGConverter, loops: Sequence[Loop], period: float) -> Axes:
        return Axes(Relay(self.k2), Relay(self.k1))


class _AdaptingRelay(Relay):
    integrates = True

    averaging: Scalar

    def rate(self, s: Scalar) -> Scalar:
        return self.direct(s) / self.averaging


class AdaptingFirstOrder(FirstOrder):
    """Relays on top of the equivalent control that the model misses, which is their own mean.

    They then need to outweigh only how that changes within `averaging` seconds, and not all of it.
    """

    averaging: Scalar = 0.01

    def feedbacks(self, task: DFIGConverter, loops: Sequence[Loop], period: float) -> Axes:
        return Axes(*(_AdaptingRelay(k, self.averaging) for k in (self.k2, self.k1)))


class ConstantGain(Algorithm):
    """Super-twisting [7.24]: beta weighs the root of the error and alpha its integrated sign."""

    alpha1: Scalar
    beta1: Scalar
    alpha2: Scalar
    beta2: Scalar

    def feedbacks(self, task: DFIGConverter, loops: Sequence[Loop], period: float) -> Axes:
        return Axes(SuperTwisting(self.beta2, self.alpha2), SuperTwisting(self.beta1, self.alpha1))


class IntegralSurface(Algorithm):
    """Up to k1 and k2 volts, in layers of width1 N m and width2 var; see `BoundaryLayer`."""

    k1: Scalar
    width1: Scalar
    slope1: Scalar
    k2: Scalar
    width2: Scalar
    slope2: Scalar

    def feedbacks(self, task: DFIGConverter, loops: Sequence[Loop], period: float) -> Axes:
        return Axes(
            BoundaryLayer(self.k2, self.width2, self.slope2),
            BoundaryLayer(self.k1, self.width1, self.slope1),
        )


class VariableGain(Algorithm):
    """Super-twisting with Lyapunov gains [7.45-7.51, 7.66-7.69].

    B and C bound the disturbance; kc, eps, beta and delta are the design constants. The law acts
    much like the proportional gain B, so it needs B times the control period to stay below 2.
    """

    B1: Scalar
    kc1: Scalar
    eps1: Scalar
    B2: Scalar
    kc2: Scalar
    eps2: Scalar
    C: Scalar
    beta: Scalar
    delta: Scalar

    def feedbacks(self, task: DFIGConverter, loops: Sequence[Loop], period: float) -> Axes:
        plant, (d, q) = task.plant, loops
        # The thesis's reactive error carries a factor pp, for which its constants were chosen.
        b2 = plant.pp * plant.kQ / plant.Lsig
        reactive = self._loop(plant.pp * d.error, b2, self.B2, self.kc2, self.eps2)
        return Axes(
            reactive.replace(k1=reactive.k1 * jnp.sqrt(plant.pp)),
            self._loop(q.error, q.input_gain, self.B1, self.kc1, self.eps1),
        )

    def _loop(self, s: Scalar, b: Scalar, B: Scalar, kc: Scalar, eps: Scalar) -> SuperTwisting:
        r1, r2 = B * safe_sqrt(jnp.abs(s)) / kc, self.C / kc**2
        floor = self.beta + 4 * eps**2
        bound = (2 * eps * r1 + r2) ** 2 / (4 * eps) + eps + 2 * eps * r2 + (2 * eps + r1) * floor
        k1 = self.delta + bound / self.beta
        return variable_gain_super_twisting(k1, floor + 2 * eps * k1, kc, input_gain=b)
