"""Pytrees of arrays for the learners in JAX, made without compiling anything."""

from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")


def flat(tree: Any) -> NDArray[np.float32]:
    """Return all the numbers of a tree in one vector."""
    return np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(tree)], dtype=np.float32)


def shaped(vector: Any, like: T) -> T:
    """Undo `flat`, in NumPy or in JAX."""
    leaves, structure = jax.tree.flatten(like)
    ends = np.cumsum([leaf.size for leaf in leaves])[:-1]
    parts = (jnp if isinstance(vector, jax.Array) else np).split(vector, ends)
    tree: T = jax.tree.unflatten(
        structure, [part.reshape(leaf.shape) for part, leaf in zip(parts, leaves, strict=True)]
    )
    return tree


def zeros(like: T) -> T:
    """Return zeros of the shapes and types of a tree."""
    tree: T = jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), like)
    return tree
