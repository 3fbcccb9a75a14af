"""A program as an ONNX graph. Each vector becomes a matrix with one row for each episode."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import onnx
from jax import Array
from onnx import helper, numpy_helper

from windgym.deploy.program import Node, Program
from windgym.deploy.rewrites import REWRITES, Rewrites

_OPSET, _IR_VERSION = 17, 8
_FLOAT32_ONLY = (  # in ONNX Runtime
    *("acos", "acosh", "asin", "asinh", "atan", "atanh", "cos", "cosh", "erf", "sinh", "tan"),
)
_ALIKE = (
    *("abs", "add", "and", "ceil", "div", "exp", "floor", "log", "max", "min", "mul", "neg", "not"),
    *("or", "pow", "sign", "sin", "sqrt", "sub", "tanh", "where", "xor"),
)
_ELEMENTWISE = {
    **{name: name.capitalize() for name in (*_ALIKE, *_FLOAT32_ONLY)},
    **{"eq": "Equal", "lt": "Less", "le": "LessOrEqual", "gt": "Greater", "ge": "GreaterOrEqual"},
    **{"rem": "Mod", "rint": "Round"},
}


def _atan2(y: Array, x: Array) -> Array:
    def is_negative(value: Array) -> Array:
        return (value < 0) | (1 / value < 0)  # as is -0.0

    turned = jnp.where(is_negative(x), jnp.where(is_negative(y), -math.pi, math.pi), 0.0)
    return jnp.arctan(jnp.where(y == 0, y, y / x)) + turned


def _log1p(x: Array, **_: Any) -> Array:
    rounded = 1 + x
    correction = jnp.where(x < 1, x / (rounded - 1), 1.0)
    return jnp.where(rounded == 1, x, jnp.log(rounded) * correction)


ONNX_REWRITES: Rewrites = {
    **REWRITES,
    "atan2": _atan2,
    "cbrt": lambda x, **_: jnp.sign(x) * jnp.abs(x) ** (1 / 3),
    "erfc": lambda x, **_: 1 - jax.lax.erf(x),
    "expm1": lambda x, **_: jnp.tanh(x / 2) * (jnp.exp(x) + 1),
    "log1p": _log1p,
    "ne": lambda a, b: ~(a == b),
}
"""Lower with these, since ONNX lacks the operations."""


def model_file(graph: onnx.GraphProto, about: Mapping[str, str]) -> bytes:
    opsets = [helper.make_opsetid("", _OPSET)]
    model = helper.make_model(
        graph, opset_imports=opsets, ir_version=_IR_VERSION, producer_name="windgym"
    )
    helper.set_model_props(model, dict(about))
    onnx.checker.check_model(model, full_check=True)
    return bytes(model.SerializeToString())


def _carrier(dtype: str) -> np.dtype[Any]:
    """Runtimes do little arithmetic on unsigned integers."""
    return np.dtype("int64" if dtype == "uint32" else dtype)


def _is_one(node: Node) -> bool:
    return node.operation == "constant" and node.data.tolist() == [1]


def _declared(name: str, like: Any) -> onnx.ValueInfoProto:
    kind = helper.np_dtype_to_tensor_dtype(_carrier(str(like.dtype)))
    return helper.make_tensor_value_info(name, kind, ["batch", like.size] if like.size else [])


class Graph:
    """Values go by name. `batch` is that of any matrix with a row for each episode."""

    def __init__(self, batch: str, counter: Iterator[int] | None = None) -> None:
        self._batch, self._counter = batch, counter or itertools.count()
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[onnx.TensorProto] = []
        self._names: dict[Node, str] = {}
        self._carried: dict[Node, list[str]] = {}
        self._single_rows: set[Node] = set()

    def run(self, program: Program, inputs: Sequence[str]) -> list[str]:
        """Add a program, and return its outputs."""
        program.check("ONNX", _ELEMENTWISE)
        for node in program.nodes:
            if node.operation == "input":
                self._names[node] = inputs[node.data]
            elif node.operation == "constant":
                self._single_rows.add(node)
            elif node.operation == "loop":
                self._carried[node] = self._loop(node)
            else:
                self._define(node)
        return [self._each_row(node) for node in program.outputs]

    def run_if_any_zero(self, flags: str, program: Program, inputs: Sequence[str]) -> str:
        """Return the program's one output if a row of `flags` begins with 0, or else `flags`."""
        taken, skipped = self._inner(), self._inner()
        (like,) = program.outputs
        branches = {
            "then_branch": taken.finished(taken.run(program, inputs), {}, {self._new(): like}),
            "else_branch": skipped.finished([flags], {}, {self._new(): like}),
        }
        first = self._add("Gather", flags, self._constant([0]), axis=1)
        lowest = self._add("ReduceMin", self._add("Abs", first), keepdims=0)
        return self._add("If", self._add("Equal", lowest, self._constant(0, "float32")), **branches)

    def finished(
        self, results: Sequence[str], inputs: Mapping[str, Any], outputs: Mapping[str, Any]
    ) -> onnx.GraphProto:
        """Return the graph. Each input and output has a `dtype` and a `size`, of 0 for a scalar."""
        for result, name in zip(results, outputs, strict=True):
            self._nodes.append(helper.make_node("Identity", [result], [name]))
        given, returned = (
            [_declared(*item) for item in part.items()] for part in (inputs, outputs)
        )
        return helper.make_graph(self._nodes, self._new(), given, returned, self._constants)

    def _define(self, node: Node) -> None:
        if node.operation != "take" and self._single_rows.issuperset(node.operands):
            self._single_rows.add(node)
        name = self._compute(node)
        wraps = node.dtype == "uint32"
        self._names[node] = self._add("Mod", name, self._constant(2**32)) if wraps else name

    def _each_row(self, node: Node) -> str:
        """Return a node's name, with its row repeated if it is the same in every episode."""
        if node not in self._single_rows:
            return self._name(node)
        return self._add("Expand", self._name(node), self._column_shape)

    @functools.cached_property
    def _column_shape(self) -> str:
        rows = self._add("Shape", self._batch, end=1)
        return self._add("Concat", rows, self._constant([1]), axis=0)

    def _loop(self, node: Node) -> list[str]:
        (program, rounds), body = node.data, self._inner()
        names, split = [self._each_row(operand) for operand in node.operands], -len(program.outputs)
        count, flag = (Node("input", (), dtype, 0) for dtype in ("int64", "bool"))
        inputs = {self._new(): like for like in (count, flag, *program.outputs)}
        _, goes_on, *carried = inputs
        results = [goes_on, *body.run(program, [*names[:split], *carried])]
        graph = body.finished(
            results, inputs, {self._new(): like for like in (flag, *program.outputs)}
        )
        given = self._constant(rounds), self._constant(True, "bool"), *names[split:]
        outputs = [self._new() for _ in carried]
        self._nodes.append(helper.make_node("Loop", given, outputs, body=graph))
        return outputs

    def _compute(self, node: Node) -> str:
        operation = node.operation
        if operation == "result":
            return self._carried[node.operands[0]][int(node.data)]
        if operation == "take":
            parts = [self._each_row(operand) for operand in node.operands]
            joined = parts[0] if len(parts) == 1 else self._add("Concat", *parts, axis=1)
            if np.array_equal(node.data, range(sum(part.size for part in node.operands))):
                return joined
            return self._add("Gather", joined, self._constant(node.data), axis=1)
        if operation == "lookup":
            table, places = node.operands
            if table in self._single_rows:
                return self._add("Gather", self._shaped(table, -1), self._name(places))
            return self._add("GatherElements", self._name(table), self._each_row(places), axis=1)
        if operation == "matmul":
            return self._multiply(node)
        if operation == "div" and node.dtype.startswith("float") and _is_one(node.operands[0]):
            # ONNX Runtime's optimiser can break a graph as it fuses 1 / x with a product.
            return self._add("Reciprocal", self._name(node.operands[1]))
        names = [self._name(operand) for operand in node.operands]
        if operation == "cast":
            return self._cast(names[0], node.dtype)
        if operation == "where" and node.dtype == "bool":  # which ONNX Runtime lacks
            cases = (self._cast(name, "int32") for name in names[1:])
            return self._cast(self._add("Where", names[0], *cases), "bool")
        if operation in _FLOAT32_ONLY and node.dtype == "float64":
            rounded = self._cast(names[0], "float32")
            return self._cast(self._add(_ELEMENTWISE[operation], rounded), "float64")
        attributes = {"fmod": 1} if operation == "rem" else {}
        return self._add(_ELEMENTWISE[operation], *names, **attributes)

    def _multiply(self, node: Node) -> str:
        (rows, inner, columns), (left, right) = node.data, node.operands
        if rows == 1 and right in self._single_rows:  # a network's layer
            return self._add("MatMul", self._name(left), self._shaped(right, inner, columns))
        factors = self._shaped(left, -1, rows, inner), self._shaped(right, -1, inner, columns)
        return self._add("Flatten", self._add("MatMul", *factors))

    def _name(self, node: Node) -> str:
        if node not in self._names:
            self._names[node] = self._shaped(node, 1, -1)
        return self._names[node]

    def _shaped(self, node: Node, *shape: int) -> str:
        if node.operation == "constant":
            return self._constant(node.data.reshape(shape), node.dtype)
        return self._add("Reshape", self._names[node], self._constant(shape))

    def _cast(self, name: str, dtype: str) -> str:
        return self._add("Cast", name, to=helper.np_dtype_to_tensor_dtype(_carrier(dtype)))

    def _constant(self, values: Any, dtype: str = "int64") -> str:
        name = self._new()
        self._constants.append(numpy_helper.from_array(np.array(values, _carrier(dtype)), name))
        return name

    def _add(self, kind: str, *inputs: str, **attributes: Any) -> str:
        name = self._new()
        self._nodes.append(helper.make_node(kind, inputs, [name], **attributes))
        return name

    def _inner(self) -> "Graph":
        return Graph(self._batch, self._counter)

    def _new(self) -> str:
        return f"v{next(self._counter)}"
