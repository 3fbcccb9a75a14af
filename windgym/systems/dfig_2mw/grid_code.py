"""The current that the grid asks for, and the meter that judges it. All values are in per unit.

A current here is active + j reactive: both are exported, and the reactive one is capacitive.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from windgym.core.numerics import safe_sqrt
from windgym.core.tree import Scalar
from windgym.physics.space_vector import SpaceVector
from windgym.systems.dfig_2mw.plant import DFIG2MW

LONGEST_CYCLE = 0.02
"""s. A meter holds this much of the past."""
_DIP_BELOW, _SUPPORT = 0.9, 2.0
_LEAST_VOLTAGE = 1e-3  # keeps the active current's formula finite


def request(plant: DFIG2MW, V1: Scalar, torque: Scalar, absorbed: Scalar) -> SpaceVector:
    """Return the current for a torque (N m) and reactive power (var), or in a dip the grid's."""
    volts = plant.Vs * jnp.maximum(V1, _LEAST_VOLTAGE)
    support, usual = jnp.minimum(_SUPPORT * (1 - V1), 1.0), -absorbed / (1.5 * volts * plant.In)
    reactive = jnp.where(V1 < _DIP_BELOW, support, usual)
    active = -plant.torque_current(torque, reactive * plant.In, volts) / plant.In
    return SpaceVector(jnp.minimum(active, safe_sqrt(1 - reactive**2)), reactive)


class CycleMeter(NamedTuple):
    """The samples of a current, newest first, and their mean over the last cycle of the grid."""

    active: Array
    reactive: Array
    mean: SpaceVector

    @classmethod
    def steady(cls, current: SpaceVector, samples: int) -> "CycleMeter":
        return cls(jnp.full(samples, current.d), jnp.full(samples, current.q), current)

    def updated(self, current: SpaceVector, samples_in_cycle: Scalar) -> "CycleMeter":
        active, reactive = (
            jnp.concatenate([new[None], old[:-1]])
            for new, old in ((current.d, self.active), (current.q, self.reactive))
        )
        weights = jnp.clip(samples_in_cycle - jnp.arange(len(active)), 0, 1) / samples_in_cycle
        mean = SpaceVector((weights * active).sum(), (weights * reactive).sum())
        return CycleMeter(active, reactive, mean)
