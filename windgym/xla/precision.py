"""Float64 for the simulations that need it, without changing JAX's global setting."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np

T = TypeVar("T")
P = ParamSpec("P")

_WIDE = {np.dtype("float64"), np.dtype("int64")}


@contextlib.contextmanager
def double_precision() -> Iterator[None]:
    """Allow float64 within a block, or within a function that this decorates."""
    with jax.enable_x64(True):
        yield


def precision_of(*arguments: Any) -> contextlib.AbstractContextManager[None]:
    """Allow float64 within a block if an argument, such as a simulator, has `float64` set."""
    wide = any(getattr(argument, "float64", None) is True for argument in arguments)
    return double_precision() if wide else contextlib.nullcontext()


def in_precision(function: Callable[P, T]) -> Callable[P, T]:
    """Make each call of a function in the `precision_of` its arguments."""

    @functools.wraps(function)
    def scoped(*args: P.args, **kwargs: P.kwargs) -> T:
        with precision_of(*args):
            return function(*args, **kwargs)

    return scoped


def is_wide(value: Any) -> bool:
    return getattr(value, "dtype", None) in _WIDE


def kept_wide(tree: T) -> T:
    """Hand 64-bit arrays to JAX, which would narrow them as arguments. Mere shapes become zeros."""

    def kept(leaf: Any) -> Any:
        if not is_wide(leaf):
            return leaf
        known = np.zeros(leaf.shape, leaf.dtype) if isinstance(leaf, jax.ShapeDtypeStruct) else leaf
        with double_precision():
            return jax.device_put(known)

    wide: T = jax.tree.map(kept, tree)
    return wide
