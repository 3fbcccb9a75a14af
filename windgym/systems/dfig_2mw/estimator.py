"""The estimate of the grid's sequences and the stator's flux that every policy is given."""

from typing import NamedTuple

import jax.numpy as jnp

from windgym.control.sequence_observer import Sequences
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.physics.space_vector import QUARTER_TURN, SpaceVector
from windgym.systems.dfig_2mw.plant import DFIG2MW

# Deviations in pu: of a reading, of a sequence's change in one period, and of its step in a dip.
_NOISE, _DRIFT, _STEP = 0.007, 0.003, 0.5
_SURPRISE = 4.0  # a reading that is so many deviations off is taken for such a step
_FLUX_CORRECTION = 20.0  # 1/s at which the integrated voltage yields to the flux of the currents


def vector(signals: Signals, name: str) -> SpaceVector:
    """Return a pair of signals, such as `ids` and `iqs` for the name "i?s"."""
    return SpaceVector(signals[name.replace("?", "d")], signals[name.replace("?", "q")])


def components(name: str, value: SpaceVector) -> Signals:
    """Invert `vector`."""
    return {name.replace("?", "d"): value.d, name.replace("?", "q"): value.q}


def forced_flux(plant: DFIG2MW, voltage: Sequences, current: SpaceVector) -> SpaceVector:
    """Return the stator flux that these sequences sustain, in Wb. The rest is the natural flux."""
    emf = voltage.positive - voltage.negative - current.scaled(plant.Rs)
    return emf / QUARTER_TURN.scaled(plant.ws)


class SequenceFilter(NamedTuple):
    """A Kalman filter for the sequences, in V, which begins anew when a dip begins or ends.

    It has found them two samples later. An observer with fixed gains takes 2 ms, and by then the
    current's first peak is decided.

    Attributes:
        variance: of either sequence's error, and `covariance` between the two, in pu squared.
    """

    voltage: Sequences
    variance: Scalar = 0.0
    covariance: SpaceVector = SpaceVector()

    def updated(self, measured: SpaceVector, angle: Scalar, base: Scalar) -> "SequenceFilter":
        """The grid has turned by `angle` rad since the last sample, and `base` is 1 pu."""
        positive, negative = self.voltage.after(angle)
        covariance = self.covariance * SpaceVector.turned(2 * angle)
        residual = measured - positive - negative

        def spread(variance: Scalar) -> Scalar:
            return 2 * jnp.maximum(variance + covariance.d, 0.0) + _NOISE**2

        stepped = residual.square > (_SURPRISE * base) ** 2 * spread(self.variance)
        variance = self.variance + jnp.where(stepped, _STEP**2, _DRIFT**2)
        shared = covariance + SpaceVector(variance)
        gain = shared / spread(variance)
        return SequenceFilter(
            Sequences(positive + gain * residual, negative + gain.conj * residual),
            variance - (gain * shared.conj).d,
            covariance - gain * shared,
        )


class GridEstimate(NamedTuple):
    """The sequences of the stator's voltage, in V, and its flux, in Wb.

    The flux is the integral of the voltage, since that of the currents is as wrong as M is.
    """

    sequences: SequenceFilter
    flux: SpaceVector

    @property
    def voltage(self) -> Sequences:
        return self.sequences.voltage

    @classmethod
    def steady(cls, plant: DFIG2MW, sensed: Signals) -> "GridEstimate":
        voltage = Sequences(vector(sensed, "v?s"), SpaceVector())
        return cls(SequenceFilter(voltage), forced_flux(plant, voltage, vector(sensed, "i?s")))

    def updated(
        self, plant: DFIG2MW, before: Signals, after: Signals, period: float
    ) -> "GridEstimate":
        angle = plant.ws * period
        sequences = self.sequences.updated(vector(after, "v?s"), angle, plant.Vs)
        emfs = [vector(at, "v?s") - vector(at, "i?s") * plant.Rs for at in (before, after)]
        settled = (emfs[0] + emfs[1]) / (QUARTER_TURN * (2 * plant.ws))
        flux = settled + (self.flux - settled) * SpaceVector.turned(-angle)
        of_currents = vector(after, "i?s") * plant.Ls + vector(after, "i?r") * plant.M
        return GridEstimate(sequences, flux + (of_currents - flux) * (_FLUX_CORRECTION * period))

    def signals(self, plant: DFIG2MW, sensed: Signals) -> Signals:
        natural = self.flux - forced_flux(plant, self.voltage, vector(sensed, "i?s"))
        return {
            **components("positive_?", self.voltage.positive),
            **components("negative_?", self.voltage.negative),
            **components("natural_?", natural),
        }
