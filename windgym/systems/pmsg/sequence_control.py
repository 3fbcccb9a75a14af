"""Current control on an unbalanced grid (Alvarado Barrios, 2010, chapter 4)."""

import jax.numpy as jnp

from windgym.control.sequence_observer import Sequences, observe_sequences
from windgym.core.tree import Scalar
from windgym.physics.space_vector import SpaceVector
from windgym.systems.pmsg.grid_current import (
    CurrentLaw,
    Terminals,
    current_limit,
    modulation,
    voltage_for_slope,
)
from windgym.systems.pmsg.plant import PMSG, Modulation

VoltageAndCurrent = tuple[Sequences, Sequences]
"""The observed grid voltage and the current reference."""


class SequenceControl(CurrentLaw):
    """Sinusoidal currents whose negative sequence cancels the 100 Hz power in the link [4.33-4.53].

    Attributes:
        gain: on the current error, in 1/s.
        unbalance: the largest ratio of negative to positive sequence in the current. At zero the
            currents stay balanced and the link takes the ripple [4.45-4.48].
    """

    gain: Scalar
    unbalance: Scalar

    def start(self, plant: PMSG, now: Terminals, eta: SpaceVector) -> VoltageAndCurrent:
        return Sequences(SpaceVector(plant.Vg), SpaceVector()), Sequences(now.i, SpaceVector())

    def step(
        self, plant: PMSG, state: VoltageAndCurrent, now: Terminals, period: float
    ) -> tuple[VoltageAndCurrent, Modulation]:
        angle = plant.wg * period
        voltage = observe_sequences(state[0], now.vg, angle)
        ip, im = current = self._reference(plant, voltage, state[1], now.S)
        slope = (ip + im - now.i) * self.gain + (ip - im) * SpaceVector(q=plant.wg)
        # The modulation is held while the negative sequence turns on; aim at its mean.
        negative = _at_converter(plant, voltage, current).negative
        lead = negative * SpaceVector.turned(-angle) - negative
        eta = (voltage_for_slope(plant, now, slope) + lead) / now.vdc
        return (voltage.after(angle), current.after(angle)), modulation(eta)

    def _reference(
        self, plant: PMSG, voltage: Sequences, last: Sequences, S: SpaceVector
    ) -> Sequences:
        """Solve [4.53] in closed form, with the filter's drop taken at the last reference."""
        (vp, vn), (ep, en) = voltage, _at_converter(plant, voltage, last)
        ratio = (en.conj / ep).limited(self.unbalance)
        m = vn * ratio
        ip = (vp * S.conj + m.conj * S) / jnp.maximum(vp.square - m.square, 0.01 * plant.Vg**2)
        im = (ratio * ip).conj * -1.0
        share = current_limit(plant) / jnp.maximum(current_limit(plant), ip.length + im.length)
        return Sequences(ip * share, im * share)


def _at_converter(plant: PMSG, voltage: Sequences, current: Sequences) -> Sequences:
    """Return the voltage on the converter's side of the filter."""
    return Sequences(
        voltage.positive + plant.Z * current.positive,
        voltage.negative + plant.Z.conj * current.negative,
    )
