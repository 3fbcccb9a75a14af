"""Laws for the firing angle of the static Kramer drive (Evangelista, 2012, chapters 5 and 6).

The thesis's laws are continuous. Their sampled forms, limits and starting values are ours.
A larger u brakes less, so every law lowers u when the speed error e is positive.
"""

from collections.abc import Sequence

import jax.numpy as jnp

from windgym.control.feedback import Algorithm, Feedback, Loop, Relay, SuperTwisting
from windgym.control.feedback.variable_gain import variable_gain_super_twisting
from windgym.control.law import Command, Law
from windgym.control.loops import LoopLaw, Loops
from windgym.control.prescribed_law import PrescribedLaw
from windgym.control.sub_optimal import SubOptimal, Swing
from windgym.control.twisting import Twisting
from windgym.core.numerics import safe_sqrt
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.systems.kramer.plant import Kramer
from windgym.systems.kramer.task import KramerSpeed

_MAX_CORRECTION = 0.2  # of u, on the thesis's machine


def equivalent_control(plant: Kramer, readings: Signals) -> Scalar:
    """Return the u that keeps the affine design model on its best speed [6.11]."""
    best = plant.ko * readings["wind"]
    torque = plant.k_opt * best**2 - plant.J * plant.ko * readings["dv"]
    return plant.slip(best) / plant.n12 - torque / plant.B1


def sliding_variable(plant: Kramer, e: Scalar) -> Scalar:
    """Return the speed error scaled so that its slope rises one for one with u [6.6]."""
    return plant.J / plant.B1 * e


def _moved(task: KramerSpeed, readings: Signals, rate: Scalar) -> Command:
    """Integrate from the last command, which was within its limits and so cannot wind up."""
    return (readings["u"] - task.control_period * rate,)


class MeasuredOptimalTorque(Law):
    """`factor` times k_opt Om^2, with integral action on the measured torque.

    The nominal machine's firing angle alone misses that torque widely, since the grid voltage and
    the resistances are never nominal. The state is the correction of u, and `bandwidth` is in 1/s.
    """

    factor: Scalar = 1.0
    bandwidth: Scalar = 1.0

    def start(self, task: KramerSpeed, readings: Signals) -> Scalar:
        return task.torque_command(readings["Te"], readings)[0] - readings["u"]

    def act(self, task: KramerSpeed, state: Scalar, readings: Signals) -> tuple[Scalar, Command]:
        torque = self.factor * task.rotor(readings).optimal_torque
        (u,), most = task.torque_command(torque, readings), _MAX_CORRECTION * task.input_scale
        rate = self.bandwidth * (torque - readings["Te"]) / task.plant.B1
        return jnp.clip(state + task.control_period * rate, -most, most), (u - state,)


class PrescribedFiring(Law):
    """The prescribed law of variation [5.18]."""

    V: Scalar
    gamma: Scalar

    def act(
        self, task: KramerSpeed, state: tuple[()], readings: Signals
    ) -> tuple[tuple[()], Command]:
        rate = PrescribedLaw(self.V, self.gamma).rate(readings["e"], readings["de"])
        return state, _moved(task, readings, rate)


class TwistingFiring(Law):
    """Twisting [5.26]."""

    r1: Scalar
    r2: Scalar

    def act(
        self, task: KramerSpeed, state: tuple[()], readings: Signals
    ) -> tuple[tuple[()], Command]:
        rate = Twisting(self.r1, self.r2).rate(readings["e"], readings["de"])
        return state, _moved(task, readings, rate)


class SubOptimalFiring(Law):
    """The sub-optimal algorithm [5.20, 5.21]."""

    V: Scalar
    beta: Scalar
    alpha: Scalar

    @property
    def _law(self) -> SubOptimal:
        return SubOptimal(self.V, self.beta, self.alpha)

    def start(self, task: KramerSpeed, readings: Signals) -> Swing:
        return self._law.start(readings["e"])

    def act(self, task: KramerSpeed, state: Swing, readings: Signals) -> tuple[Swing, Command]:
        swing = self._law.update(state, readings["e"])
        return swing, _moved(task, readings, self._law.rate(swing))


class SuperTwistingFiring(Algorithm):
    """Super-twisting [5.32-5.34]: beta weighs the root of e, up to `e0` rad/s, alpha its sign.

    Its implicit form takes de/dt = (B1/J) u [6.4]. That leaves out the electrical lag, which a law
    that is deadbeat near zero excites.
    """

    alpha: Scalar
    beta: Scalar
    e0: Scalar

    def feedbacks(self, task: KramerSpeed, loops: Sequence[Loop], period: float) -> list[Feedback]:
        return [_OnClippedError(SuperTwisting(self.beta, self.alpha), self.e0)]


class _OnClippedError(Feedback):
    feedback: Feedback
    most: Scalar

    def direct(self, s: Scalar) -> Scalar:
        return self.feedback.direct(jnp.clip(s, -self.most, self.most))

    def rate(self, s: Scalar) -> Scalar:
        return self.feedback.rate(jnp.clip(s, -self.most, self.most))

    def implicit(self, b: Scalar, period: Scalar) -> Feedback:
        return self.replace(feedback=self.feedback.implicit(b, period))


class ModelBased(LoopLaw):
    """The equivalent control, corrected by an algorithm on the sliding variable."""

    def loops(self, task: KramerSpeed, readings: Signals) -> Loops:
        u, most = equivalent_control(task.plant, readings), _MAX_CORRECTION * task.input_scale
        s = sliding_variable(task.plant, readings["e"])
        loop = Loop(-s, input_gain=1.0, feed_forward=u, clamp=lambda z: jnp.clip(z, -most, most))
        return Loops([loop], start=lambda: (readings["u"] - u,))


class FirstOrder(Algorithm):
    """A relay of size K."""

    K: Scalar

    def feedbacks(self, task: KramerSpeed, loops: Sequence[Loop], period: float) -> list[Feedback]:
        return [Relay(self.K)]


class ConstantGain(Algorithm):
    """Super-twisting with constant Lyapunov gains [6.43-6.45]."""

    kF1: Scalar
    kF2: Scalar

    def feedbacks(self, task: KramerSpeed, loops: Sequence[Loop], period: float) -> list[Feedback]:
        return [variable_gain_super_twisting(self.kF1, self.kF2, kc=1.0)]


class VariableGain(Algorithm):
    """Super-twisting with variable Lyapunov gains [6.14-6.16, 6.20, 6.21, 6.60-6.63].

    A0 to A3 bound the disturbance, p1 to p3 are the entries of the Lyapunov function's matrix,
    and kc, eps and delta are design constants.
    """

    A0: Scalar
    A1: Scalar
    A2: Scalar
    A3: Scalar
    p1: Scalar
    p2: Scalar
    p3: Scalar
    kc: Scalar
    eps: Scalar
    delta: Scalar

    def gains(self, s: Scalar) -> tuple[Scalar, Scalar]:
        """Return k1 and k2."""
        p1, p2, p3, size = self.p1, self.p2, self.p3, jnp.abs(s)
        rho1 = safe_sqrt(size) * (self.A1 + self.A2 * size + self.A3 * size**2) / self.kc
        rho2 = self.A0 / self.kc**2
        cross = (p3 * rho2 - p2 * rho1) ** 2 / (4 * (p2 + self.eps))
        bound = p1 * rho1 - p2 * rho2 - p1 * p2 / p3 + self.eps - cross
        k1 = self.delta + p3 / (p1 * p3 - p2**2) * bound
        return k1, (p1 - p2 * k1) / p3

    def feedback(self, s: Scalar) -> Feedback:
        return variable_gain_super_twisting(*self.gains(s), self.kc)

    def feedbacks(self, task: KramerSpeed, loops: Sequence[Loop], period: float) -> list[Feedback]:
        return [self.feedback(loop.error) for loop in loops]
