"""Frozen dataclasses that are JAX pytrees: the one building block of the core."""

import dataclasses
from typing import Any, Self, TypeAlias, TypeVar, dataclass_transform

import jax

T = TypeVar("T")

Scalar: TypeAlias = Any
"""One number: a Python float, a NumPy scalar, or a JAX array or tracer."""
REVISION = "_revision"
"""A hidden static field of a `Tree` that holds a user's code; see `user_code`."""


def static(*, default: Any = dataclasses.MISSING) -> Any:
    """Mark a field that shapes the compiled program. Changing any other field never recompiles."""
    return dataclasses.field(default=default, metadata={"static": True})


@dataclass_transform(frozen_default=True, field_specifiers=(static, dataclasses.field))
class Tree:
    """Every subclass is a frozen dataclass and a pytree whose leaves are its non-static fields."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _register(dataclasses.dataclass(frozen=True)(cls))

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed."""
        changed = dataclasses.replace(self, **changes)  # type: ignore[type-var]
        if REVISION in vars(self):
            vars(changed)[REVISION] = vars(self)[REVISION]
        return changed


def _register(cls: Any) -> None:
    """Like JAX's `register_dataclass`, under which two classes of like shape compare equal.

    jit could then run one law in place of another, so the class is made part of the structure.
    """
    fields = dataclasses.fields(cls)
    fixed = [field.name for field in fields if field.metadata.get("static")]
    data = [field.name for field in fields if field.name not in fixed]
    keys = [jax.tree_util.GetAttrKey(name) for name in data]

    def flatten(tree: Any) -> tuple[list[Any], tuple[Any, ...]]:
        values = vars(tree)
        return [values[name] for name in data], (cls, values.get(REVISION), *map(values.get, fixed))

    def flatten_with_keys(tree: Any) -> tuple[Any, tuple[Any, ...]]:
        children, structure = flatten(tree)
        return list(zip(keys, children, strict=True)), structure

    def unflatten(structure: tuple[Any, ...], children: Any) -> Any:
        tree = object.__new__(cls)
        vars(tree).update(zip(fixed + data, (*structure[2:], *children), strict=True))
        if structure[1] is not None:
            vars(tree)[REVISION] = structure[1]
        return tree

    jax.tree_util.register_pytree_with_keys(cls, flatten_with_keys, unflatten, flatten)


def select(condition: Scalar, if_true: T, if_false: T) -> T:
    """Choose between two pytrees of the same structure, leaf by leaf."""
    chosen: T = jax.tree.map(lambda a, b: jax.numpy.where(condition, a, b), if_true, if_false)
    return chosen


def on_device(tree: T) -> T:
    """Return the tree with its tables held by JAX, so that a call does not copy them."""
    placed: T = jax.tree.map(lambda v: jax.device_put(v) if jax.numpy.ndim(v) else v, tree)
    return placed


def is_traced(tree: Any) -> bool:
    """Return whether any leaf stands for a value that jit, vmap or grad has yet to supply."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))
