"""Keeping a user's code current.

JAX reuses a traced program for as long as the structure of its arguments stays the same. A user's
reward, law or plant may read a value from outside that has changed since. So each new environment
and run stamps such code with a new revision, which is part of that structure. It is then traced
again, and the disk cache spares the compiling if nothing has changed.
"""

import contextlib
import contextvars
import copy
import dataclasses
from collections.abc import Iterator
from typing import Any, TypeVar

import jax

from windgym.core.tree import REVISION, Tree

T = TypeVar("T")

_held: contextvars.ContextVar[object] = contextvars.ContextVar("revision", default=None)


def renewed(tree: T) -> T:
    """Return the tree with a new revision on each part that holds a user's code."""
    return stamped(tree, _held.get() or object())


@contextlib.contextmanager
def one_revision(revision: object = None) -> Iterator[object]:
    """Let all that is renewed in a block, or in a function that this decorates, be traced once."""
    token = _held.set(revision or _held.get() or object())
    try:
        yield _held.get()
    finally:
        _held.reset(token)


def stamped(tree: T, revision: object) -> T:
    def stamp(node: Any) -> Any:
        if not isinstance(node, Tree):
            return node
        node = copy.copy(node)
        for field in dataclasses.fields(node):
            value = getattr(node, field.name)
            if not field.metadata.get("static"):
                vars(node)[field.name] = stamped(value, revision)
        if _holds_user_code(node):
            vars(node)[REVISION] = revision
        return node

    result: T = jax.tree.map(stamp, tree, is_leaf=lambda node: isinstance(node, Tree))
    return result


def _holds_user_code(node: Tree) -> bool:
    code = [type(node), *filter(callable, vars(node).values())]
    return any(not str(getattr(part, "__module__", "")).startswith("windgym.") for part in code)
