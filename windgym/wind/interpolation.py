"""Sparing a costly wind its evaluation at every inner step of a control period."""

from collections.abc import Callable

import jax
import jax.numpy as jnp

from windgym.core.tree import Scalar
from windgym.wind.source import Wind

LONGEST_PERIOD = 0.25
"""s. Over a longer period, a cubic would smooth away gusts that a small rotor feels."""


def interpolated(
    wind_at: Callable[[Scalar], Wind], start: Scalar, seconds: float
) -> Callable[[Scalar], Wind]:
    """Return a cubic through four points of a short period, or `wind_at` for a long one.

    The points include both ends, so the wind is continuous from one period to the next.
    """
    if seconds > LONGEST_PERIOD:
        return wind_at
    times = jnp.stack([start + share * seconds for share in (0.0, 0.25, 0.75, 1.0)])
    cubics = jax.tree.map(_cubic, jax.vmap(wind_at)(times))

    def between(t: Scalar) -> Wind:
        share = (t - start) * (1 / seconds)
        wind: Wind = jax.tree.map(lambda cubic: cubic(share), cubics)
        return wind._replace(speed=jnp.maximum(wind.speed, 0.0))

    return between


def _cubic(values: Scalar) -> Callable[[Scalar], Scalar]:
    """Return the cubic through `values` at 0, 1/4, 3/4 and 1, in Newton's form."""
    slopes = (4 * (values[1] - values[0]), 2 * (values[2] - values[1]), 4 * (values[3] - values[2]))
    bends = (4 / 3 * (slopes[1] - slopes[0]), 4 / 3 * (slopes[2] - slopes[1]))
    first, twist = values[0], bends[1] - bends[0]
    return lambda x: first + x * (slopes[0] + (x - 0.25) * (bends[0] + (x - 0.75) * twist))
