"""Damping of the stator flux's mode, for any law of the rotor voltages."""

from typing import Any, NamedTuple

from windgym.control.law import Around, Command, Readings
from windgym.core.numerics import lagged
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.systems.dfig.converter import DFIGConverter
from windgym.systems.dfig.plant import DFIG


class Washout(NamedTuple):
    """What each of two high-pass filters in series takes away."""

    level: Scalar
    ramp: Scalar
    law: Any


class StatorDamping(Around):
    """Lets the stator's current on d follow the flux's swing at the grid's frequency.

    Only the stator's resistance damps that swing, so a law that holds torque and reactive power
    tightly leaves it undamped. This adds the demagnetising current to the reactive request, and
    leaves the torque alone. The flux comes from the measured currents.

    Attributes:
        demagnetising: the current, as a multiple of the swing over Ls. The swing then decays at
            about this many times Rs/(2 Ls).
        washout: the time constant, in s, of the filters that keep out the flux's slow part.
    """

    demagnetising: Scalar = 30.0
    washout: Scalar = 0.01

    def start(self, task: DFIGConverter, readings: Signals) -> Washout:
        return Washout(_flux(task.plant, readings), 0.0, self.law.start(task, readings))

    def act(
        self, task: DFIGConverter, state: Washout, readings: Signals
    ) -> tuple[Washout, Command]:
        flux, period = _flux(task.plant, readings), task.control_period
        level = lagged(state.level, flux, period, self.washout)
        ramp = lagged(state.ramp, flux - level, period, self.washout)
        added = self.demagnetising * 1.5 * readings["Vs"] * (flux - level - ramp) / task.plant.Ls
        asked = Readings(readings, Q_ref=readings["Q_ref"] + added, s2=readings["s2"] + added)
        law_state, command = self.law.act(task, state.law, asked)
        return Washout(level, ramp, law_state), command


def _flux(plant: DFIG, readings: Signals) -> Scalar:
    """Return the stator's flux on d, less what the grid's voltage sustains, in Wb."""
    ids = (readings["Q_ref"] - readings["s2"]) / (1.5 * readings["Vs"])
    return plant.Ls * ids + plant.M * readings["idr"] - readings["Vs"] / plant.ws
