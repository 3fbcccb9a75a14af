"""JAX's primitives, written in JAX in terms of simpler ones, so that a target needs only a few.

Each takes the operands and parameters of the primitive that it stands for. One whose name begins
with `int` or `bool` is only for such operands.
"""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from windgym.xla.jaxprs import node

Rewrites = Mapping[str, Callable[..., Any]]


def _convert(x: Array, *, new_dtype: Any, **_: Any) -> Any:
    def cast(value: Array) -> Any:
        return node("cast", value, shape=x.shape, dtype=new_dtype)

    if x.dtype == new_dtype:
        return x
    if not (jnp.issubdtype(x.dtype, jnp.floating) and jnp.issubdtype(new_dtype, jnp.integer)):
        return cast(x)
    # JAX saturates where C leaves the result undefined.
    low, high = (new_dtype.type(end) for end in (np.iinfo(new_dtype).min, np.iinfo(new_dtype).max))
    above = x >= float(high)
    inside = jnp.where(above | _is_nan(x), 0.0, jnp.maximum(x, float(low)))
    return jnp.where(above, high, cast(inside))


def _quotient(a: Array, b: Array) -> Array:
    """Divide integers as JAX does. C and ONNX crash on a / 0, and on the lowest integer / -1."""
    a, b = jnp.broadcast_arrays(a, b)
    negates = b == -1 if jnp.issubdtype(b.dtype, jnp.signedinteger) else False
    divisor = jnp.where((b == 0) | negates, 1, b)
    quotient = node("div", a, divisor, shape=a.shape, dtype=a.dtype)
    return jnp.where(b == 0, ~np.zeros((), a.dtype), jnp.where(negates, -a, quotient))


def _is_nan(x: Array) -> Array:
    return x != x if jnp.issubdtype(x.dtype, jnp.floating) else jnp.zeros(x.shape, bool)


def _integer_pow(x: Array, *, y: int) -> Array:
    if y <= 1:
        return 1 / _integer_pow(x, y=-y) if y < 0 else x if y else jnp.ones_like(x)
    even = _integer_pow(x * x, y=y // 2)
    return even * x if y % 2 else even


def _polynomial(x: Array, *coefficients: Array, **_: Any) -> Array:
    return functools.reduce(lambda total, lower: total * x + lower, reversed(coefficients))


def _pow(x: Array, y: Array) -> Any:
    x, y = jnp.broadcast_arrays(x, y.astype(x.dtype))
    return node("pow", x, y, shape=x.shape, dtype=x.dtype)


def _round(x: Array, *, rounding_method: lax.RoundingMethod) -> Any:
    even = node("rint", x, shape=x.shape, dtype=x.dtype)
    if rounding_method == lax.RoundingMethod.TO_NEAREST_EVEN:
        return even
    return jnp.where(jnp.abs(x - even) == 0.5, x + 0.5 * jnp.sign(x), even)


def _select(which: Array, *cases: Array) -> Any:
    chosen = cases[0]
    for index, case in enumerate(cases[1:], 1):
        here = which if which.dtype == bool else which >= index
        chosen = node("where", here, case, chosen, shape=case.shape, dtype=case.dtype)
    return chosen


def _reduce(combine: Callable[[Array, Array], Array], x: Array, *, axes: Any, **_: Any) -> Array:
    kept = [axis for axis in range(x.ndim) if axis not in axes]
    rows = x.transpose(*axes, *kept).reshape(-1, *(x.shape[axis] for axis in kept))
    while half := len(rows) // 2:
        rows = jnp.concatenate([combine(rows[:half], rows[half : 2 * half]), rows[2 * half :]])
    return rows[0]


def _running(
    combine: Callable[[Array, Array], Array], x: Array, *, axis: int, reverse: bool
) -> Array:
    def add(total: Array, row: Array) -> tuple[Array, Array]:
        return (combine(total, row),) * 2

    rows = jnp.moveaxis(jnp.flip(x, axis) if reverse else x, axis, 0)
    totals = jnp.moveaxis(jnp.concatenate([rows[:1], lax.scan(add, rows[0], rows[1:])[1]]), 0, axis)
    return jnp.flip(totals, axis) if reverse else totals


def _position(extreme: Callable[..., Array], x: Array, *, axes: Any, index_dtype: Any) -> Array:
    found = (x == extreme(x, axes, keepdims=True)) | _is_nan(x)
    places = lax.broadcasted_iota(index_dtype, x.shape, axes[0])
    return jnp.where(found, places, x.shape[axes[0]]).min(axes)


def _dot(a: Array, b: Array, *, dimension_numbers: Any, **params: Any) -> Array:
    (inner_a, inner_b), (batch_a, batch_b) = dimension_numbers
    dtype = np.dtype(params["preferred_element_type"] or jnp.result_type(a, b))
    free_a = [axis for axis in range(a.ndim) if axis not in (*inner_a, *batch_a)]
    free_b = [axis for axis in range(b.ndim) if axis not in (*inner_b, *batch_b)]
    groups = ((a, batch_a), (a, free_a), (b, free_b), (a, inner_a))
    shapes = [[matrix.shape[axis] for axis in axes] for matrix, axes in groups]
    count, rows, columns, inner = map(math.prod, shapes)
    left = a.astype(dtype).transpose(*batch_a, *free_a, *inner_a).reshape(count, rows, inner)
    right = b.astype(dtype).transpose(*batch_b, *inner_b, *free_b).reshape(count, inner, columns)
    products = [_matmul(*pair) for pair in zip(left, right, strict=True)]
    return jnp.stack(products).reshape([size for shape in shapes[:3] for size in shape])


def _matmul(a: Array, b: Array) -> Any:
    if not jnp.issubdtype(a.dtype, jnp.floating):  # so that integers wrap around, as elsewhere
        return _reduce(jnp.add, a[:, :, None] * b, axes=(1,))
    (rows, inner), columns = a.shape, b.shape[1]
    return node("matmul", a, b, shape=(rows, columns), dtype=a.dtype, data=(rows, inner, columns))


def _places(x: Array) -> Array:
    """Return each entry's position in the flattened array."""
    return jnp.arange(x.size, dtype=jnp.int32).reshape(x.shape)


def _shift(x: Array, axis: int, start: Array, size: int) -> Array:
    """Return how far a slice lies along the flattened array, once it is moved to fit inside."""
    lowest = 0 if jnp.issubdtype(start.dtype, jnp.signedinteger) else None
    fitted = jnp.clip(start, lowest, x.shape[axis] - size).astype(jnp.int32)
    return fitted * math.prod(x.shape[axis + 1 :])


def _look_up(x: Array, places: Array) -> Any:
    return node("lookup", x, places, shape=places.shape, dtype=x.dtype)


def _slice_places(x: Array, starts: Any, sizes: Any) -> Array:
    shifts = (_shift(x, axis, start, sizes[axis]) for axis, start in enumerate(starts))
    return sum(shifts, lax.slice(_places(x), (0,) * x.ndim, sizes))


def _gather(
    x: Array, indices: Array, *, dimension_numbers: Any, slice_sizes: Any, **params: Any
) -> Any:
    def spread(per_slice: Array) -> Array:
        return jnp.expand_dims(per_slice, dimension_numbers.offset_dims)

    places = lax.gather(
        _places(x), np.zeros(indices.shape, np.int32), dimension_numbers, slice_sizes, mode="clip"
    )
    inside = jnp.ones(places.shape, bool)
    for column, axis in enumerate(dimension_numbers.start_index_map):
        start, size = indices[..., column], slice_sizes[axis]
        places += spread(_shift(x, axis, start, size))
        inside &= spread((start >= 0) & (start <= x.shape[axis] - size))
    if params["mode"] != lax.GatherScatterMode.FILL_OR_DROP:
        return _look_up(x, places)
    return jnp.where(inside, _look_up(x, places), jnp.asarray(params["fill_value"], x.dtype))


def _put(x: Array, places: Array, updates: Array, combine: Callable[..., Array]) -> Array:
    def put(x: Array, update: tuple[Array, Array]) -> tuple[Array, None]:
        return jnp.where(_places(x) == update[0], combine(x, update[1]), x), None

    return lax.scan(put, x, (places.ravel(), updates.ravel()))[0]


def _replace(old: Array, new: Array) -> Array:
    return new


def _scatter(
    combine: Callable[..., Array], x: Array, indices: Array, updates: Array, **params: Any
) -> Any:
    if combine is _replace and params["update_jaxpr"] is not None:
        return node("scatter_apply", x, indices, shape=x.shape, dtype=x.dtype)
    numbers = params["dimension_numbers"]
    window = (updates.shape[axis] for axis in numbers.update_window_dims)
    single = (*numbers.inserted_window_dims, *numbers.operand_batching_dims)
    sizes = [1 if axis in single else next(window) for axis in range(x.ndim)]
    reverse = lax.GatherDimensionNumbers(*numbers)  # their fields correspond, in order
    places = lax.gather(_places(x), indices, reverse, sizes, mode=params["mode"], fill_value=-1)
    return _put(x, places, updates, combine)


_ON_FLAGS: Rewrites = {
    "eq": lambda a, b: ~(a ^ b),
    "ne": lambda a, b: a ^ b,
    "lt": lambda a, b: ~a & b,
    "le": lambda a, b: ~a | b,
    "gt": lambda a, b: a & ~b,
    "ge": lambda a, b: a | ~b,
    "max": lambda a, b: a | b,
    "min": lambda a, b: a & b,
}
_COMBINATIONS: Rewrites = {
    "sum": jnp.add,
    "prod": jnp.multiply,
    "max": jnp.maximum,
    "min": jnp.minimum,
}
REWRITES: Rewrites = {
    **dict.fromkeys(("copy", "stop_gradient", "name"), lambda x, **_: x),
    **dict.fromkeys(("device_put", "optimization_barrier"), lambda *xs, **_: xs),
    **{f"reduce_{name}": functools.partial(_reduce, f) for name, f in _COMBINATIONS.items()},
    **{f"cum{name}": functools.partial(_running, f) for name, f in _COMBINATIONS.items()},
    **{f"bool {name}": rewrite for name, rewrite in _ON_FLAGS.items()},
    "int div": _quotient,
    "int rem": lambda a, b: a - b * _quotient(a, b),
    "reduce_and": functools.partial(_reduce, jnp.bitwise_and),
    "reduce_or": functools.partial(_reduce, jnp.bitwise_or),
    "argmax": functools.partial(_position, jnp.max),
    "argmin": functools.partial(_position, jnp.min),
    "add_any": jnp.add,
    "clamp": lambda low, x, high: jnp.minimum(jnp.maximum(x, low), high),
    "convert_element_type": _convert,
    "dot_general": _dot,
    "exp2": lambda x, **_: jnp.power(2.0, x),
    **dict.fromkeys(("fma", "fmuladd"), lambda a, b, c: a * b + c),
    "integer_pow": _integer_pow,
    "is_finite": lambda x: jnp.abs(x) < jnp.inf,
    "le_to": lambda a, b: (a <= b) | _is_nan(b),  # a total order, in which NaN comes last
    "lt_to": lambda a, b: (a < b) | (_is_nan(b) & ~_is_nan(a)),
    "log2": lambda x, **_: jnp.log(x) / math.log(2),
    "logistic": lambda x, **_: 1 / (1 + jnp.exp(-x)),
    "one_minus_square": lambda x, **_: (1 + x) * (1 - x),
    "polynomial": _polynomial,
    "pow": _pow,
    "round": _round,
    "rsqrt": lambda x, **_: 1 / jnp.sqrt(x),
    "select_n": _select,
    "square": lambda x: x * x,
    "gather": _gather,
    "dynamic_slice": lambda x, *at, slice_sizes: _look_up(x, _slice_places(x, at, slice_sizes)),
    "dynamic_update_slice": lambda x, new, *at: _put(
        x, _slice_places(x, at, new.shape), new, _replace
    ),
    "scatter": functools.partial(_scatter, _replace),
    "scatter-add": functools.partial(_scatter, jnp.add),
    "scatter-mul": functools.partial(_scatter, jnp.multiply),
    "scatter-max": functools.partial(_scatter, jnp.maximum),
    "scatter-min": functools.partial(_scatter, jnp.minimum),
}
