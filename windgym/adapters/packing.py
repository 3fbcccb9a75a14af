"""A batch of pytrees as one array of 32-bit words: each array that crosses into JAX costs time.

The last axis of every leaf, and of the words, counts the members of the batch.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array


class Layout(NamedTuple):
    """How to unpack: the tree's structure, and the shape and type of each leaf of one member."""

    structure: Any
    leaves: tuple[tuple[tuple[int, ...], Any], ...]

    @classmethod
    def of(cls, tree: Any) -> "Layout":
        leaves, structure = jax.tree.flatten(tree)
        return cls(structure, tuple((leaf.shape[:-1], leaf.dtype) for leaf in leaves))

    def unpack(self, words: Array) -> Any:
        leaves, start = [], 0
        for shape, dtype in self.leaves:
            size = math.prod(shape)
            bits, start = words[start : start + size], start + size
            if dtype.itemsize == 8:
                high, start = words[start : start + size], start + size
                bits = bits.astype(jnp.uint64) | high.astype(jnp.uint64) << 32
            leaf = bits != 0 if dtype == jnp.bool_ else jax.lax.bitcast_convert_type(bits, dtype)
            leaves.append(leaf.reshape(*shape, words.shape[-1]))
        return jax.tree.unflatten(self.structure, leaves)


def pack(tree: Any) -> Array:
    """Return the bits of every leaf, in order."""
    rows = (leaf.reshape(-1, leaf.shape[-1]) for leaf in jax.tree.leaves(tree))
    return jnp.concatenate([words for leaf in rows for words in _words(leaf)])


def _words(leaf: Array) -> list[Array]:
    if leaf.dtype == jnp.bool_:
        return [leaf.astype(jnp.uint32)]
    if leaf.dtype.itemsize == 8:
        bits = jax.lax.bitcast_convert_type(leaf, jnp.uint64)
        return [bits.astype(jnp.uint32), (bits >> 32).astype(jnp.uint32)]
    return [jax.lax.bitcast_convert_type(leaf, jnp.uint32)]
