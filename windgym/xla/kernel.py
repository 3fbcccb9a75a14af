"""Compiling a whole function into one CPU kernel.

A step is hundreds of small operations. By default XLA launches each as a kernel of its own, which
on a CPU costs far more than the arithmetic, both to compile and to run. XLA can instead emit a
call as one piece of machine code, but aborts on what that emitter lacks. So the request is made
only for operations and JAX versions that the tests cover. It changes speed, never meaning.
"""

import contextlib
import functools
import math
import os
import threading
from collections.abc import Callable, Hashable, Iterator
from operator import xor
from typing import Any, Generic, TypeVar

import jax
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend import core

from windgym.xla import cache

T = TypeVar("T")
Program = Callable[..., Any]

_TESTED_JAX = {(0, 10), (0, 11), (0, 12)}
_SAFE_PRIMITIVES = """
    abs acos add add_any and argmax argmin asin asinh atan atan2 bitcast_convert_type
    broadcast_in_dim ceil clamp closed_call concatenate cond convert_element_type copy cos cosh
    custom_jvp_call custom_vjp_call
    div dot_general dynamic_slice dynamic_update_slice eq erf_inv exp expm1 floor
    gather ge gt integer_pow iota is_finite jit le le_to log log1p logistic lt lt_to eq_to max min
    mul ne neg nextafter not or pad pow random_bits random_fold_in random_split random_unwrap
    random_wrap reduce_and reduce_max reduce_min reduce_or reduce_sum rem remat2 reshape rev round
    rsqrt scan select_n shift_left shift_right_arithmetic shift_right_logical sign sin sinh slice
    split sqrt square squeeze stack stop_gradient sub tan tanh tile transpose unstack while xor
"""
_WIDE = {np.dtype(name) for name in ("float64", "int64")}
_NO_LIBRARY_CALLS = {"xla_cpu_experimental_ynn_fusion_type": ""}  # they cannot sit in a kernel
# A kernel whose only result is shared among cores does not compile.
_ONE_CORE = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}
_CPU_OPTIONS = {
    "xla_backend_optimization_level": 1,  # compiles in half the time, and runs as fast
    "xla_cpu_copy_insertion_use_region_analysis": True,
    "xla_cpu_prefer_vector_width": 512,
}


class Kernel(Generic[T]):
    """A compiled function, for calls from Python rather than from traced code.

    Its first argument shapes the program and must be hashable; the others are pytrees of data.
    A program of more than `most_operations` is left in pieces, since the time to compile one piece
    grows much faster than its size. `reads_first` vouches that the result depends on the first
    array of data, whatever XLA simplifies, which may spare each call a second result.
    """

    def __init__(
        self,
        function: Callable[..., T],
        most_operations: float = math.inf,
        reads_first: bool = False,
    ) -> None:
        self.__wrapped__, self._most_operations = function, most_operations
        self._reads_first = reads_first
        self._programs: dict[Any, _Pending] = {}
        self._locks: dict[Any, threading.Lock] = {}

    def __call__(self, fixed: Hashable, *data: Any) -> T:
        return self.bound(fixed)(*data)

    def bound(self, fixed: Hashable, *constants: Any) -> Callable[..., T]:
        """Return a quicker function of the remaining data, which must keep its shapes and types."""
        program: Program | None = None

        def run(*data: Any) -> T:
            nonlocal program
            program = program or self.program(fixed, *constants, *data)
            result: T = program(*constants, *data)[0]
            return result

        return run

    def shapes(self, fixed: Hashable, *data: Any) -> T:
        """Return the shapes of the result for data of these shapes."""
        shapes: T = self._pending(fixed, data).shapes
        return shapes

    def prepare(self, fixed: Hashable, *data: Any) -> T:
        """Begin to compile for data of these shapes, on another thread; return the result's."""
        pending = self._pending(fixed, data)
        if pending.lowered is not None:
            threading.Thread(target=pending.try_to_compile).start()
        shapes: T = pending.shapes
        return shapes

    def program(self, fixed: Hashable, *data: Any) -> Program:
        """Return the machine code for data like this. It returns the result and a token."""
        return self._pending(fixed, data).compiled()

    def _pending(self, fixed: Hashable, data: Any) -> "_Pending":
        leaves, structure = jax.tree.flatten(data)
        placed = (leaf.device for leaf in leaves if isinstance(leaf, jax.Array) and leaf.committed)
        device = next(placed, None) or jax.default_device.value or jax.local_devices()[0]
        signature = (fixed, structure, tuple(map(_type_of, leaves)), jax.enable_x64.value)
        with self._locks.setdefault((signature, device), threading.Lock()):
            if (signature, device) not in self._programs:
                self._programs[signature, device] = _Pending(self._lower(fixed, data, device))
            return self._programs[signature, device]

    def _lower(self, fixed: Hashable, data: Any, device: Any) -> jax.stages.Lowered:
        function = functools.partial(self.__wrapped__, fixed)
        if not _is_tested(device.platform):
            return _lowered(jax.jit(lambda *data: (function(*data), ()), keep_unused=True), data)

        @jax.jit
        def call(*data: Any) -> tuple[T, Any]:
            # The emitter also aborts on an argument that nothing reads.
            unsure = jax.tree.leaves(data)[self._reads_first :]
            return function(*data), functools.reduce(xor, map(_peek, unsure)) if unsure else ()

        def fused(*data: Any) -> tuple[T, Any]:
            (*others, last), structure = jax.tree.flatten(call(*data))
            traced = call.trace(*data).jaxpr.jaxpr
            used = [equation.primitive.name for equation in _equations(traced)]
            if len(used) <= self._most_operations and set(used) <= set(_SAFE_PRIMITIVES.split()):
                # A tag on any one result goes to the call that made it.
                last = set_xla_metadata(last, xla_cpu_small_call="true", inlineable="false")  # type: ignore[no-untyped-call]
            results: tuple[T, Any] = jax.tree.unflatten(structure, [*others, last])
            return results

        users = os.environ.get("XLA_FLAGS", "")
        options = _NO_LIBRARY_CALLS | {k: v for k, v in _CPU_OPTIONS.items() if k not in users}
        options |= _ONE_CORE if self._reads_first else {}
        return _lowered(jax.jit(fused, keep_unused=True, compiler_options=options), data)


class _Pending:
    """A traced program, which the first thread that needs it compiles."""

    def __init__(self, lowered: jax.stages.Lowered) -> None:
        self.lowered: jax.stages.Lowered | None = lowered
        self.shapes = kept_wide(lowered.out_info[0])
        self._lock = threading.Lock()

    def compiled(self) -> Program:
        with self._lock:
            if self.lowered is not None:
                self._program, self.lowered = cache.compiled(self.lowered), None
            return self._program

    def try_to_compile(self) -> None:
        with contextlib.suppress(Exception):  # it is raised again to whoever needs the program
            self.compiled()


def _type_of(leaf: Any) -> tuple[Any, ...]:
    like = leaf if isinstance(leaf, jax.ShapeDtypeStruct) else jax.typeof(leaf)
    return like.shape, like.dtype, like.weak_type


def _is_tested(platform: str) -> bool:
    return platform == "cpu" and jax.__version_info__[:2] in _TESTED_JAX


def _lowered(jitted: Any, data: Any) -> jax.stages.Lowered:
    traced = jitted.trace(*data)
    # Some operations, such as argmax, cannot be lowered for float64 values outside that scope.
    operands = (value for equation in _equations(traced.jaxpr.jaxpr) for value in equation.invars)
    wide = any(getattr(value.aval, "dtype", None) in _WIDE for value in operands)
    with jax.enable_x64(wide or jax.enable_x64.value):
        lowered: jax.stages.Lowered = traced.lower()
    return lowered


@functools.cache
def inline_device() -> Any:
    """Return a device whose kernels run on the caller's thread, or None for JAX's default.

    JAX hands each call to a worker thread, and waking that takes longer than a step. A CPU client
    of our own does without, and leaves JAX's as it is.
    """
    if not _is_tested(jax.default_backend()):
        return None
    from jaxlib.xla_client import make_cpu_client

    client: Any = make_cpu_client(asynchronous=False, num_devices=1)
    return client.devices()[0]


def kept_wide(tree: T) -> T:
    """Hand 64-bit arrays to JAX, which would narrow them as arguments. Mere shapes become zeros."""

    def kept(leaf: Any) -> Any:
        if leaf.dtype not in _WIDE:
            return leaf
        known = np.zeros(leaf.shape, leaf.dtype) if isinstance(leaf, jax.ShapeDtypeStruct) else leaf
        with jax.enable_x64(True):
            return jax.device_put(known)

    wide: T = jax.tree.map(kept, tree)
    return wide


def once(tree: T) -> T:
    """Return `tree` unchanged, but make XLA compute it once rather than again for every reader.

    XLA copies cheap arithmetic into each use and drops optimisation barriers on a CPU. It never
    copies a division, and cannot know that this divisor is 1 for every number.
    """

    def divided(leaf: Any) -> Any:
        if leaf.dtype == bool:
            return divided(leaf.astype("float32")) > 0
        return leaf / (1 + (leaf != leaf).astype(leaf.dtype))

    same: T = jax.tree.map(divided, tree)
    return same


def _peek(leaf: Any) -> Any:
    if not leaf.size:
        return False
    if jax.numpy.issubdtype(leaf.dtype, jax.dtypes.prng_key):
        leaf = jax.random.key_data(leaf)
    with jax.enable_x64(leaf.dtype.itemsize == 8):
        return leaf[(0,) * leaf.ndim].astype(bool)


def _equations(jaxpr: core.Jaxpr) -> Iterator[core.JaxprEqn]:
    for equation in jaxpr.eqns:
        yield equation
        for inner in core.jaxprs_in_params(equation.params):
            yield from _equations(inner)
