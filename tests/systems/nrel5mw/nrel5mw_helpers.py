"""Reference values, and one law that stands for many baselines and every cheat."""

from typing import Any

import jax.numpy as jnp
from one_of import one_of

import windgym
from windgym.baselines.catalogue import FIELD, catalogue, family
from windgym.control.law import Law, Readings
from windgym.core.tree import select

ENV, RIGID = "WindNREL5MW-v0", {"model": "rigid"}
# They compile together. The other families and the `:field` presets are in test_nrel5mw_field.py.
BASELINES = {
    name: baseline.build()
    for name, baseline in catalogue(ENV).items()
    if family(name) in ("reference", "tip-speed-ratio", "smc", "super-twisting")
    and not name.endswith(FIELD)
}
NREL_TABLE = "rotors/Cp_Ct_Cq.NREL5MW.txt"

# Under the 2009 controller, with bilinear lookup in ROSCO's table, as docs/test-data.md says.
# By wind: rotor rpm, pitch in degrees, torque in N m, power in kW, thrust in kN.
STEADY_STATES = {
    6.0: (7.910, 0, 9_391, 712.3, 233.8),
    8.0: (9.065, 0, 19_775, 1719.0, 379.5),
    10.0: (11.331, 0, 30_899, 3357.4, 593.0),
    11.4: (11.963, 0, 42_906, 4922.1, 729.5),
    12.0: (12.1, 3.60, 43_094, 5000, 602.7),
    13.0: (12.1, 6.50, 43_094, 5000, 511.3),
    16.0: (12.1, 11.96, 43_094, 5000, 389.2),
    20.0: (12.1, 17.35, 43_094, 5000, 315.1),
    25.0: (12.1, 22.84, 43_094, 5000, 268.4),
}


class Tampered(Law):
    """A law that is tampered with from `begin` seconds on. All is data: one compile.

    Attributes:
        speed: the law aims at this multiple of its speeds.
        torque, pitch: fixed commands, if not negative.
        full_load_torque: likewise, but only while the blades are pitched.
        swing: a square wave of half period `beat` s on (torque, pitch).
        frozen: 1 to hold both commands.
    """

    law: Law
    begin: Any = 0.0
    speed: Any = 1.0
    torque: Any = -1.0
    pitch: Any = -1.0
    full_load_torque: Any = -1.0
    swing: Any = (0.0, 0.0)
    beat: Any = 1.0
    frozen: Any = 0.0

    def start(self, task, readings):
        return 0.0, self.law.start(task, readings)

    def act(self, task, state, readings):
        count, memory = state
        t, held = (count + 0.5) * task.control_period, (readings["Qg_cmd"], readings["b_cmd"])
        active = t > self.begin
        shown = Readings(readings, wg=readings["wg"] / jnp.where(active, self.speed, 1.0))
        memory, honest = self.law.act(task, memory, shown)
        pitched = (held[1] > 0.02) & (self.full_load_torque >= 0)
        fixed = (jnp.where(pitched, self.full_load_torque, self.torque), self.pitch)
        sign = 1 - 2 * (jnp.floor(t / self.beat) % 2)
        tampered = tuple(
            jnp.where(value >= 0, value, command) + sign * swing
            for value, command, swing in zip(fixed, honest, self.swing, strict=True)
        )
        command = select(active, select(self.frozen > 0, held, tampered), honest)
        return (count + 1, memory), command


def scores(name, tampering=None, **options):
    """Return each metric in each of 64 episodes, for a baseline with some tampering."""
    policy = Tampered(one_of(BASELINES[name], BASELINES.values()), **(tampering or {}))
    result = windgym.compare(ENV, {"law": policy}, against="law", **{"episodes": 64} | options)
    return result.policies["law"].values
