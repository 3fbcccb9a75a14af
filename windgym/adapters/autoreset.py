"""Following each episode of a batch with another, within compiled code.

A reset costs several steps, and compiled code cannot skip it for just some lanes. So every lane
holds a spare episode, and the spares of a batch are drawn together, seldom.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from windgym.core.tree import select
from windgym.xla.draws import draw

T = TypeVar("T")


class Spares(NamedTuple):
    """The start of each lane's next episode, unless it is `used`, and the key to later ones."""

    starts: Any
    used: Array
    key: Array


def take_spares(ended: Array, spares: T, lanes: T) -> T:
    """Return the lanes, with its spare in place of each that has ended."""
    taken: T = jax.vmap(select)(ended, spares, lanes)
    return taken


def restarted(
    start: Callable[[Array], T], lanes: T, spares: Spares, ended: Array
) -> tuple[T, Spares]:
    """Take spares, after drawing new ones if a lane needs its second. `start` makes one per key."""

    def redrawn(spares: Spares) -> Spares:
        key, keys = episode_keys(spares.key, len(ended))
        return Spares(start(keys), jnp.zeros_like(ended), key)

    # It runs once at most. Unlike `cond`, it copies nothing and still skips its work under vmap.
    spares = jax.lax.while_loop(lambda spares: (ended & spares.used).any(), redrawn, spares)
    lanes = take_spares(ended, spares.starts, lanes)
    return lanes, spares._replace(used=spares.used | ended)


def episode_keys(key: Array, count: int) -> tuple[Array, Array]:
    """Return the next key and those of `count` episodes. Only evaluation sets their top bit."""
    bits = draw(lambda key: jax.random.bits(key, (count + 1, 2), jnp.uint32), key)
    return bits[0], bits[1:] >> 1
