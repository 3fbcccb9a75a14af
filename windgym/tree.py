"""Frozen dataclasses that are JAX pytrees: the one building block of the core."""

import dataclasses
from typing import Any, Self, TypeAlias, TypeVar, dataclass_transform

import jax

T = TypeVar("T")

Scalar: TypeAlias = Any
"""One number: a Python float, a NumPy scalar, or a JAX array or tracer."""


def static(*, default: Any = dataclasses.MISSING) -> Any:
    """Mark a field that shapes the compiled program. Changing any other field never recompiles."""
    return dataclasses.field(default=default, metadata={"static": True})


@dataclass_transform(frozen_default=True, field_specifiers=(static, dataclasses.field))
class Tree:
    """Every subclass is a frozen dataclass and a pytree whose leaves are its non-static fields."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        jax.tree_util.register_dataclass(dataclasses.dataclass(frozen=True)(cls))

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed."""
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]


def select(condition: Scalar, if_true: T, if_false: T) -> T:
    """Choose between two pytrees of the same structure, leaf by leaf."""
    chosen: T = jax.tree.map(lambda a, b: jax.numpy.where(condition, a, b), if_true, if_false)
    return chosen
