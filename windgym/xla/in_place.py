"""Calling a compiled function from Python again and again, at the least cost.

Each array that crosses into JAX costs more than a step's arithmetic. So a function's constants and
its input lie in one buffer, which Python edits in place and JAX reads where it is.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from windgym.xla import fusion
from windgym.xla.jit import Jitted, Program
from windgym.xla.packing import Layout, pack
from windgym.xla.precision import in_precision, kept_wide

Words = NDArray[np.uint32]

_ALIGNMENT = 16  # words; XLA shares only memory that begins at a multiple of 64 bytes
_LARGEST_PACKED = 2**13  # numbers in a table that is quicker to copy than to pass


class InPlace:
    """`function(*constants, frame)`, compiled, and the frame that it updates.

    The frame is a named tuple, each of whose parts is a batch of `size` pytrees. The function
    returns the next values of the leading parts. The constants are pytrees of numbers.

    Attributes:
        words: the frame, as `pack` gives it.
        rows: a named tuple like the frame, with a view of each part's words.
    """

    def __init__(
        self, function: Callable[..., Any], constants: tuple[Any, ...], layout: Layout, size: int
    ) -> None:
        leaves, structure = jax.tree.flatten(constants)
        tables = [leaf for leaf in leaves if np.size(leaf) > _LARGEST_PACKED]
        small = [
            np.asarray(leaf, jax.typeof(leaf).dtype)[None]
            if np.size(leaf) <= _LARGEST_PACKED
            else None
            for leaf in leaves
        ]
        packed, length = pack(small).ravel(), layout.rows * size
        buffer = _aligned(length + packed.size)
        buffer[length:] = packed
        self.words: Words = buffer[:length].reshape(layout.rows, size)
        frame_type = layout.structure.node_data()[0]
        self._layouts = dict(zip(frame_type._fields, layout.parts(), strict=True))
        ends = np.cumsum([part.rows for part in self._layouts.values()])
        self.rows = frame_type(*np.split(self.words, ends[:-1]))
        self._bytes = _bytes_of(self.words)

        placed = jax.device_put([buffer, *tables], inline_device(), may_alias=True)
        self._shared = placed[0].unsafe_buffer_pointer() == buffer.ctypes.data
        self._arguments = placed if self._shared else [buffer, *placed[1:]]
        self._call = _Call(function, structure, Layout.of(small), layout, size)
        self._run: Callable[..., Any] = self._first_run

    def compile_ahead(self) -> None:
        """Trace the function now, and let another core compile it."""
        self._program.compile_in_background()

    def run(self) -> None:
        result = self._run(*self._arguments)[0]
        # A view is much quicker to make than an array.
        changed = memoryview(result if self._shared else np.asarray(result).data).cast("B")[:-4]
        self._bytes[: len(changed)] = changed

    def read(self, part: str) -> Any:
        """Return a copy of a part of the frame."""
        return kept_wide(self._layouts[part].unpack(getattr(self.rows, part).copy()))

    def write(self, **parts: Any) -> None:
        for name, batch in parts.items():
            leaves = zip(jax.tree.leaves(batch), self._layouts[name].leaves, strict=True)
            arrays = [np.asarray(leaf, dtype) for leaf, (_, dtype) in leaves]
            getattr(self.rows, name)[:] = pack(arrays)

    @functools.cached_property
    def _program(self) -> Program:
        return _jitted.program(self._call, *self._arguments)

    def _first_run(self, *arguments: Any) -> Any:
        compiled = self._program.compiled()
        result = compiled(*arguments)
        self._run = getattr(compiled, "_call", None) or compiled  # its entry in C++, if any
        return result


@functools.cache
def inline_device() -> Any:
    """Return a device whose kernels run on the caller's thread, or None for JAX's default.

    JAX hands each call to a worker thread, and waking that takes longer than a step. A CPU client
    of our own does without, and leaves JAX's as it is.
    """
    if not fusion.is_tested(jax.default_backend()):
        return None
    from jaxlib.xla_client import make_cpu_client

    client: Any = make_cpu_client(asynchronous=False, num_devices=1)
    return client.devices()[0]


def _bytes_of(words: Words) -> memoryview:
    """Return a view through which rows are copied quicker than by NumPy."""
    return words.reshape(-1).view(np.uint8).data


def _aligned(size: int) -> Words:
    spacious = np.zeros(size + _ALIGNMENT, np.uint32)
    return spacious[-spacious.ctypes.data // 4 % _ALIGNMENT :][:size]


class _Call(NamedTuple):
    """All that shapes the program. `small` lays out the constants that are not tables."""

    function: Callable[..., Any]
    constants: Any
    small: Layout
    frame: Layout
    size: int


def _on_buffer(call: _Call, buffer: Array, *tables: Array) -> Array:
    length, remaining = call.frame.rows * call.size, iter(tables)
    small = call.small.unpack(buffer[length:, None])
    leaves = [next(remaining) if leaf is None else leaf[0] for leaf in small]

    @in_precision
    def update(*constants: Any) -> Any:
        frame = call.frame.unpack(buffer[:length].reshape(-1, call.size))
        changed = tuple(call.function(*constants, frame))
        if Layout.of(changed) != Layout.of(frame[: len(changed)]):
            raise TypeError("A state must keep the shapes and types with which it started.")
        return pack(changed)

    words = update(*jax.tree.unflatten(call.constants, leaves))
    return jnp.concatenate([words.ravel(), buffer[:1]])  # so that the buffer is read


_jitted = Jitted(_on_buffer, static_argnums=(0,), reads_first=True)
