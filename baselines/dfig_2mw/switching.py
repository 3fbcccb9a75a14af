"""The controllers of WindDFIG-Switched-v0 that choose a switch state, and an observer for all."""

import itertools
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from windgym.control.law import Around, Command, Law, Readings
from windgym.core.errors import whole_number
from windgym.core.tree import Scalar, static
from windgym.physics.plant import Signals
from windgym.physics.space_vector import SpaceVector
from windgym.systems.dfig_2mw.bridge import from_phases, phase_signals, phases_in, to_phases
from windgym.systems.dfig_2mw.switched import Switched

_LONGEST_HORIZON = 4


def error_of(task: Switched, readings: Signals) -> SpaceVector:
    """Return the lacking rotor current, in pu and in the rotor's frame."""
    return from_phases(phases_in(readings, "error_")).scaled(1 / task.plant.In)


def flux_axis(readings: Signals) -> SpaceVector:
    """Return the direction of the grid's flux in the rotor's frame."""
    return SpaceVector(readings["cos"], readings["sin"])


def error_change(
    task: Switched, readings: Signals, wanted: SpaceVector, shares: Any
) -> SpaceVector:
    """Return what the error gains in a period, in pu, as the legs miss the voltage `wanted`."""
    plant = task.plant
    lacking = wanted - plant.leg_voltage(shares, readings["Vdc"])
    return lacking.scaled(task.control_period / (plant.Lsig * plant.In))


def needed_voltage(readings: Signals) -> SpaceVector:
    return from_phases(phases_in(readings, "voltage_"))


class Hysteresis(Law):
    """A first-order sliding mode on each phase's current. `band` is its half width, in pu."""

    band: Scalar

    def act(self, task: Switched, state: Any, readings: Signals) -> tuple[Any, Command]:
        legs = zip(phases_in(readings, "error_"), phases_in(readings, "last_"), strict=True)
        band = self.band * task.plant.In
        return state, tuple(jnp.where(jnp.abs(e) > band, 1.0 * (e > 0), last) for e, last in legs)


class DirectPower(Law):
    """Direct power control: comparators of three levels on both powers, and a switching table.

    The table gives the active state that is nearest to the direction which the comparators ask for,
    and the nearer zero state while both rest.

    Attributes:
        band: the error, in pu, at which a comparator acts.
        overlap: how far past zero it then drives the error, as a share of the band.
    """

    band: Scalar
    overlap: Scalar

    def start(self, task: Switched, readings: Signals) -> SpaceVector:
        return SpaceVector()

    def act(self, task: Switched, state: SpaceVector, readings: Signals) -> tuple[Any, Command]:
        axis = flux_axis(readings)
        error = error_of(task, readings) * axis.conj
        levels = SpaceVector(self._level(state.d, error.d), self._level(state.q, error.q))
        zero = sum(phases_in(readings, "last_")) > 1.5
        legs = (jnp.where(levels.square > 0, v > 0, zero) for v in to_phases(levels * axis))
        return levels, tuple(1.0 * leg for leg in legs)

    def _level(self, level: Scalar, error: Scalar) -> Scalar:
        held = jnp.where(level * error > -self.overlap * self.band, level, 0.0)
        return jnp.where(jnp.abs(error) > self.band, jnp.sign(error), held)


class Predictive(Law):
    """Finite-set predictive control, which tries every sequence of switch states.

    Attributes:
        price: of switching one leg, against the square of one period's error in pu.
        horizon: the states in a sequence. Each multiplies the work by eight.
        hold: the periods for which each but the first is held, which stretches the horizon.
    """

    price: Scalar
    horizon: int = static(default=1)
    hold: Scalar = 1.0

    def act(self, task: Switched, state: Any, readings: Signals) -> tuple[Any, Command]:
        horizon = whole_number("horizon", self.horizon, at_least=1, at_most=_LONGEST_HORIZON)
        sequences = np.array(list(itertools.product(task.choices, repeat=horizon)), np.float32)
        moves = sequences.transpose(1, 2, 0)  # by place in the sequence, by leg
        error, last, cost = error_of(task, readings), phases_in(readings, "last_"), 0.0
        for legs, n in zip(moves, (1.0, *[self.hold] * (horizon - 1)), strict=True):
            change = error_change(task, readings, needed_voltage(readings), legs)
            # The sum of |error + k change|^2 over k = 1 to n.
            growth = (error * change.conj).d + (2 * n + 1) / 6 * change.square
            cost += n * (error.square + (n + 1) * growth)
            cost += self.price * sum(abs(new - old) for new, old in zip(legs, last, strict=True))
            error, last = error + change * n, tuple(legs)
        return state, tuple(jnp.asarray(moves[0])[:, jnp.argmin(cost)])


class _Observation(NamedTuple):
    """`drift` is what the error gains in a period beyond the model's share, in pu."""

    error: SpaceVector
    drift: SpaceVector
    law: Any


class Observed(Around):
    """A controller that gets the error from an observer, which follows the commands without a lag.

    Attributes:
        smoothing: the time constant, in s, with which the estimate yields to the sensors.
        learning: how fast it learns the model's error. At 0.25 the two are critically damped.
        delay: the periods by which it looks ahead.
        jump: a surprise beyond this, in pu, is a step of the request and is taken at once.
    """

    smoothing: Scalar
    learning: Scalar
    delay: Scalar
    jump: Scalar

    def start(self, task: Switched, readings: Signals) -> _Observation:
        return _Observation(error_of(task, readings), SpaceVector(), self.law.start(task, readings))

    def act(self, task: Switched, state: _Observation, readings: Signals) -> tuple[Any, Command]:
        last = phases_in(readings, "last_")
        change = error_change(task, readings, needed_voltage(readings), last) + state.drift
        predicted = state.error + change
        surprise = error_of(task, readings) + change * self.delay - predicted
        trust = task.control_period / (task.control_period + self.smoothing)
        stepped = surprise.square > self.jump**2
        error = predicted + surprise * jnp.where(stepped, 1.0, trust)
        drift = state.drift + surprise * jnp.where(stepped, 0.0, self.learning * trust**2)
        seen = Readings(readings | phase_signals("error_", to_phases(error * task.plant.In)))
        law_state, command = self.law.act(task, state.law, seen)
        return _Observation(error, drift, law_state), command

    def estimates(self, state: _Observation) -> Signals:
        return self.law.estimates(state.law)
