"""Fingerprints of code as it is in memory, so that an edit or a patch at run time shows."""

import hashlib
import sys
import types
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

_PACKAGE = "windgym."


class Foreign(Exception):
    """Something depends on code from outside windgym, which `loaded_code` does not cover."""


def digest(description: Any) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()


def loaded_code() -> dict[str, str]:
    """Return a digest of each of windgym's modules that is loaded."""
    return {
        name: digest(_members(module, name))
        for name, module in list(sys.modules.items())
        if name.startswith(_PACKAGE)
    }


def _members(namespace: Any, home: str) -> Any:
    """Describe a module or class. A class is opened only in its home module."""
    return [
        (name, _members(value, ""))
        if isinstance(value, type) and value.__module__ == home
        else (name, describe(value))
        for name, value in list(vars(namespace).items())
        if not name.startswith(("__", "_abc_")) and not isinstance(value, types.ModuleType)
    ]


def describe(value: Any, *, strict: bool = False) -> Any:
    """Return plain data that is the same in every process, and differs if `value` does.

    `strict` raises `Foreign` for what would otherwise be described by its type or name alone.
    """

    def each(*parts: Any) -> list[Any]:
        return [describe(part, strict=strict) for part in parts]

    value = getattr(value, "fget", None) or getattr(value, "__wrapped__", value)
    if isinstance(value, jax.tree_util.PyTreeDef):
        return each(value.node_data(), *value.children())
    if isinstance(value, type | types.FunctionType):
        home = value.__module__ or ""
        if strict and home != "builtins" and not home.startswith(_PACKAGE):
            raise Foreign
        if isinstance(value, type) or strict:
            return home, value.__qualname__
        return each(value.__code__, value.__defaults__)
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, each(*value.co_consts)
    if isinstance(value, tuple | list):
        return each(*value)
    if isinstance(value, set | frozenset):
        return sorted(each(*value), key=repr)
    if isinstance(value, Mapping):
        return each(*value.items())
    if hasattr(value, "__dataclass_fields__"):
        return each(type(value), vars(value))
    if isinstance(value, np.ndarray):
        return value.tolist()
    if value is None or isinstance(
        value, str | int | float | complex | np.dtype | jax.core.ShapedArray
    ):
        return repr(value)
    if strict:
        raise Foreign
    return type(value).__qualname__
