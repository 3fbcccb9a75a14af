"""Current loops of a boost converter. Their error is s = i - iref, in A."""

import abc
from collections.abc import Mapping
from typing import ClassVar

import jax.numpy as jnp

from windgym.control.feedback import PI, Feedback, Loop
from windgym.control.loops import Loops
from windgym.core.tree import Scalar, Tree
from windgym.physics.plant import Signals
from windgym.systems.boost.plant import Boost

MAX_DUTY = 0.95
"""The modulator's limit. A switch that stays closed for a whole period is not modulated."""

_THESIS_PLANT = Boost()


def duty_scale(plant: Boost) -> Scalar:
    """Return the duty that moves the current as fast as one unit does in the thesis's converter."""
    return plant.L / plant.E0 * (_THESIS_PLANT.E0 / _THESIS_PLANT.L)


def duty_loops(plant: Boost, s: Scalar, sensed: Signals) -> Loops:
    """Return the loop around the equivalent control (Martínez Guerrero, 2018, equation 2-16).

    Gains are those for the thesis's converter. On another they scale with L/E0, which keeps the
    dynamics of the error. Sampled every T, a proportional gain must stay below 2 L/(vo T).
    """
    scale = duty_scale(plant)
    loop = Loop(
        error=-s,
        input_gain=scale * sensed["vo"] / plant.L,
        feed_forward=plant.equivalent_duty(sensed["vd"], sensed["vo"]) / scale,
        low=0.0,
        high=MAX_DUTY / scale,
    )
    return Loops([loop], command=lambda output: (scale * output,))


class CurrentLoop(Tree, abc.ABC):
    """A law for the switch. The caller keeps its integrator `z`, which starts at zero."""

    modulated: ClassVar[bool] = True
    """Whether `U` takes values between 0 and 1."""
    fast: ClassVar[bool] = False
    """Whether it settles within a step of the coarse model, which then takes it as ideal."""
    filters: ClassVar[Mapping[str, float]] = {}
    """As an inner loop in `field`, the time constant, in s, of the lag on each of its sensors."""

    @abc.abstractmethod
    def step(
        self, plant: Boost, z: Scalar, s: Scalar, sensed: Signals, period: float
    ) -> tuple[Scalar, Scalar]:
        """Return the next `z` and the input `U`. `sensed` holds the voltages `vd` and `vo`."""


class DutyLoop(CurrentLoop):
    """A feedback on `duty_loops`."""

    fast = True

    feedback: Feedback = PI(kp=0.02, ki=10.0)

    def step(
        self, plant: Boost, z: Scalar, s: Scalar, sensed: Signals, period: float
    ) -> tuple[Scalar, Scalar]:
        (z,), (U,) = duty_loops(plant, s, sensed).step([self.feedback], (z,), period)
        return z, U


class QuietDutyLoop(DutyLoop):
    """A loop that is slow enough to keep its sensors' noise out of the torque.

    The input capacitor rings with the stator near 1000 rad/s, and the filters lie a decade lower.
    """

    fast = False
    filters = dict.fromkeys(("i", "vd", "vo"), 0.01)

    feedback: Feedback = PI(kp=0.0015, ki=0.01)


class SwitchRelay(CurrentLoop):
    """Close the switch for a whole period if the current is too low (equation 2-19).

    Sampled every T, the current is biased by about (vd - vo/2) T/L. The thesis's law has neither
    of the two remedies below.
    """

    modulated = False

    ki: Scalar = 0.0
    """Gain, in 1/s, on the integral of the error, which shifts the threshold."""
    max_shift: Scalar = 0.0
    """The limit of that shift, in A."""
    prediction: Scalar = 0.0
    """1 to choose the position that leaves the smaller error at the next sample."""

    def step(
        self, plant: Boost, z: Scalar, s: Scalar, sensed: Signals, period: float
    ) -> tuple[Scalar, Scalar]:
        z = jnp.clip(z + self.ki * period * s, -self.max_shift, self.max_shift)
        drift = (sensed["vd"] - plant.Vf - sensed["vo"] / 2) * period / plant.L
        return z, jnp.where(s + z + self.prediction * drift < 0, 1.0, 0.0)


class OpenLoop(CurrentLoop):
    """A constant duty, whatever the current."""

    duty: Scalar

    def step(
        self, plant: Boost, z: Scalar, s: Scalar, sensed: Signals, period: float
    ) -> tuple[Scalar, Scalar]:
        return z, jnp.clip(self.duty, 0.0, MAX_DUTY)
