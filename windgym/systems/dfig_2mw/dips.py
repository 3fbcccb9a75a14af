"""The voltage dips of the 2 MW turbine's episodes."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from windgym.core.errors import number, one_of
from windgym.core.tree import Scalar
from windgym.systems.dfig_2mw.base_task import PlantErrors
from windgym.systems.dfig_2mw.plant import DFIG2MW, WindAndGrid
from windgym.tasks.clock import Clock
from windgym.tasks.script_option import ScriptOption, Setting

UNBALANCE = {"three-phase": 0.0, "two-phase": 1 / 2, "single-phase": 1 / 3}
"""For each kind of dip, the negative sequence as a share of the lost voltage."""

_DIP_SHARE = 0.8
_VOLTAGES, _STARTS, _LENGTHS = (0.1, 0.8), (0.02, 0.12), (0.08, 0.14)
_JUMP = math.radians(25)
_GRID_REACTANCES, _GRID_X_OVER_R = (0.02, 0.1), 10.0  # pu


class Script(NamedTuple):
    """One episode's dip, grid and machine.

    Attributes:
        occurs: 1 if there is a dip, and otherwise 0.
        unbalance: that of its kind, from `UNBALANCE`.
        voltage: what it leaves, in pu.
        start, seconds: when it begins and how long it lasts, in s.
        angle: where on the wave it begins, in rad.
        jump: by how much the grid's phase is ahead during it, in rad.
        reactance: the grid's, in pu.
    """

    occurs: Scalar = 1.0
    unbalance: Scalar = 0.0
    voltage: Scalar = 0.5
    start: Scalar = 0.05
    seconds: Scalar = 0.11
    angle: Scalar = 0.0
    jump: Scalar = 0.0
    reactance: Scalar = 0.0
    errors: PlantErrors = PlantErrors()

    @classmethod
    def draw(cls, key: Array, *, in_field: bool) -> "Script":
        key, errors_key = jax.random.split(key)
        luck, kind, *shares = jax.random.uniform(key, (8,), jnp.float32)
        ranges = (_VOLTAGES, _STARTS, _LENGTHS, (0, math.pi), (-_JUMP, _JUMP), _GRID_REACTANCES)
        *dip, jump, reactance = (
            low + (high - low) * share for (low, high), share in zip(ranges, shares, strict=True)
        )
        kinds = jnp.array([*UNBALANCE.values()], jnp.float32)
        occurs = jnp.float32(luck < _DIP_SHARE)
        script = cls(occurs, kinds[jnp.int32(kind * len(kinds))], *dip)
        if not in_field:
            return script
        return script._replace(jump=jump, reactance=reactance, errors=PlantErrors.draw(errors_key))

    def lasts(self, clock: Clock, after: Scalar = 0.0) -> Scalar:
        """Return whether the dip is on, and has been for `after` seconds."""
        within = clock.reached(self.start + after) & ~clock.reached(self.start + self.seconds)
        return within & (self.occurs > 0)

    def grid(self, plant: DFIG2MW, clock: Clock, wind: Scalar) -> WindAndGrid:
        lasts = self.lasts(clock)
        lost = jnp.where(lasts, 1 - self.voltage, 0.0)
        return WindAndGrid(
            wind,
            V1=1 - lost * jnp.where(self.unbalance > 0, self.unbalance, 1.0),
            V2=lost * self.unbalance,
            turn=jnp.where(lasts, -2 * (plant.ws * clock.since(self.start) + self.angle), 0.0),
            jump=jnp.where(lasts, self.jump, 0.0),
        )

    def drift(self, plant: DFIG2MW) -> dict[str, Scalar]:
        """Return the true values of the parameters that it changes."""
        ohms = self.reactance * plant.impedance_base
        grid = {"Rg": plant.Rg + ohms / _GRID_X_OVER_R, "Lg": plant.Lg + ohms / plant.ws}
        return self.errors.drift(plant) | grid


def _fields(given: Mapping[str, Any], episode_seconds: float) -> dict[str, float]:
    """Return the fields of the script that a user's `dip` sets. Every episode then has one."""
    fields = {"occurs": 1.0}
    for name, value in given.items():
        if name == "kind":
            fields["unbalance"] = UNBALANCE[one_of("kind of dip", value, UNBALANCE)]
        elif name == "seconds":
            fields[name] = number("The dip's length in seconds", value, above=0)
        else:
            fields[name] = number(
                f"The dip's {name}", value, at_least=None if name == "angle" else 0
            )
    if fields.get("voltage", 0.0) > 1:
        raise ValueError(
            f"The dip's voltage is the share that it leaves, from 0 to 1, not {given['voltage']:g}."
        )
    if fields.get("start", 0.0) >= episode_seconds:
        raise ValueError(
            f"The dip's start is {given['start']:g} s, but an episode lasts {episode_seconds:g} s."
        )
    return fields


DIP = ScriptOption(
    {
        "kind": Setting("", "kind of dip", tuple(UNBALANCE)),
        "voltage": Setting("pu", "voltage that the dip leaves", tuple(n / 10 for n in range(1, 9))),
        "start": Setting("s", "time at which the dip begins", (0.02, 0.07, 0.12)),
        "seconds": Setting("s", "length of the dip", (0.1, 0.105, 0.11, 0.115, 0.12)),
        "angle": Setting("rad", "where on the wave the dip begins", (0.0, 0.785, 1.571, 2.356)),
    },
    _fields,
)
