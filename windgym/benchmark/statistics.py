"""Means over episodes, with 95 % confidence intervals."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_QUANTILE = 0.975
_RESAMPLES = 10_000


class Estimate(NamedTuple):
    """All three are None where no episode defines the metric."""

    mean: float | None
    low: float | None
    high: float | None


def mean_of(values: NDArray[np.float64]) -> Estimate:
    """Student's interval over the episodes that define the metric; it keeps the values' sign."""
    from scipy.special import stdtrit

    defined = values[~np.isnan(values)]
    if not defined.size:
        return Estimate(None, None, None)
    mean = float(defined.mean())
    if defined.size == 1:
        return Estimate(mean, mean, mean)
    margin = stdtrit(defined.size - 1, _QUANTILE) * defined.std(ddof=1) / math.sqrt(defined.size)
    floor = 0.0 if defined.min() >= 0 else -math.inf
    return Estimate(mean, max(float(mean - margin), floor), float(mean + margin))


def bootstrap_mean(values: NDArray[np.float64]) -> tuple[float, float, float]:
    """Return the mean of seeds (rows) by episodes (columns), and its interval.

    Each resample draws the seeds and the episodes afresh, since all seeds meet the same episodes.
    """
    random = np.random.default_rng(0)
    seeds, episodes = (random.multinomial(n, np.ones(n) / n, _RESAMPLES) / n for n in values.shape)
    low, high = np.quantile((seeds @ values * episodes).sum(axis=1), [1 - _QUANTILE, _QUANTILE])
    return float(values.mean()), float(low), float(high)


def share_of(flags: NDArray[np.float64]) -> Estimate:
    """Wilson's interval for a share, which stays honest when no episode or every one counts."""
    from scipy.special import ndtri

    n, share = flags.size, float(flags.mean())
    if n == 1:
        return Estimate(share, share, share)
    z2 = float(ndtri(_QUANTILE)) ** 2
    centre = (share + z2 / (2 * n)) / (1 + z2 / n)
    margin = math.sqrt(z2 * (share * (1 - share) + z2 / (4 * n)) / n) / (1 + z2 / n)
    return Estimate(
        share, min(max(centre - margin, 0.0), share), max(min(centre + margin, 1.0), share)
    )
