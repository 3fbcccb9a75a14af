"""Means over the bridge's six pulses, fitted to `ThreePhase` on a stiff link.

The stator's resistance lets the diodes overlap for longer than the textbook's formulas assume.
"""

import math

import jax.numpy as jnp

from windgym.core.tree import Scalar

_SINUSOIDAL = 1.5 * (math.pi / 3) ** 2  # phases in series once all three conduct throughout
_SHORT_CIRCUIT = 0.57  # the current times the impedance, over the open-circuit voltage


def commutation_share(R: Scalar, X: Scalar) -> Scalar:
    """Return the share of the textbook's commutation drop, for a phase of R + jX ohm."""
    return 0.57 + 0.35 * (X**2 / (R**2 + X**2)) ** 2


def phases_in_series(R: Scalar, X: Scalar, current: Scalar, open_voltage: Scalar) -> Scalar:
    """Return the copper loss over R times the square of the bridge's mean current."""
    impedance = (R**2 + X**2) ** 0.5
    load = current * impedance / jnp.maximum(open_voltage, 1e-3)
    return (
        _SINUSOIDAL + (1.9 - 1.5 * abs(X) / impedance) * jnp.maximum(_SHORT_CIRCUIT - load, 0) ** 2
    )
