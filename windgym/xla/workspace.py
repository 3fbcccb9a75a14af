"""Calling a compiled function from Python at the least cost.

Each array that crosses into JAX costs more than a step's arithmetic. So a function's constants and
its input lie in one buffer, which Python edits in place and JAX reads where it is.
"""

import functools
import math
from collections.abc import Callable, Hashable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from windgym.xla.kernel import Kernel, inline_device
from windgym.xla.packing import Layout, pack

Frame = NDArray[np.float32]
Function = Callable[[Any, Any, Array], Array]

_ALIGNMENT = 16  # words; XLA shares only memory that begins at a multiple of 64 bytes
_LARGEST_PACKED = 2**13  # numbers in a table that is quicker to copy than to pass


class Workspace:
    """`function(fixed, constants, frame)`, compiled, and the frame that it reads.

    `fixed` shapes the program and must be hashable. `constants` is a pytree of numbers. The
    function returns words, as `pack` does.
    """

    def __init__(
        self, function: Function, fixed: Hashable, constants: Any, shape: tuple[int, ...]
    ) -> None:
        leaves, structure = jax.tree.flatten(constants)
        tables = [leaf for leaf in leaves if np.size(leaf) > _LARGEST_PACKED]
        small = [
            np.asarray(leaf, jax.typeof(leaf).dtype)[..., None]
            if np.size(leaf) <= _LARGEST_PACKED
            else None
            for leaf in leaves
        ]
        words, size = pack(small).ravel(), math.prod(shape)
        buffer = _aligned(size + words.size)
        buffer[size:].view(np.uint32)[:] = words
        self.frame: Frame = buffer[:size].reshape(shape)

        placed = jax.device_put([buffer, *tables], inline_device(), may_alias=True)
        shared = placed[0].unsafe_buffer_pointer() == buffer.ctypes.data
        self._arguments = placed if shared else [buffer, *placed[1:]]
        self._shared = shared
        self._fixed = (function, fixed, structure, Layout.of(small), shape)
        self._float64 = jax.enable_x64.value
        self._program: Callable[..., Any] = self._compile_and_run

    def run(self) -> memoryview:
        """Return the bytes of the result. A view is much quicker to make than an array."""
        result = self._program(*self._arguments)[0]
        return memoryview(result if self._shared else np.asarray(result).data).cast("B")[:-4]

    def prepare(self) -> None:
        """Begin to compile, on another thread."""
        with jax.enable_x64(self._float64):
            _call.prepare(self._fixed, *self._arguments)

    def _compile_and_run(self, *arguments: Any) -> Any:
        with jax.enable_x64(self._float64):
            program = _call.program(self._fixed, *arguments)
        result = program(*arguments)
        self._program = getattr(program, "_call", None) or program  # its entry in C++, if any
        return result


def bytes_of(rows: NDArray[Any]) -> memoryview:
    """Return a view through which adjoining rows are copied quicker than by NumPy."""
    return rows.reshape(-1).view(np.uint8).data


def _aligned(size: int) -> NDArray[np.float32]:
    spacious = np.zeros(size + _ALIGNMENT, np.float32)
    return spacious[-spacious.ctypes.data // 4 % _ALIGNMENT :][:size]


@functools.partial(Kernel, reads_first=True)
def _call(
    fixed: tuple[Function, Hashable, Any, Layout, tuple[int, ...]], buffer: Array, *tables: Array
) -> Array:
    function, given, structure, layout, shape = fixed
    size, remaining = math.prod(shape), iter(tables)
    small = layout.unpack(buffer[size:, None].view(jnp.uint32))
    leaves = [next(remaining) if leaf is None else leaf[..., 0] for leaf in small]
    words = function(given, jax.tree.unflatten(structure, leaves), buffer[:size].reshape(shape))
    return jnp.concatenate([words.ravel(), buffer[:1].view(jnp.uint32)])  # so the buffer is read
