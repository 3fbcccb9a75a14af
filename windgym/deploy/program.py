"""What is left of a JAX function once it is lowered: operations on flat vectors, and no branch."""

import dataclasses
import hashlib
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

TYPES = ("bool", "int32", "uint32", "int64", "float32", "float64")
STRUCTURAL = ("input", "constant", "take", "lookup", "matmul", "cast", "loop", "result")
"""Every other operation acts entry by entry, has its JAX name, and repeats operands of size 1."""


@dataclasses.dataclass(frozen=True, eq=False)
class Node:
    """A vector, and how it is computed.

    | `operation` | Gives | `data` |
    | --- | --- | --- |
    | input | an argument | its number |
    | constant | fixed numbers | an array of them |
    | take | entries of the operands, laid end to end | their positions |
    | lookup | the first operand's entries at the second's positions | |
    | matmul | the product of two matrices, stored by rows | rows, inner size, columns |
    | cast | the operand in another type | |
    | loop | nothing by itself | its body, and the number of rounds |
    | result | an output of a loop's last round | its number |

    A loop's operands are its body's inputs. Each round's outputs replace the last of those.
    """

    operation: str
    operands: tuple["Node", ...]
    dtype: str
    size: int
    data: Any = None


class Program(NamedTuple):
    """`nodes` are those that the outputs need, each after its operands."""

    nodes: tuple[Node, ...]
    outputs: tuple[Node, ...]

    def digest(self) -> str:
        """Return a text that only the same computation on the same constants shares."""
        numbers = {node: number for number, node in enumerate(self.nodes)}
        parts: list[Any] = [[numbers[node] for node in self.outputs]]
        for node in self.nodes:
            data = node.data.tobytes() if isinstance(node.data, np.ndarray) else node.data
            if node.operation == "loop":
                body, rounds = node.data
                data = body.digest(), rounds
            parts.append((node.operation, [numbers[n] for n in node.operands], node.dtype, data))
        return hashlib.sha256(ascii(parts).encode()).hexdigest()

    def check(self, target: str, elementwise: Collection[str]) -> None:
        """Refuse the first operation, or else type, that the target lacks."""
        for node in self.nodes:
            if node.operation not in STRUCTURAL and node.operation not in elementwise:
                raise ValueError(
                    f"The policy uses the operation `{node.operation}` on values that change as it "
                    f"runs, which cannot be exported to {target}."
                )
        for node in self.nodes:
            if node.dtype not in TYPES:
                raise ValueError(
                    f"The policy computes in {node.dtype}, which cannot be exported to {target}. "
                    f"Use one of: {', '.join(TYPES)}."
                )
