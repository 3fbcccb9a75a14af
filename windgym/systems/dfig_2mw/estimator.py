"""The estimate of the grid's sequences and the stator's flux that every policy is given."""

from typing import NamedTuple

from windgym.control.sequence_observer import Sequences, observe_sequences
from windgym.physics.plant import Signals
from windgym.physics.space_vector import QUARTER_TURN, SpaceVector
from windgym.systems.dfig_2mw.plant import DFIG2MW

_SPEED = 5.0  # times the grid's; the first peak of a dip is decided within 2 ms
_FLUX_CORRECTION = 20.0  # 1/s at which the integrated voltage yields to the flux of the currents


def vector(signals: Signals, name: str) -> SpaceVector:
    """Return a pair of signals, such as `ids` and `iqs` for the name "i?s"."""
    return SpaceVector(signals[name.replace("?", "d")], signals[name.replace("?", "q")])


def components(name: str, value: SpaceVector) -> Signals:
    """Invert `vector`."""
    return {name.replace("?", "d"): value.d, name.replace("?", "q"): value.q}


def forced_flux(plant: DFIG2MW, voltage: Sequences, current: SpaceVector) -> SpaceVector:
    """Return the stator flux that these sequences sustain, in Wb. The rest is the natural flux."""
    return (voltage.positive - voltage.negative - current * plant.Rs) / (QUARTER_TURN * plant.ws)


class GridEstimate(NamedTuple):
    """The sequences of the stator's voltage, in V, and its flux, in Wb.

    The flux is the integral of the voltage, since that of the currents is as wrong as M is.
    """

    voltage: Sequences
    flux: SpaceVector

    @classmethod
    def steady(cls, plant: DFIG2MW, sensed: Signals) -> "GridEstimate":
        voltage = Sequences(vector(sensed, "v?s"), SpaceVector())
        return cls(voltage, forced_flux(plant, voltage, vector(sensed, "i?s")))

    def updated(
        self, plant: DFIG2MW, before: Signals, after: Signals, period: float
    ) -> "GridEstimate":
        angle = plant.ws * period
        voltage = observe_sequences(self.voltage.after(angle), vector(after, "v?s"), angle, _SPEED)
        emfs = [vector(at, "v?s") - vector(at, "i?s") * plant.Rs for at in (before, after)]
        settled = (emfs[0] + emfs[1]) / (QUARTER_TURN * (2 * plant.ws))
        flux = settled + (self.flux - settled) * SpaceVector.turned(-angle)
        of_currents = vector(after, "i?s") * plant.Ls + vector(after, "i?r") * plant.M
        return GridEstimate(voltage, flux + (of_currents - flux) * (_FLUX_CORRECTION * period))

    def signals(self, plant: DFIG2MW, sensed: Signals) -> Signals:
        natural = self.flux - forced_flux(plant, self.voltage, vector(sensed, "i?s"))
        return {
            **components("positive_?", self.voltage.positive),
            **components("negative_?", self.voltage.negative),
            **components("natural_?", natural),
        }
