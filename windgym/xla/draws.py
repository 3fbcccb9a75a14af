"""Random numbers that do not depend on JAX's settings."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from windgym.xla.hints import once
from windgym.xla.precision import is_wide

T = TypeVar("T")

_THREEFRY = "threefry2x32"
_VECTOR = 8  # numbers that a processor takes at once; a remainder would go one by one
_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_PARITY = np.uint32(0x1BD11BDA)
_ONE = np.float32(1).view(np.uint32)
_LOWEST = np.nextafter(np.float32(-1), np.float32(0))


def draw(function: Callable[..., T], key: Any, *data: Any) -> T:
    """Return `function(key, *data)` as under JAX's default generator and precision.

    A seed then means the same numbers whatever the user has set. `key` may be typed or raw, and of
    any generator: the first two words of each are those that Threefry makes of the same seed.
    """
    typed = jnp.issubdtype(key.dtype, jax.dtypes.prng_key)
    words = jax.random.key_data(key) if typed else jnp.asarray(key)
    with jax.enable_x64(False), jax.threefry_partitionable(True), jax.default_prng_impl(_THREEFRY):
        return function(jax.random.wrap_key_data(words[:2]), *jax.tree.map(_narrowed, data))


def normal(key: Array, shape: tuple[int, ...]) -> Array:
    """Return what `jax.random.normal` draws in float32, in a form that takes a CPU one pass.

    JAX lowers its generator, Threefry-2x32 (Salmon et al. 2011), to a loop there, which takes every
    round through memory. With noisy sensors that costs more than the plant.
    """
    size = math.prod(shape)
    counters = jnp.arange(-(-size // _VECTOR) * _VECTOR, dtype=jnp.uint32)
    first, second = _threefry(jax.random.key_data(key), counters)
    uniform = ((first ^ second) >> 9 | _ONE).view(jnp.float32) - 1
    drawn = math.sqrt(2) * jax.lax.erf_inv(jnp.maximum(2 * uniform + _LOWEST, _LOWEST))
    return once(drawn)[:size].reshape(shape)


def _narrowed(leaf: Any) -> Any:
    return leaf.astype(jax.dtypes.canonicalize_dtype(leaf.dtype)) if is_wide(leaf) else leaf


def _threefry(key: Array, counter: Array) -> tuple[Array, Array]:
    keys = (key[0], key[1], key[0] ^ key[1] ^ _PARITY)
    first, second = keys[0], counter + keys[1]
    for group in range(1, 6):
        for bits in _ROTATIONS[(group - 1) % 2]:
            first += second
            second = first ^ (second << bits | second >> (32 - bits))
        first, second = first + keys[group % 3], second + keys[(group + 1) % 3] + group
    return first, second
