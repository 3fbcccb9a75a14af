"""Ways to write a computation that XLA runs faster on a CPU. None changes a result."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax

T = TypeVar("T")


def once(tree: T) -> T:
    """Return `tree` unchanged, but make XLA compute it once rather than again for every reader.

    XLA copies cheap arithmetic into each use and drops optimisation barriers on a CPU. It never
    copies a division, and cannot know that this divisor is 1 for every number.
    """

    def divided(leaf: Any) -> Any:
        if leaf.dtype == bool:
            return divided(leaf.astype("float32")) > 0
        return leaf / (1 + (leaf != leaf).astype(leaf.dtype))

    same: T = jax.tree.map(divided, tree)
    return same


def scan(body: Callable[[Any, Any], Any], carry: Any, inputs: Any, length: int) -> Any:
    """Do as `lax.scan`, without the cost of a loop that would run once."""
    if length > 1:
        return jax.lax.scan(body, carry, inputs, length)
    carry, output = body(carry, jax.tree.map(lambda rows: rows[0], inputs))
    return carry, jax.tree.map(lambda value: value[None], output)
