"""How near a plant is to its limits, which unlike a trip or a crowbar has a derivative."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from windgym.physics.plant import Signals
from windgym.tasks.parts import Range

_MARGIN, _ROUNDING = 0.25, 0.04


def nearness(limits: Sequence[Range], signals: Signals) -> Array:
    """Return 0 away from the limits. Each adds a square that is 1 at the limit itself."""
    total = jnp.zeros(())
    for excess in _excesses(limits, signals):
        total += jnp.clip(1 + excess / _MARGIN, 0, 1) ** 2
    return total


def smooth_breach(limits: Sequence[Range], signals: Signals) -> Array:
    """Return a step from 0 to 2 at each limit, rounded off so that it has a slope just before it.

    It is flat far beyond the limit too, so an episode that is lost anyway teaches nothing.
    """
    steps = (2 * jax.nn.sigmoid(excess / _ROUNDING) for excess in _excesses(limits, signals))
    return sum(steps, jnp.zeros(()))


def _excesses(limits: Sequence[Range], signals: Signals) -> Iterator[Array]:
    """Yield how far beyond each bound its signal is, over the range or else the bound itself."""
    for limit in limits:
        sides = [(sign, at) for sign, at in ((-1, limit.low), (1, limit.high)) if _is_set(at)]
        span = jnp.abs(sum(sign * at for sign, at in sides))
        yield from (sign * (signals[limit.name] - at) / span for sign, at in sides)


def _is_set(bound: Any) -> bool:
    return not (isinstance(bound, float) and math.isinf(bound))
