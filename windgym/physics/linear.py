"""A plant's linear model at an operating point, by automatic differentiation."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from windgym.core.errors import one_of
from windgym.xla.precision import double_precision

Matrix: TypeAlias = Any
"""A float64 NumPy array from `linearize`, and a JAX array within a law."""


class LinearModel(NamedTuple):
    """dx/dt = A x + B u, y = C x + D u, in deviations. `control.ss(*model)` takes it as it is."""

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix


def linearize(
    plant: Any,
    x: ArrayLike,
    u: ArrayLike,
    disturbance: Mapping[str, Any],
    inputs: Sequence[str] | None,
    outputs: Sequence[str] | None,
) -> LinearModel:
    """See `Plant.linearize`."""
    with double_precision():
        point = plant.name_values(x, u, disturbance)
        matrices = jax.jit(lambda: jacobians(plant, *point, inputs=inputs, outputs=outputs))()
        model = LinearModel(*map(np.array, matrices))
    if not all(np.isfinite(matrix).all() for matrix in model):
        raise ValueError("The plant has no finite derivative at this point; choose another.")
    return model


def jacobians(
    plant: Any,
    x0: Any,
    u0: Any,
    d0: Any,
    *,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
) -> LinearModel:
    """As `linearize`, from named tuples and in the working precision, so that a law may call it."""
    driving = {**d0._asdict(), **u0._asdict()}
    names = [one_of("input", n, driving) for n in (u0._fields if inputs is None else inputs)]

    def respond(state: Any, chosen: Any) -> tuple[Any, Any]:
        values = driving | dict(zip(names, chosen, strict=True))
        x = type(x0)(*state)
        u, d = (type(t)(*(values[name] for name in t._fields)) for t in (u0, d0))
        signals = values | x._asdict() | plant.outputs(x, u, d)
        shown = x._fields if outputs is None else outputs
        y = [signals[one_of("output", name, signals)] for name in shown]
        return jnp.array(plant.rates(x, u, d), float), jnp.array(y, float)

    point = jnp.array(x0, float), jnp.array([driving[name] for name in names], float)
    (A, B), (C, D) = jax.jacfwd(respond, argnums=(0, 1))(*point)
    return LinearModel(A, B, C, D)
