"""A program as statements of C99."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from windgym.deploy.program import TYPES, Node, Program

C_TYPES = dict(
    zip(TYPES, ("uint8_t", "int32_t", "uint32_t", "int64_t", "float", "double"), strict=True)
)

_LIBM = (
    *("acos", "acosh", "asin", "asinh", "atan", "atanh", "cbrt", "ceil", "cos", "cosh", "erf"),
    *("erfc", "exp", "expm1", "floor", "log", "log1p", "rint", "sin", "sinh", "sqrt", "tan"),
    "tanh",
)
_INFIX = {
    **{"add": "+", "sub": "-", "mul": "*", "div": "/", "and": "&", "or": "|", "xor": "^"},
    **{"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="},
}
# {f} ends the name of a function of libm, and {u} casts to unsigned.
_ELEMENTWISE = {
    **{name: f"{name}{{f}}({{0}})" for name in _LIBM},
    **{name: f"{{0}} {symbol} {{1}}" for name, symbol in _INFIX.items()},
    "abs": "fabs{f}({0})",
    "atan2": "atan2{f}({0}, {1})",
    "max": "{0} > {1} || isnan({0}) ? {0} : {1}",  # fmax would hide a NaN
    "min": "{0} < {1} || isnan({0}) ? {0} : {1}",
    "neg": "-{0}",
    "not": "!{0}",
    "pow": "pow{f}({0}, {1})",
    "rem": "fmod{f}({0}, {1})",
    "sign": "{0} > 0 ? 1 : {0} < 0 ? -1 : {0}",
    "where": "{0} ? {1} : {2}",
}
# As in JAX, integers wrap around. In C that is defined only for unsigned ones.
_ON_INTEGERS = _ELEMENTWISE | {
    **{name: f"{{u}}{{0}} {_INFIX[name]} {{u}}{{1}}" for name in ("add", "sub", "mul")},
    "abs": "{0} > 0 ? {u}{0} : -{u}{0}",
    "max": "{0} > {1} ? {0} : {1}",
    "min": "{0} < {1} ? {0} : {1}",
    "neg": "-{u}{0}",
    "sign": "{0} > 0 ? 1 : {0} ? -1 : 0",
}


def statements(
    program: Program, inputs: Sequence[str], outputs: Sequence[str], prefix: str = "v"
) -> str:
    """Return a function's body. Inputs and outputs are arrays, of which none may overlap."""
    program.check("C", _ELEMENTWISE)
    writer = _Writer(inputs, prefix)
    for node in program.nodes:
        writer.define(node)
    for target, node in zip(outputs, program.outputs, strict=True):
        if node.size:
            writer.fill(target, node.size, writer.entry(node, "i"))
    return textwrap.indent("\n".join(writer.lines), "    ")


def literal(number: Any) -> str:
    """Return a NumPy scalar as C, with the digits that give it back exactly."""
    if number.dtype.kind != "f":
        if number.dtype.kind == "i" and number == np.iinfo(number.dtype).min:
            return f"{number.dtype.name.upper()}_MIN"
        text = f"{int(number)}{'u' if number.dtype.kind == 'u' else ''}"
    elif np.isfinite(number):
        text = str(number) + ("f" if number.dtype == np.float32 else "")
    else:
        text = "NAN" if np.isnan(number) else "INFINITY" if number > 0 else "-INFINITY"
        text = text if number.dtype == np.float32 else f"(double){text}"
    return text


def braces(entries: Sequence[str]) -> str:
    """Return an array's initialiser."""
    lines = textwrap.wrap(", ".join(entries), 88, break_on_hyphens=False, break_long_words=False)
    return f"{{{lines[0]}}}" if len(lines) == 1 else "{\n    " + "\n    ".join(lines) + "\n}"


class _Writer:
    def __init__(self, inputs: Sequence[str], prefix: str) -> None:
        self.lines: list[str] = []
        self._inputs, self._prefix = inputs, prefix
        self._carried: dict[Node, list[str]] = {}
        self._arrays: dict[Node, str] = {}
        self._scalars: dict[Node, str] = {}

    def entry(self, node: Node, index: Any) -> str:
        if node in self._scalars:
            return self._scalars[node]
        return f"{self._arrays[node]}[{index if node.size > 1 else 0}]"

    def fill(self, array: str, size: int, value: str) -> None:
        loop = f"for (int32_t i = 0; i < {size}; i++) {array}[i]" if size > 1 else f"{array}[0]"
        self.lines.append(f"{loop} = {value};")

    def define(self, node: Node) -> None:
        name, kind = f"{self._prefix}{len(self.lines)}", C_TYPES[node.dtype]
        if node.operation == "input":
            self._arrays[node] = self._inputs[node.data]
        elif node.operation in ("constant", "take"):
            self._list(node, name, kind)
        elif node.operation == "matmul":
            self._multiply(node, name, kind)
        elif node.operation == "loop":
            self._loop(node, name)
        elif node.operation == "result":
            self._arrays[node] = self._carried[node.operands[0]][node.data]
        elif node.size == 1:
            self._scalars[node] = name
            self.lines.append(f"const {kind} {name} = {self._expression(node)};")
        else:
            self._arrays[node] = name
            self.lines.append(f"{kind} {name}[{node.size}];")
            self.fill(name, node.size, self._expression(node))

    def _list(self, node: Node, name: str, kind: str) -> None:
        if node.operation == "constant":
            entries, kind = [literal(number) for number in node.data], f"static const {kind}"
        else:
            pool = [(source, index) for source in node.operands for index in range(source.size)]
            entries, kind = [self.entry(*pool[at]) for at in node.data], f"const {kind}"
        if node.size == 1:
            self._scalars[node] = f"({entries[0]})" if entries[0][0] == "-" else entries[0]
        elif node.size:
            self._arrays[node] = name
            self.lines.append(f"{kind} {name}[{node.size}] = {braces(entries)};")

    def _multiply(self, node: Node, name: str, kind: str) -> None:
        (rows, inner, columns), (left, right) = node.data, node.operands
        row = f"i / {columns} * {inner} + " if rows > 1 else ""
        column = f"i % {columns}" if rows > 1 else "i"
        term = f"{self.entry(left, f'{row}k')} * {self.entry(right, f'k * {columns} + {column}')}"
        self._arrays[node] = name
        self.lines += [
            f"{kind} {name}[{node.size}] = {{0}};",
            f"for (int32_t k = 0; k < {inner}; k++)",
            f"    for (int32_t i = 0; i < {node.size}; i++) {name}[i] += {term};",
        ]

    def _loop(self, node: Node, name: str) -> None:
        body, rounds = node.data
        inputs = [f"{name}_in{n}" for n in range(len(node.operands))]
        outputs = [f"{name}_out{n}" for n in range(len(body.outputs))]
        for array, value in zip([*inputs, *outputs], [*node.operands, *body.outputs], strict=True):
            self.lines.append(f"{C_TYPES[value.dtype]} {array}[{value.size}];")
        for array, operand in zip(inputs, node.operands, strict=True):
            self.fill(array, operand.size, self.entry(operand, "i"))
        self._carried[node] = carried = inputs[-len(outputs) :]
        self.lines += [
            " ".join(f"(void){array};" for array in inputs),
            f"for (int32_t {name} = 0; {name} < {rounds}; {name}++) {{",
            statements(body, inputs, outputs, f"{name}_"),
            *(f"    memcpy({a}, {b}, sizeof {a});" for a, b in zip(carried, outputs, strict=True)),
            "}",
        ]

    def _expression(self, node: Node) -> str:
        operands = [self.entry(operand, "i") for operand in node.operands]
        if node.operation == "lookup":
            return self.entry(node.operands[0], operands[1])
        if node.operation == "cast":
            is_flag = node.dtype == "bool"
            return f"{operands[0]} != 0" if is_flag else f"({C_TYPES[node.dtype]}){operands[0]}"
        forms = _ELEMENTWISE if node.dtype.startswith("float") else _ON_INTEGERS
        return forms[node.operation].format(
            *operands,
            f="f" if node.dtype == "float32" else "",
            u="(uint64_t)" if node.dtype == "int64" else "(uint32_t)",
        )
