"""Passivity-based control of the boost converter's current."""

from typing import NamedTuple

import jax.numpy as jnp

from windgym.control.feedback import PI
from windgym.control.law import Command, Law
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.systems.boost.base_task import THESIS_MACHINE
from windgym.systems.boost.converter import BoostConverter
from windgym.systems.boost.current_loops import MAX_DUTY

_LONGEST_DELAY = 3  # control periods


class PassivityState(NamedTuple):
    currents: tuple[Scalar, ...]
    """The planned current, in A: now, and in each of the last periods."""
    z: Scalar
    """The integral action, in V."""


class DampingInjection(Law):
    """Energy shaping and damping injection (Ortega, Loría, Nicklasson and Sira-Ramírez, 1998).

    The duty makes a damped copy of the inductor carry a planned current `ip`. With e = i - ip,

        L dip/dt = vd - Vf - (1 - U) vo + R e + z        dz/dt = rate R e

    The error's energy L e^2/2 + z^2/(2 rate R) then falls at R e^2. The battery holds the bus, so
    the measured `vo` stands in for the copy of the capacitor that a bare converter would need.

    Attributes:
        resistance: R, in ohm on the thesis's converter. On another it scales with L.
        rate: of the integral action, in 1/s.
        pace: the share of its way to the reference that the plan covers in a period, as far as
            the duty's limits allow.
        horizon: how far ahead `vd` is predicted from its capacitor's current, in s.
        delay: the longest delay to allow for, in s. A current that trails the plan by no more
            counts as no error, so that the damping does not repeat a command that is under way.
    """

    resistance: Scalar
    rate: Scalar
    pace: Scalar
    horizon: Scalar
    delay: Scalar

    def start(self, task: BoostConverter, readings: Signals) -> PassivityState:
        return PassivityState((readings["i"],) * (_LONGEST_DELAY + 1), z=0.0)

    def act(
        self, task: BoostConverter, state: PassivityState, readings: Signals
    ) -> tuple[PassivityState, Command]:
        plant, period, planned = task.plant, task.control_period, state.currents[0]
        i, vo = readings["i"], readings["vo"]
        vd = readings["vd"] + self.horizon * (readings["ig"] - i) / plant.Cin
        trailing = _earlier(state.currents, self.delay / period)
        allowed = jnp.clip(i, jnp.minimum(planned, trailing), jnp.maximum(planned, trailing))
        R = self.resistance * plant.L / THESIS_MACHINE.L
        bias = vo * plant.equivalent_duty(vd, vo)
        z, holding = PI(R, self.rate * R).step(
            state.z, allowed - i, period, low=0.0, high=MAX_DUTY * vo, bias=bias
        )
        push = plant.L * self.pace * (readings["iref"] - planned) / period
        voltage = jnp.clip(holding + push, 0.0, MAX_DUTY * vo)
        planned += (voltage - holding) * period / plant.L
        return PassivityState((planned, *state.currents[:-1]), z), (voltage / vo,)


def _earlier(values: tuple[Scalar, ...], periods: Scalar) -> Scalar:
    """Interpolate in values that are one period apart, the latest first."""
    age = jnp.clip(periods, 0, len(values) - 1)
    return sum(jnp.maximum(1 - jnp.abs(age - k), 0) * value for k, value in enumerate(values))
