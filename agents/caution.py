"""How near a plant is to its limits, which unlike a trip or a crowbar has a derivative."""

import math
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
from jax import Array

from windgym.physics.plant import Signals
from windgym.tasks.parts import Range

_MARGIN = 0.25  # of a limit's range, or of the limit itself where it has only one side


def nearness(limits: Sequence[Range], signals: Signals) -> Array:
    """Return 0 away from the limits. Each adds a square that is 1 at the limit itself."""
    total = jnp.zeros(())
    for limit in limits:
        sides = [(sign, at) for sign, at in ((-1, limit.low), (1, limit.high)) if _is_set(at)]
        margin = _MARGIN * jnp.abs(sum(sign * at for sign, at in sides))
        for sign, at in sides:
            total += jnp.clip(1 + sign * (signals[limit.name] - at) / margin, 0, 1) ** 2
    return total


def _is_set(bound: Any) -> bool:
    return not (isinstance(bound, float) and math.isinf(bound))
