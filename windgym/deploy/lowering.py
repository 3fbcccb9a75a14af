"""From a JAX function to a program.

What depends only on constants, such as an LQG design, is computed here. Calls are inlined, loops
over arrays unrolled, and every branch is taken and then selected from, so each step costs the same.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from windgym.deploy.builder import Builder, Varying
from windgym.deploy.program import Program
from windgym.deploy.rewrites import REWRITES, Rewrites
from windgym.xla import jaxprs

_MOVES = (
    *("broadcast_in_dim", "concatenate", "pad", "reshape", "rev", "slice", "split", "squeeze"),
    *("stack", "tile", "transpose", "unstack"),
)
_LOGIC = ("and", "or", "xor", "not")
_QUALIFIERS = {"b": "bool", "i": "int", "u": "int"}
_LONGEST_LOOP, _MOST_NODES = 10_000, 200_000


def lower(function: Callable[..., Any], *examples: Any, rewrites: Rewrites = REWRITES) -> Program:
    """Return the program of a function. Its inputs and outputs are the leaves of the pytrees."""
    traced = jax.make_jaxpr(function)(*examples)
    return _program(traced, {}, rewrites)


def _program(traced: Any, constants: dict[int, Any], rewrites: Rewrites) -> Program:
    """`constants` stand for the arguments of those numbers, and the others are the inputs."""
    builder, numbers = Builder(), itertools.count()

    def given(kind: Any) -> Any:
        varying = builder.add("input", (), kind.shape, kind.dtype, next(numbers))
        return varying if kind.size else _empty(kind)

    kinds = enumerate(jaxprs.argument_kinds(traced))
    arguments = [constants[n] if n in constants else given(kind) for n, kind in kinds]
    return builder.program(_Interpreter(builder, rewrites).run(traced, arguments))


class _Interpreter:
    def __init__(self, builder: Builder, rewrites: Rewrites) -> None:
        self._builder, self._rewrites = builder, rewrites

    def run(self, traced: Any, arguments: Sequence[Any]) -> list[Any]:
        return jaxprs.evaluate(traced, arguments, self._apply, _is_known)

    def _call(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        kinds = [(_shape(value), value.dtype) for value in arguments]
        return self.run(jaxprs.trace(function, kinds), arguments)

    def _apply(self, equation: jaxprs.Equation, operands: list[Any]) -> list[Any]:
        name, params, kinds = equation.name, equation.params, equation.kinds
        if equation.callee is not None:
            return self.run(equation.callee, operands)
        if not any(kind.size for kind in kinds):
            return [_empty(kind) for kind in kinds]
        if name == jaxprs.NODE:
            return [self._node(operands, **params)]
        if equation.is_computable and all(map(_is_known, operands)):
            return equation.compute(operands)
        if name in _MOVES:
            moved = equation.compute([self._builder.entries(value) for value in operands])
            return [self._builder.value(e, k.dtype) for e, k in zip(moved, kinds, strict=True)]
        if rewrite := self._rewrites.get(_qualified(name, operands), self._rewrites.get(name)):
            return self._call(functools.partial(rewrite, **params), *operands)
        if name == "cond":
            return self._cond(*operands, **params)
        if name == "scan":
            return self._scan(*equation.loop_operands(operands), kinds, **params)
        if name == "while" and (carry := self._while(*equation.loop_operands(operands), **params)):
            return carry
        if name in _LOGIC and kinds[0].dtype != bool:
            name = f"bitwise_{name}"
        # An operation that no target knows is refused later, and only if its result is needed.
        if all(_broadcasts(value, kind) for value in operands for kind in kinds):
            return [self._node(operands, name, kind.shape, kind.dtype) for kind in kinds]
        return [self._builder.add(name, (), kind.shape, kind.dtype) for kind in kinds]

    def _node(
        self, operands: list[Any], operation: str, shape: Any, dtype: Any, data: Any = None
    ) -> Any:
        builder = self._builder
        if operation == "lookup" and not isinstance(operands[1], Varying):
            return builder.value(
                builder.entries(operands[0]).ravel()[np.asarray(operands[1])], dtype
            )
        if operation == "where" and not isinstance(operands[0], Varying):
            chosen = np.where(np.asarray(operands[0]), *map(builder.entries, operands[1:]))
            return builder.value(chosen, dtype)
        if operation in ("lookup", "matmul", "scatter_apply"):
            return builder.add(operation, [builder.vector(v) for v in operands], shape, dtype, data)
        vectors = [builder.operand(value, shape) for value in operands]
        if any(vector.size > 1 for vector in vectors):
            return builder.add(operation, vectors, shape, dtype)
        one = builder.add(operation, vectors, (), dtype)
        return Varying(np.broadcast_to(one.entries, shape), dtype)

    def _cond(self, index: Any, *operands: Any, branches: Any, **_: Any) -> list[Any]:
        if not isinstance(index, Varying):
            return self.run(branches[int(index)], operands)
        results = zip(*(self.run(branch, operands) for branch in branches), strict=True)
        return [self._call(jax.lax.select_n, index, *cases)[0] for cases in results]

    def _scan(
        self,
        fixed: list[Any],
        carry: list[Any],
        sequences: list[Any],
        kinds: list[Any],
        **params: Any,
    ) -> list[Any]:
        carried = len(carry)
        if not sequences and len(kinds) == carried and all(kind.size for kind in kinds):
            return self._loop(fixed, carry, params["jaxpr"], params["length"])
        order, rows = range(params["length"]), {}
        for step in reversed(order) if params["reverse"] else order:
            self._limit("scan", len(order))
            now = [_row(sequence, step) for sequence in sequences]
            results = self.run(params["jaxpr"], [*fixed, *carry, *now])
            carry, rows[step] = results[:carried], results[carried:]
        stacked = [
            self._builder.value([self._builder.entries(rows[i][n]) for i in order], kind.dtype)
            if kind.size
            else _empty(kind)
            for n, kind in enumerate(kinds[carried:])
        ]
        return [*carry, *stacked]

    def _loop(self, fixed: list[Any], carry: list[Any], body: Any, rounds: int) -> list[Any]:
        builder = self._builder
        constants = {n: value for n, value in enumerate(fixed) if not isinstance(value, Varying)}
        given = [*(value for value in fixed if isinstance(value, Varying)), *carry]
        data = _program(body, constants, self._rewrites), rounds
        loop = builder.node("loop", [builder.vector(value) for value in given], "bool", 0, data)
        return [builder.add("result", [loop], _shape(v), v.dtype, n) for n, v in enumerate(carry)]

    def _while(
        self, for_condition: list[Any], for_body: list[Any], carry: list[Any], **params: Any
    ) -> list[Any] | None:
        """Return None if the number of rounds is known only at run time."""
        rounds = 0
        while True:
            (goes_on,) = self.run(params["cond_jaxpr"], [*for_condition, *carry])
            if isinstance(goes_on, Varying):
                return None
            if not goes_on:
                return carry
            self._limit("while", rounds := rounds + 1)
            carry = self.run(params["body_jaxpr"], [*for_body, *carry])

    def _limit(self, loop: str, rounds: int) -> None:
        if rounds > _LONGEST_LOOP or len(self._builder) > _MOST_NODES:
            raise ValueError(
                f"The policy has a `{loop}` that is too long to export: it is unrolled, up to "
                f"{_LONGEST_LOOP:,} rounds and {_MOST_NODES:,} operations."
            )


def _is_known(value: Any) -> bool:
    return not isinstance(value, Varying)


def _qualified(name: str, operands: Sequence[Any]) -> str:
    """Return a name such as `int div`, which tells the kind of the first operand too."""
    kind = getattr(operands[0].dtype, "kind", "") if operands else ""
    return f"{_QUALIFIERS.get(kind)} {name}"


def _shape(value: Any) -> tuple[int, ...]:
    return tuple(value.entries.shape if isinstance(value, Varying) else value.shape)


def _broadcasts(value: Any, kind: Any) -> bool:
    shape = _shape(value)
    fits = len(shape) == kind.ndim and all(
        a in (1, b) for a, b in zip(shape, kind.shape, strict=True)
    )
    return (fits or not shape) and not jnp.issubdtype(value.dtype, jax.dtypes.extended)


def _row(value: Any, index: int) -> Any:
    if isinstance(value, Varying):
        return Varying(value.entries[index, ...], value.dtype)
    return value[index, ...]


def _empty(kind: Any) -> Any:
    return np.zeros(kind.shape, kind.dtype)
