"""Laws around the voltage that the references call for, into which no noisy current enters."""

import functools

from windgym.baselines.dfig.converter import Bumpless
from windgym.control.feedback import PI
from windgym.control.law import Command, Law
from windgym.control.loops import Integrators, Loops
from windgym.core.tree import Scalar
from windgym.physics.doubly_fed import RotorVoltage
from windgym.physics.plant import Signals
from windgym.systems.dfig.converter import DFIGConverter
from windgym.systems.dfig.plant import DFIG
from windgym.systems.dfig.vector_control import Axes, equivalent_control


def reference_currents(plant: DFIG, readings: Signals, advance: Scalar = 0.0) -> Axes:
    """Return the rotor currents that meet the references in `advance` seconds."""
    Om, Q_ref = readings["Om"], readings["Q_ref"] + advance * readings["dQ"]
    x, _ = _on_measured_grid(plant, readings).trim(Om, plant.k_opt * Om**2, Q_ref)
    return Axes(x.idr, x.iqr)


def reference_voltage(plant: DFIG, readings: Signals, advance: Scalar) -> RotorVoltage:
    """Return the equivalent control along those currents."""
    idr, iqr = reference_currents(plant, readings, advance)
    wanted = {**readings, "idr": idr, "iqr": iqr}
    return equivalent_control(_on_measured_grid(plant, readings), wanted)


def _on_measured_grid(plant: DFIG, readings: Signals) -> DFIG:
    return plant.replace(model="reduced", Vs=readings["Vs"])


class FeedForward(Bumpless):
    """The loops around `reference_voltage`, which meets a dip as soon as it is measured.

    `advance`, in s, makes up for the delay while the reactive request ramps.
    """

    advance: Scalar = 5e-4

    def loops(self, task: DFIGConverter, readings: Signals) -> Loops:
        return task.loops(readings, functools.partial(reference_voltage, advance=self.advance))


class Passivity(Law):
    """Damping injection around `reference_voltage`, with integral action.

    The currents' error e stores the energy 0.75 Lsig |e|^2. The slip only turns e, and so does no
    work: the error is passive at every speed, and needs no decoupling. The law adds a resistor
    and a capacitor in series with each winding, and these are passive too. The capacitor takes e
    from the errors of torque and reactive power, which thus vanish even if the model is wrong.

    Attributes:
        damping: the resistance, in ohm.
        elastance: the inverse of the capacitance, in ohm/s.
        advance: as in `FeedForward`.
    """

    damping: Scalar
    elastance: Scalar
    advance: Scalar

    def start(self, task: DFIGConverter, readings: Signals) -> Integrators:
        return task.loops(readings, self.damped_voltage).first_integrators()

    def act(
        self, task: DFIGConverter, state: Integrators, readings: Signals
    ) -> tuple[Integrators, Command]:
        capacitors = [PI(0.0, self.elastance / k) for k in (task.plant.kQ, task.plant.kT)]
        loops = task.loops(readings, self.damped_voltage)
        return loops.step(capacitors, state, task.control_period)

    def damped_voltage(self, plant: DFIG, readings: Signals) -> RotorVoltage:
        voltage = reference_voltage(plant, readings, self.advance)
        wanted = reference_currents(plant, readings)
        return RotorVoltage(
            voltage.vdr + self.damping * (wanted.d - readings["idr"]),
            voltage.vqr + self.damping * (wanted.q - readings["iqr"]),
        )
