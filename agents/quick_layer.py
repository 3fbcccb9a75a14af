"""A layer whose products stay fast within one fused kernel.

There XLA adds up a matrix product one number at a time. A sum of scaled rows is the same product,
and it vectorises.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from windgym.policies.network import Layer


class QuickLayer(Layer):
    """For one input vector; use `vmap` for more."""

    def product(self, value: Any) -> Any:
        return _product(value.astype(jnp.float32), self.weights.astype(jnp.float32))


def _sum_of_rows(factors: Array, rows: Array) -> Array:
    if rows.shape[1] < 8:  # too short for a vector
        return factors @ rows

    def add(total: Array, term: tuple[Array, Array]) -> tuple[Array, None]:
        return total + term[0] * term[1], None

    return jax.lax.scan(add, jnp.zeros_like(rows[0]), (factors, rows))[0]


def quick_matmul(left: Any, right: Any) -> Array:
    return jax.vmap(_sum_of_rows, (0, None))(left, right)


_product = jax.custom_vjp(_sum_of_rows)
_product.defvjp(
    lambda value, weights: (_sum_of_rows(value, weights), (value, weights)),
    lambda kept, slope: (_sum_of_rows(slope, kept[1].T), kept[0][:, None] * slope),
)
