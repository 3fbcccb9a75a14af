"""The fastest of a rotor's equilibria, in a form that runs under jit, vmap and grad."""

from collections.abc import Callable

import jax.numpy as jnp

from windgym.tree import Scalar

_CELLS = 128


def largest_root(surplus: Callable[[Scalar], Scalar], top: Scalar) -> Scalar:
    """Return the largest value up to `top` at which `surplus` stops being positive, or else 0.

    `surplus` must take arrays. It is scanned twice, and then interpolated.
    """
    low, width = 0.0, top
    for _ in range(2):
        width = width / _CELLS
        points = low + width * jnp.arange(_CELLS, dtype=jnp.result_type(top))
        low = jnp.max(jnp.where(surplus(points) > 0, points, low))
    above = surplus(low)
    fall = above - surplus(low + width)
    share = jnp.clip(above / jnp.where(fall > 0, fall, 1.0), 0.0, 1.0)
    return jnp.where(low > 0, low + share * width, 0.0)
