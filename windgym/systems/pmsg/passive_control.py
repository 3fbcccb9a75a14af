"""Passivity-based current control of the PMSG's grid converter."""

from typing import NamedTuple

from windgym.core.numerics import lagged
from windgym.core.tree import Scalar
from windgym.physics.space_vector import SpaceVector
from windgym.systems.pmsg.grid_current import (
    CurrentLaw,
    Terminals,
    integrated,
    modulation,
    rated_voltage_reference,
)
from windgym.systems.pmsg.plant import PMSG, Modulation


class PassivityState(NamedTuple):
    current: SpaceVector
    """The reference after a lag, in A."""
    missing: SpaceVector
    """The voltage that the nominal filter does not explain, in V."""


class Passive(CurrentLaw):
    """The voltage that a planned current `ip` needs, plus a virtual resistor `Ra` on the error.

        eta vdc = vg + Z ip + Lg dip/dt + Ra (ip - i) + z        dz/dt = rate (Z + Ra) (ip - i)

    The error's energy, 0.75 Lg |ip - i|^2, then drains through Rg + Ra. The coupling of the axes
    does no work, so it is not cancelled, and the current sensors' noise enters through Ra alone.

    Attributes:
        damping: Ra/Lg, in 1/s.
        rate: at which `z` removes the error of a wrong model, in 1/s.
        rise: the time constant, in s, with which the plan follows the reference.
    """

    damping: Scalar
    rate: Scalar
    rise: Scalar

    def start(self, plant: PMSG, now: Terminals, eta: SpaceVector) -> PassivityState:
        """Return the state that continues the steady modulation `eta` without a bump."""
        return PassivityState(now.i, eta * now.vdc - now.vg - plant.Z * now.i)

    def step(
        self, plant: PMSG, state: PassivityState, now: Terminals, period: float
    ) -> tuple[PassivityState, Modulation]:
        (planned, z), Ra = state, SpaceVector(self.damping * plant.Lg)
        ahead = rated_voltage_reference(plant, now) - planned
        move, error = ahead * lagged(0.0, 1.0, period, self.rise), planned - now.i
        drop = plant.Z * (planned + move * 0.5) + move * (plant.Lg / period)
        eta = (now.vg + drop + Ra * error + z) / now.vdc
        z = integrated(z, z + (plant.Z + Ra) * error * (self.rate * period), eta)
        return PassivityState(planned + move, z), modulation(eta)
