"""Current control of the PMSG's grid converter (Alvarado Barrios, 2010, chapter 3).

The thesis writes its laws in the stationary frame. They are written here in the grid's frame,
where an integrator that stands still in the other turns backwards by wg T in each period T.
"""

import abc
from typing import Any, NamedTuple

from windgym.control.feedback import Feedback, Loop
from windgym.control.loops import Integrators, Loops
from windgym.core.tree import Scalar, Tree, select
from windgym.physics.plant import Signals
from windgym.physics.space_vector import SpaceVector
from windgym.systems.pmsg.plant import MAX_MODULATION, PMSG, Modulation


class Terminals(NamedTuple):
    """What a current law knows at one instant."""

    i: SpaceVector
    vg: SpaceVector
    vdc: Scalar
    S: SpaceVector
    """The power asked for, (P_ref + j Q_ref)/1.5, in V A."""

    @classmethod
    def of(cls, signals: Signals, P_ref: Scalar) -> "Terminals":
        i = SpaceVector(signals["id"], signals["iq"])
        vg = SpaceVector(signals["vgd"], signals["vgq"])
        return cls(i, vg, signals["vdc"], SpaceVector(P_ref, signals["Q_ref"]) / 1.5)


def current_limit(plant: PMSG) -> Scalar:
    """Return the largest current reference, in A. Stalling the rotor takes this overload."""
    return 2 * plant.In


def rated_voltage_reference(plant: PMSG, now: Terminals) -> SpaceVector:
    """Return the current that would deliver the power at the grid's rated voltage."""
    return now.S.conj.scaled(1 / plant.Vg).limited(current_limit(plant))


def instant_power_reference(plant: PMSG, now: Terminals) -> SpaceVector:
    """Return the current that delivers the power now [3.4, 3.5]. Unbalance distorts it."""
    return (now.S / now.vg).conj.limited(current_limit(plant))


def modulation(eta: SpaceVector) -> Modulation:
    """Return the nearest modulation that the converter can give."""
    possible = eta.limited(MAX_MODULATION)
    return Modulation(possible.d, possible.q)


def decoupled_loops(plant: PMSG, now: Terminals) -> Loops:
    """Return a loop per axis that sets di/dt, around the voltage that holds the current still.

    Gains are in A and A/s at the thesis's rated current, and follow another machine's.
    """
    error = (rated_voltage_reference(plant, now) - now.i) / plant.scales.current

    def command(d: Scalar, q: Scalar) -> Modulation:
        push = SpaceVector(d, q) * (plant.Lg * plant.scales.current)
        eta = (now.vg + plant.Z * now.i + push) / now.vdc
        return Modulation(eta.d, eta.q)

    def circle(wanted: Modulation) -> tuple[Modulation, Scalar]:
        eta = SpaceVector(*wanted)
        return modulation(eta), eta.square > MAX_MODULATION**2

    each = [Loop(s, input_gain=1.0) for s in (error.d, error.q)]
    return Loops(each, command, shared_limit=circle)


class CurrentLaw(Tree, abc.ABC):
    """A law from the power asked for to the modulation. `plant` is the nominal one."""

    def start(self, plant: PMSG, now: Terminals, eta: SpaceVector) -> Any:
        """Return the first state, given the modulation that holds the present current."""
        return SpaceVector()

    @abc.abstractmethod
    def step(
        self, plant: PMSG, state: Any, now: Terminals, period: float
    ) -> tuple[Any, Modulation]:
        """Return the next state, and the modulation to hold for `period` seconds."""


class Decoupled(CurrentLaw):
    """The same feedback on both of `decoupled_loops`."""

    feedback: Feedback

    def start(self, plant: PMSG, now: Terminals, eta: SpaceVector) -> Integrators:
        return 0.0, 0.0

    def step(
        self, plant: PMSG, state: Integrators, now: Terminals, period: float
    ) -> tuple[Integrators, Modulation]:
        return decoupled_loops(plant, now).step([self.feedback] * 2, state, period)


class Stationary(CurrentLaw):
    """PI control of the modulation in the stationary frame [3.11]; it cannot null a 50 Hz error."""

    kp: Scalar
    """In 1/A."""
    ki: Scalar
    """In 1/(A s)."""
    feed_forward: Scalar = 0.0
    """The share of the grid voltage that the integrator is spared. The thesis spares it none."""

    def start(self, plant: PMSG, now: Terminals, eta: SpaceVector) -> SpaceVector:
        return eta - self._fed_forward(now)

    def step(
        self, plant: PMSG, state: SpaceVector, now: Terminals, period: float
    ) -> tuple[SpaceVector, Modulation]:
        same_bandwidth = plant.Lg / PMSG().Lg / plant.scales.link_voltage
        error = (instant_power_reference(plant, now) - now.i) * same_bandwidth
        eta = error * self.kp + state + self._fed_forward(now)
        z = integrated(state, state + error * (self.ki * period), eta)
        return z * SpaceVector.turned(-plant.wg * period), modulation(eta)

    def _fed_forward(self, now: Terminals) -> SpaceVector:
        return now.vg.scaled(self.feed_forward / now.vdc)


class Linearising(CurrentLaw):
    """PI control of di/dt in the stationary frame, with the filter cancelled [3.19, 3.21]."""

    kp: Scalar
    """In 1/s."""
    ki: Scalar
    """In 1/s^2."""

    def step(
        self, plant: PMSG, state: SpaceVector, now: Terminals, period: float
    ) -> tuple[SpaceVector, Modulation]:
        error = instant_power_reference(plant, now) - now.i
        eta = voltage_for_slope(plant, now, error * self.kp + state) / now.vdc
        z = integrated(state, state + error * (self.ki * period), eta)
        return z * SpaceVector.turned(-plant.wg * period), modulation(eta)


class Proportional(CurrentLaw):
    """A `gain` in 1/s on the error, plus the slope of the turning reference [3.24, 3.38]."""

    gain: Scalar

    def step(
        self, plant: PMSG, state: SpaceVector, now: Terminals, period: float
    ) -> tuple[SpaceVector, Modulation]:
        reference = instant_power_reference(plant, now)
        slope = (reference - now.i) * self.gain + reference * SpaceVector(q=plant.wg)
        return state, modulation(voltage_for_slope(plant, now, slope) / now.vdc)


def voltage_for_slope(plant: PMSG, now: Terminals, slope: SpaceVector) -> SpaceVector:
    """Return the converter voltage that gives this di/dt in the stationary frame."""
    return now.vg + now.i.scaled(plant.Rg) + slope.scaled(plant.Lg)


def integrated(z: SpaceVector, updated: SpaceVector, eta: SpaceVector) -> SpaceVector:
    """Against windup, hold the integrator while the modulation is limited."""
    return select(eta.square > MAX_MODULATION**2, z, updated)
