"""Reading JAX's traces, whose form changes from version to version.

An export sees a trace as a series of equations, each with a primitive's name and parameters.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend import core

_CALLS = (
    *("jit", "closed_call", "eval_jaxpr", "custom_jvp_call", "custom_vjp_call"),
    *("checkpoint", "remat2"),
)
_WORTH_COMPILING = 400  # equations

NODE = "node"
_NODE: Any = core.Primitive(NODE)
_NODE.def_abstract_eval(lambda *_, shape, dtype, **__: jax.core.ShapedArray(shape, dtype))


def node(operation: str, *operands: Any, shape: Any, dtype: Any, data: Any = None) -> Any:
    """Trace an equation named `NODE`, which becomes one node of the program as it is."""
    return _NODE.bind(*operands, operation=operation, shape=shape, dtype=dtype, data=data)


class Equation:
    """One use of a primitive. `kinds` have the `shape`, `size` and `dtype` of its results."""

    def __init__(self, equation: Any) -> None:
        self._equation = equation
        self.name: str = equation.primitive.name
        self.params: dict[str, Any] = equation.params
        self.kinds = [variable.aval for variable in equation.outvars]

    @functools.cached_property
    def callee(self) -> Any:
        """The trace that it merely calls or stands for, or None."""
        if self.name == "call_hi_primitive":  # as newer JAX traces `searchsorted`
            expand = functools.partial(self._equation.primitive.to_lojax, **self.params)
            return jax.make_jaxpr(expand)(*(atom.aval for atom in self._equation.invars))
        if self.name not in _CALLS:
            return None
        return self.params.get("jaxpr", self.params.get("call_jaxpr"))

    @property
    def is_computable(self) -> bool:
        """Whether JAX can give its results now, if its operands are known."""
        return self.name != NODE and not self._equation.effects

    def compute(self, operands: Sequence[Any]) -> list[Any]:
        if self.callee is not None:
            return list(jax.core.eval_jaxpr(*_opened(self.callee), *operands))
        primitive = self._equation.primitive
        results = primitive.bind(*operands, **self.params)
        return list(results) if primitive.multiple_results else [results]

    def loop_operands(self, operands: list[Any]) -> tuple[list[Any], list[Any], list[Any]]:
        """Split a loop's operands in three.

        A `scan` has its constants, its carry and its sequences. A `while` has the constants of its
        condition, those of its body, and its carry.
        """
        params = self.params
        if self.name == "while":
            first, second = params["cond_nconsts"], params["body_nconsts"]
        elif "num_consts" in params:  # JAX 0.10
            first, second = params["num_consts"], params["num_carry"]
        else:
            first, second, _ = map(len, params["ft_in"].unpack())
        return operands[:first], operands[first : first + second], operands[first + second :]


def trace(function: Callable[..., Any], kinds: Sequence[tuple[Any, Any]]) -> Any:
    """Return the trace of a function for arguments of these shapes and types."""
    return jax.make_jaxpr(function)(*(jax.core.ShapedArray(*kind) for kind in kinds))


def argument_kinds(traced: Any) -> list[Any]:
    """Return the `shape`, `size` and `dtype` of each argument of a trace."""
    return [variable.aval for variable in _opened(traced)[0].invars]


def evaluate(
    traced: Any,
    arguments: Sequence[Any],
    apply: Callable[[Equation, list[Any]], list[Any]],
    is_known: Callable[[Any], bool],
) -> list[Any]:
    """Return the results of a trace, with `apply` giving each equation's from its operands."""
    jaxpr, constants = _opened(traced)
    values = dict(zip((*jaxpr.constvars, *jaxpr.invars), (*constants, *arguments), strict=True))
    known = {variable: value for variable, value in values.items() if is_known(value)}
    folded, equations = _fold(jaxpr, known)
    return _run(equations, values | folded, jaxpr.outvars, apply)


def constants_in(jaxpr: Any) -> Iterator[Any]:
    """Yield the values within a program. Newer versions of JAX leave arrays out of its text."""
    yield from getattr(jaxpr, "consts", ())
    for equation in jaxpr.eqns:
        yield from (operand.val for operand in equation.invars if hasattr(operand, "val"))
        for inner in jax.tree.leaves([*equation.params.values()]):
            if hasattr(inner, "eqns"):
                yield from constants_in(inner)


def _run(
    equations: Sequence[Any],
    values: dict[Any, Any],
    wanted: Sequence[Any],
    apply: Callable[[Equation, list[Any]], list[Any]],
) -> list[Any]:
    def read(atom: Any) -> Any:
        return values[atom] if isinstance(atom, core.Var) else np.asarray(atom.val, atom.aval.dtype)

    for equation in equations:
        results = apply(Equation(equation), [read(atom) for atom in equation.invars])
        values.update(zip(equation.outvars, results, strict=True))
    return [read(atom) for atom in wanted]


def _fold(jaxpr: Any, given: dict[Any, Any]) -> tuple[dict[Any, Any], Sequence[Any]]:
    """Compute a large constant part as one program. Return its values, and the other equations.

    JAX would otherwise compile each operation of a law's design on its own, which is slow.
    """
    known, fixed, others = set(given), [], []
    for equation in jaxpr.eqns:
        if Equation(equation).is_computable and _variables(equation.invars) <= known:
            fixed.append(equation)
            known.update(equation.outvars)
        else:
            others.append(equation)
    if len(fixed) < _WORTH_COMPILING:
        return {}, jaxpr.eqns
    used = _variables([*jaxpr.outvars, *(atom for equation in others for atom in equation.invars)])
    wanted = [atom for equation in fixed for atom in equation.outvars if atom in used]

    def compute(*constants: Any) -> list[Any]:
        return _run(fixed, dict(zip(given, constants, strict=True)), wanted, Equation.compute)

    return dict(zip(wanted, jax.jit(compute)(*given.values()), strict=True)), others


def _opened(traced: Any) -> tuple[Any, Sequence[Any]]:
    """Return a jaxpr and its constants, whether or not it is closed over any."""
    return getattr(traced, "jaxpr", traced), getattr(traced, "consts", ())


def _variables(atoms: Sequence[Any]) -> set[Any]:
    return {atom for atom in atoms if isinstance(atom, core.Var)}
