"""Control of torque and reactive power through a doubly fed machine's rotor voltages."""

from typing import NamedTuple

from windgym.control.feedback import PI, Loop
from windgym.control.loops import Integrators, Loops
from windgym.core.tree import Scalar
from windgym.physics.doubly_fed import RotorVoltage
from windgym.physics.plant import Signals
from windgym.systems.dfig.plant import DFIG


class Axes(NamedTuple):
    """One thing for each rotor axis: d sets the reactive power and q the torque."""

    d: Scalar
    q: Scalar


def equivalent_control(plant: DFIG, readings: Signals) -> RotorVoltage:
    """Return the voltage that holds both errors [7.23, 7.48], less millivolts due to the wind."""
    idr, iqr = readings["idr"], readings["iqr"]
    emf = plant.back_emf(idr, iqr, readings["Om"])
    ramp = readings["dQ"] * plant.Lsig / plant.kQ
    return RotorVoltage(plant.Rr * idr + emf.vdr - ramp, plant.Rr * iqr + emf.vqr)


def decoupling(plant: DFIG, readings: Signals) -> RotorVoltage:
    """Return the back EMF, through which each axis disturbs the other."""
    return plant.back_emf(readings["idr"], readings["iqr"], readings["Om"])


def rotor_loops(
    plant: DFIG, errors: Axes, feed_forward: RotorVoltage, limit: RotorVoltage
) -> Loops:
    """Return the loops of both axes, on the errors (Q_ref - Qs, T_ref - Te)."""
    # More vdr magnetises from the rotor side and so lowers Qs.
    axes = zip((-errors.d, errors.q), (plant.kQ, plant.kT), feed_forward, limit, strict=True)
    each = [
        Loop(error, k / plant.Lsig, feed_forward=voltage, low=-most, high=most)
        for error, k, voltage, most in axes
    ]
    return Loops(each, command=RotorVoltage)


def bumpless_start(voltage: RotorVoltage, feed_forward: RotorVoltage) -> Integrators:
    """Return the integrators with which zero error keeps `voltage`."""
    return voltage.vdr - feed_forward.vdr, voltage.vqr - feed_forward.vqr


def vector_pi(plant: DFIG, bandwidth: Scalar = 500.0) -> Axes:
    """Return PI loops whose zeros cancel the rotor's pole, closed at `bandwidth` rad/s.

    The full model takes 0.4 of it, since tighter control undamps its stator-flux mode.
    """
    wc = 0.4 * bandwidth if plant.model == "full" else bandwidth
    return Axes(*(PI(wc * plant.Lsig / k, wc * plant.Rr / k) for k in (plant.kQ, plant.kT)))
