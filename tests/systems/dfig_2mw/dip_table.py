"""Peak rotor currents in pu at a constant speed and link voltage, in a dip that does not end."""

import math

STATOR_CURRENTS = {-0.2: 0.8, 0.1: 0.4}
DIPS = [
    {"kind": "three-phase", "voltage": 0.5, "angle": 0.0},
    {"kind": "three-phase", "voltage": 0.3, "angle": 0.0},
    {"kind": "three-phase", "voltage": 0.2, "angle": 0.0},
    {"kind": "two-phase", "voltage": 0.5, "angle": 0.0},
    {"kind": "two-phase", "voltage": 0.5, "angle": math.pi / 2},
]
HELD = {-0.2: (4.03, 5.41, 6.11, 4.19, 2.50), 0.1: (3.84, 5.22, 5.91, 3.97, 2.43)}
"""With the rotor voltage of before the dip."""
LEAST = {-0.2: (1.92, 2.88, 3.40, 1.77, 1.48), 0.1: (0.64, 1.49, 2.07, 1.25, 0.65)}
"""The solutions of a second-order cone program."""


def options(plant, slip, dip):
    """The air's density sets the optimal torque, and so the stator's current.

    The table was computed from reactances with three decimals, which adds 0.2 % to the leakage.
    """
    henries = plant.impedance_base / plant.ws
    rounded = {"M": 3.470 * henries, "Lls": 0.121 * henries, "Llr": 0.121 * henries}
    Om, current = plant.synchronous_speed * (1 - slip), STATOR_CURRENTS[slip] * plant.In
    torque = 1.5 * (plant.Vs + plant.Rs * current) * current / plant.synchronous_speed
    rho = float(plant.rho * torque / (plant.k_opt * Om**2))
    return {
        "scenario": "three-phase",
        "model": "no-crowbar",
        "params": {"J": 1e9, "C": 1e4, "rho": rho, **rounded},
        "wind": Om / plant.best_speed(1.0),
        "dip": {**dip, "start": 0.005, "seconds": 1.0},
        "episode_seconds": 0.2,
    }
