"""`jax.jit` that emits a whole function as one CPU kernel.

A step is hundreds of small operations. By default XLA launches each as a kernel of its own, which
on a CPU costs far more than the arithmetic, both to compile and to run. XLA can instead emit a
call as one piece of machine code, but aborts on what that emitter lacks. So the request is made
only for operations and JAX versions that the tests cover. It changes speed, never meaning.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend import core

from windgym.simulation import cache

T = TypeVar("T")

_TESTED_JAX = {(0, 10)}
_SAFE_PRIMITIVES = """
    abs acos add add_any and argmax argmin asin asinh atan atan2 bitcast_convert_type
    broadcast_in_dim ceil clamp closed_call concatenate cond convert_element_type copy cos cosh
    custom_jvp_call div dot_general dynamic_slice dynamic_update_slice eq erf_inv exp expm1 floor
    gather ge gt integer_pow iota is_finite jit le le_to log log1p logistic lt lt_to eq_to max min
    mul ne neg nextafter not or pad pow random_bits random_fold_in random_split random_unwrap
    random_wrap reduce_and reduce_max reduce_min reduce_or reduce_sum rem reshape rev round rsqrt
    scan select_n shift_left shift_right_arithmetic shift_right_logical sign sin sinh slice split
    sqrt square squeeze stack stop_gradient sub tan tanh tile transpose unstack while xor
"""
_CPU_OPTIONS = {
    "xla_cpu_experimental_ynn_fusion_type": "",  # library calls cannot sit inside a kernel
    "xla_cpu_copy_insertion_use_region_analysis": True,
    "xla_cpu_prefer_vector_width": 512,
}


def kernel_jit(
    function: Callable[..., T], static_argnums: tuple[int, ...] = ()
) -> Callable[..., T]:
    """Compile `function`, for calls from Python rather than from other traced code."""

    def fused(*args: Any) -> tuple[T, Any]:
        fixed = {index: args[index] for index in static_argnums}
        leaves, structure = jax.tree.flatten(
            [None if i in fixed else a for i, a in enumerate(args)]
        )

        @jax.jit
        def call(*leaves: Any) -> tuple[T, Any]:
            given = jax.tree.unflatten(structure, leaves)
            result = function(*(fixed.get(i, a) for i, a in enumerate(given)))
            # The emitter also aborts on an argument that nothing reads.
            return result, functools.reduce(jnp.logical_xor, map(_peek, leaves))

        result, token = call(*leaves)
        if set(_primitives(call.trace(*leaves).jaxpr.jaxpr)) <= set(_SAFE_PRIMITIVES.split()):
            token = set_xla_metadata(token, xla_cpu_small_call="true", inlineable="false")
        else:
            print(
                "UNSAFE",
                set(_primitives(call.trace(*leaves).jaxpr.jaxpr)) - set(_SAFE_PRIMITIVES.split()),
            )
        return result, token

    @functools.cache
    def compiled() -> Callable[..., tuple[T, Any]]:
        cache.enable()
        if jax.default_backend() == "cpu" and jax.__version_info__[:2] in _TESTED_JAX:
            return jax.jit(fused, static_argnums=static_argnums, compiler_options=_CPU_OPTIONS)
        return jax.jit(lambda *args: (function(*args), ()), static_argnums=static_argnums)

    def run(*args: Any) -> T:
        return compiled()(*args)[0]

    run.compiled = compiled
    return run


def _peek(leaf: Any) -> Any:
    if not leaf.size:
        return False
    with jax.enable_x64(leaf.dtype.itemsize == 8):
        return leaf[(0,) * leaf.ndim].astype(bool)


def _primitives(jaxpr: core.Jaxpr) -> Iterator[str]:
    for equation in jaxpr.eqns:
        yield equation.primitive.name
        for inner in core.jaxprs_in_params(equation.params):
            yield from _primitives(inner)
