"""Scales for a network's features, from samples of them: one row each, of NaN after a trip."""

import numpy as np
from numpy.typing import NDArray

from windgym.policies.transforms import Normalisation

CLIP = np.float32(10)  # deviations
_LEAST_DEVIATION, _LEAST_FINE = 0.05, 1e-3  # of a feature, in its own unit
_LEAST_VARIANCE = 0.02  # of a mixture of standardised features

Samples = NDArray[np.float32]


def standardising(
    samples: Samples, *, fine: bool = False, least: float = _LEAST_DEVIATION
) -> Normalisation:
    """No deviation counts as less than `least`, or with `fine` a thousandth."""
    valid = _valid(samples)
    deviation = np.maximum(valid.std(axis=0), _LEAST_FINE if fine else least)
    return Normalisation(valid.mean(axis=0).astype(np.float32), deviation.astype(np.float32), CLIP)


def whitening(normalisation: Normalisation, samples: Samples) -> NDArray[np.float32]:
    """Return the symmetric matrix that takes the correlations out of standardised features."""
    mean, deviation, clip = normalisation
    scaled = ((_valid(samples) - mean) / deviation).clip(-clip, clip)
    variances, axes = np.linalg.eigh(scaled.T @ scaled / len(scaled))
    return np.array(axes / np.sqrt(variances + _LEAST_VARIANCE) @ axes.T, np.float32)


def _valid(samples: Samples) -> NDArray[np.float64]:
    valid = samples[np.isfinite(samples).all(axis=1)]
    return np.array(valid if len(valid) else np.zeros_like(samples), np.float64)
