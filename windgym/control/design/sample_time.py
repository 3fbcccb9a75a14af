"""The sample time that a sliding mode's gains need."""

import functools
import itertools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from windgym.control.design.algorithms import AlgorithmGains, Bounds
from windgym.control.design.method import PERIODS, Gains, longest_period
from windgym.core.tree import Scalar

_STEPS = 1000
_STARTS = (0.03, 0.1, 0.3, 0.5)  # of the tolerance; a sampled relay has several limit cycles


def sample_time(
    algorithm: AlgorithmGains, gains: Gains, bounds: Bounds, tolerance: float
) -> float | None:
    """Return the longest period at which sampling keeps |s| below `tolerance`.

    It runs the sampled algorithm on d²s/dt² = a - b dw/dt, with a and b at their bounds. Gains that
    fail their conditions may lose against a at any period, so they meet a = 0.
    """
    met = all(condition.met for condition in algorithm.conditions(bounds, gains))
    C = bounds.C if met else 0.0
    cases = itertools.product(
        PERIODS, (-C, 0.0, C), (bounds.Gm, bounds.GM), tolerance * np.array(_STARTS)
    )
    errors = np.asarray(_largest_errors(algorithm, dict(gains), np.array(list(cases))))
    return longest_period(errors.reshape(len(PERIODS), -1).max(axis=1) < tolerance)


@functools.partial(jax.jit, static_argnums=0)
def _largest_errors(algorithm: AlgorithmGains, gains: Gains, cases: Array) -> Array:
    def run(T: Scalar, a: Scalar, b: Scalar, first: Scalar) -> Array:
        def step(carry: Any, k: Scalar) -> tuple[Any, Scalar]:
            state, s, before = carry
            state, output = algorithm.step(gains, state, s, (s - before) / T, T)
            return (state, s + T * (a * T * (k + 0.5) - b * output), s), jnp.abs(s)

        start = algorithm.start(gains, first), first, first
        _, errors = jax.lax.scan(step, start, jnp.arange(_STEPS))
        return jnp.max(errors[_STEPS // 2 :])

    return jax.vmap(run)(*cases.T)
