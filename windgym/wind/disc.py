"""The mean wind over a rotor's disc, and its hub's share in it, by the coherence of IEC 61400-1.

Gusts of k waves per metre are coherent over a distance r as exp(-12 r sqrt(k^2 + (0.12/L)^2)),
where L is the longitudinal length scale.
"""

import jax.numpy as jnp
import numpy as np

from windgym.core.tree import Scalar

_DECAY, _SCALE_TERM = 12.0, 0.12

# Gauss's nodes, crowded towards 0, where the coherence of short gusts lies.
_nodes, _weights = np.polynomial.legendre.leggauss(24)
_SHARES = ((_nodes + 1) / 2) ** 3
_WEIGHTS = 1.5 * _weights * ((_nodes + 1) / 2) ** 2
# The densities of the distance from the hub to a point of the disc, in radii, and of that between
# two such points, in diameters.
_FROM_HUB = 2 * _SHARES
_BETWEEN = 16 / np.pi * _SHARES * (np.arccos(_SHARES) - _SHARES * np.sqrt(1 - _SHARES**2))


def coherence_decay(waves_per_metre: Scalar, length: Scalar, radius: Scalar) -> Scalar:
    """Return the exponent by which a gust's coherence falls over one radius."""
    return _DECAY * radius * jnp.sqrt(waves_per_metre**2 + (_SCALE_TERM / length) ** 2)


def disc_response(waves_per_metre: Scalar, length: Scalar, radius: Scalar) -> tuple[Scalar, Scalar]:
    """Return a gust's share in the disc's mean, and the coherence of that mean with the hub."""
    decay = coherence_decay(waves_per_metre, length, radius)

    def mean_coherence(density: Scalar, radii: float) -> Scalar:
        weights, distances = (v.astype(np.float32) for v in (density * _WEIGHTS, radii * _SHARES))
        return jnp.sum(weights * jnp.exp(-decay[..., None] * distances), axis=-1)

    gain = jnp.sqrt(mean_coherence(_BETWEEN, 2.0))
    return gain, jnp.minimum(mean_coherence(_FROM_HUB, 1.0) / gain, 1.0)
