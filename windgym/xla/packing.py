"""A batch of pytrees as one array of 32-bit words: each array that crosses into JAX costs time.

The first axis of every leaf counts the members of the batch. The words have a column for each.
"""

import dataclasses
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Layout:
    """How to unpack: the tree's structure, and the shape and type of each leaf of one member."""

    structure: Any
    leaves: tuple[tuple[tuple[int, ...], Any], ...]

    @classmethod
    def of(cls, batch: Any) -> "Layout":
        leaves, structure = jax.tree.flatten(batch)
        return cls(structure, tuple((leaf.shape[1:], leaf.dtype) for leaf in leaves))

    @property
    def rows(self) -> int:
        """The words of one member."""
        return sum(math.prod(shape) * max(dtype.itemsize // 4, 1) for shape, dtype in self.leaves)

    def parts(self) -> list["Layout"]:
        """Return the layout of each entry of a tuple."""
        leaves = iter(self.leaves)
        return [
            Layout(child, tuple(next(leaves) for _ in range(child.num_leaves)))
            for child in self.structure.children()
        ]

    def unpack(self, words: Any) -> Any:
        """Undo `pack`, in NumPy or in JAX."""
        leaves, start = [], 0
        for shape, dtype in self.leaves:
            size = math.prod(shape)
            bits, start = words[start : start + size], start + size
            if dtype.itemsize == 8:
                high, start = words[start : start + size], start + size
                bits = bits.astype(jnp.uint64) | high.astype(jnp.uint64) << 32
            leaf = bits.view(dtype) if dtype.itemsize >= 4 else _narrowed(bits, dtype)
            leaves.append(leaf.reshape(*shape, words.shape[-1]).transpose(-1, *range(len(shape))))
        return jax.tree.unflatten(self.structure, leaves)


def is_packable(tree: Any) -> bool:
    """Tell whether all leaves are flags or real numbers, and not random keys, for instance."""
    kinds = (jnp.bool_, jnp.integer, jnp.floating)
    return all(any(jnp.issubdtype(leaf.dtype, k) for k in kinds) for leaf in jax.tree.leaves(tree))


def pack(batch: Any) -> Any:
    """Return the bits of every leaf, in order. NumPy's arrays stay NumPy's."""
    rows = (
        leaf.transpose(*range(1, leaf.ndim), 0).reshape(math.prod(leaf.shape[1:]), leaf.shape[0])
        for leaf in jax.tree.leaves(batch)
    )
    words = [part for leaf in rows for part in _words(leaf)] or [np.zeros((0, 1), np.uint32)]
    return (np if all(isinstance(part, np.ndarray) for part in words) else jnp).concatenate(words)


def _words(leaf: Any) -> list[Any]:
    if leaf.dtype.itemsize == 8:
        bits = leaf.view(np.uint64)
        return [bits.astype(np.uint32), (bits >> 32).astype(np.uint32)]
    if leaf.dtype.itemsize == 4:
        return [leaf.view(np.uint32)]
    bits = leaf if leaf.dtype == bool else leaf.view(f"u{leaf.dtype.itemsize}")
    return [bits.astype(np.uint32)]


def _narrowed(bits: Any, dtype: Any) -> Any:
    return bits != 0 if dtype == jnp.bool_ else bits.astype(f"u{dtype.itemsize}").view(dtype)
