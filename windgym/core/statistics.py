"""Means and paired differences over episodes and training seeds, with 95 % confidence intervals."""

import math
from collections.abc import Sequence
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

    @property
    def sign(self) -> int:
        """1 or -1 if the interval excludes zero, and otherwise 0."""
        if self.low is None or self.high is None:
            return 0
        return int(self.low > 0) - int(self.high < 0)


def mean_of(values: NDArray[np.float64]) -> Estimate:
    """Return the mean over the episodes that define the metric; its interval keeps their sign."""
    defined = values[~np.isnan(values)]
    if not defined.size:
        return Estimate(None, None, None)
    mean = float(defined.mean())
    if defined.size == 1:
        return Estimate(mean, mean, mean)
    below, above = _margins(defined)
    floor = 0.0 if defined.min() >= 0 else -math.inf
    return Estimate(mean, max(float(mean - below), floor), float(mean + above))


def crossed_mean(values: NDArray[np.float64]) -> tuple[float, float, float]:
    """Return the mean of seeds (rows) by episodes (columns), and its interval.

    All seeds meet the same episodes, so both are random effects. The spread of the seeds' means
    holds all the error but the episodes' common part, which the analysis of variance gives. Each
    has its own margins, and they add in squares (Banerjee, 1960). Pooling their degrees
    of freedom instead covers too little with three seeds. One seed speaks for that agent alone.
    """
    table = values if values.shape[0] <= values.shape[1] else values.T
    (few, many), mean = table.shape, float(table.mean())
    if many == 1:
        return mean, mean, mean
    rows, columns = table.mean(axis=1), table.mean(axis=0)
    if few == 1:
        below, above = _margins(columns)
    else:
        residual = np.sum((table - rows[:, None] - columns + mean) ** 2) / ((few - 1) * (many - 1))
        common = max(columns.var(ddof=1) - residual / few, 0.0)
        below, above = np.hypot(_margins(rows), _margins(columns, common))
    return mean, float(mean - below), float(mean + above)


def share_of(flags: NDArray[np.float64]) -> Estimate:
    """Wilson's interval for a share, which stays honest when no episode or every one counts."""
    from scipy.special import ndtri

    flags = flags[~np.isnan(flags)]
    if flags.size <= 1:
        return mean_of(flags)
    n, share = flags.size, float(flags.mean())
    z2 = float(ndtri(_QUANTILE)) ** 2
    centre = (share + z2 / (2 * n)) / (1 + z2 / n)
    margin = math.sqrt(z2 * (share * (1 - share) + z2 / (4 * n)) / n) / (1 + z2 / n)
    return Estimate(
        share, min(max(centre - margin, 0.0), share), max(min(centre + margin, 1.0), share)
    )


def over_seeds(table: NDArray[np.float64], *, flags: bool = False) -> Estimate:
    """Return `mean_of`, or for `flags` `share_of`, widened to cover the seeds (rows) too."""
    plain = (share_of if flags else mean_of)(table.mean(axis=0))
    if len(table) == 1 or plain.low is None or plain.high is None:
        return plain
    (defined,) = _where_defined(table)
    _, low, high = crossed_mean(defined)
    floor, ceiling = 0.0 if defined.min() >= 0 else -math.inf, 1.0 if flags else math.inf
    return plain._replace(
        low=max(min(low, plain.low), floor), high=min(max(high, plain.high), ceiling)
    )


def difference_of(own: NDArray[np.float64], other: NDArray[np.float64]) -> Estimate:
    """Return the paired difference of two tables of seeds by the same episodes.

    It covers the episodes that both define, and a single one gives no interval. The tables' seeds
    are unrelated, so the margin for the other's adds in squares.
    """
    own, other = _where_defined(own, other)
    if not own.size:
        return Estimate(None, None, None)
    mean, low, high = crossed_mean(own - other.mean(axis=0))
    if own.shape[1] == 1:
        return Estimate(mean, None, None)
    theirs = _margins(-other.mean(axis=1)) if len(other) > 1 else 0.0
    below, above = np.hypot([mean - low, high - mean], theirs).tolist()
    return Estimate(mean, mean - below, mean + above)


def difference_of_shares(own: NDArray[np.float64], other: NDArray[np.float64]) -> Estimate:
    """Return `difference_of` for flags, with an interval that stays honest where none is raised.

    It is that of two more episodes, in each of which only one of the two sides raises its flag.
    """
    plain = difference_of(own, other)
    if plain.mean is None or plain.low is None:
        return plain
    padded = (np.c_[t, np.tile(more, (len(t), 1))] for t, more in ((own, (1, 0)), (other, (0, 1))))
    _, low, high = np.clip(np.array(difference_of(*padded), float), -1, 1)
    return Estimate(plain.mean, min(float(low), plain.mean), max(float(high), plain.mean))


def share_of_gain(
    own: NDArray[np.float64], base: NDArray[np.float64], ceiling: NDArray[np.float64]
) -> Estimate:
    """Return (own - base) / (ceiling - base), undefined unless the ceiling clearly leads.

    The interval is Fieller's: the shares s for which `own` does not clearly differ from the mix
    of s parts of the ceiling and 1 - s of the base.
    """
    from scipy.optimize import brentq

    gain, possible = difference_of(own, base), difference_of(ceiling, base)
    if gain.mean is None or possible.mean is None or possible.mean <= 0:
        return Estimate(None, None, None)
    share = gain.mean / possible.mean
    if possible.low is None:
        return Estimate(share, None, None)
    if possible.low <= 0:
        return Estimate(None, None, None)

    def end(side: int) -> float:
        def slack(distance: float) -> float:
            s = share + side * distance
            gap = difference_of(own, s * ceiling + (1 - s) * base)
            return side * ((gap.high if side > 0 else gap.low) or 0.0)

        if slack(0) <= 0:
            return share
        far = next((d for d in 2.0 ** np.arange(60) if slack(d) < 0), None)
        return share + side * float(2.0**60 if far is None else brentq(slack, 0, far))

    return Estimate(share, end(-1), end(1))


def widest_difference(own: Estimate, other: Estimate) -> Estimate:
    """Return an interval that holds the paired one, however the two sides' episodes correlate."""
    if None in own or None in other:
        return Estimate(None, None, None)
    mean, low, high = np.subtract(np.array(own), np.array(other)[[0, 2, 1]]).tolist()
    return Estimate(mean, low, high)


def interquartile_mean(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the mean of the middle half along the last axis."""
    from scipy.stats import trim_mean

    return np.asarray(trim_mean(values, 0.25, axis=-1))


def stratified_resamples(strata: Sequence[NDArray[np.float64]], seed: int) -> NDArray[np.float64]:
    """Return a row for each bootstrap sample: the strata side by side, each drawn from itself."""
    random = np.random.default_rng(seed)
    return np.hstack([random.choice(values, (_RESAMPLES, len(values))) for values in strata])


def percentiles(resampled: NDArray[np.float64]) -> list[float]:
    """Return the ends of the interval that holds 95 % of some bootstrap samples."""
    return [*np.quantile(resampled, [1 - _QUANTILE, _QUANTILE]).tolist()]


def with_percentiles(value: NDArray[np.float64], resampled: NDArray[np.float64]) -> Estimate:
    """Return a statistic with the interval of its bootstrap samples, widened to hold it."""
    own, (low, high) = float(value), percentiles(resampled)
    return Estimate(own, min(low, own), max(high, own))


def _where_defined(*tables: NDArray[np.float64]) -> list[NDArray[np.float64]]:
    defined = ~np.isnan(np.vstack(tables)).any(axis=0)
    return [table[:, defined] for table in tables]


def _margins(values: NDArray[np.float64], variance: float | None = None) -> NDArray[np.float64]:
    """Return how far the true mean may lie below that of the values, and above it.

    Student's margin is too short towards a long tail: a sample with few of the rare values has
    both a mean and a variance that are too small. So on that side the variance grows with the
    mean, as in Wilson's interval, at the rate that the skewness gives, less its standard error.
    `variance` stands for the values' own where only a part of that counts.
    """
    from scipy.special import stdtrit

    count, own = values.size, float(values.var(ddof=1))
    if not own:
        return np.zeros(2)
    variance = own if variance is None else variance
    scale = float(stdtrit(count - 1, _QUANTILE)) ** 2 / count
    skew = float(np.mean(((values - values.mean()) / math.sqrt(own)) ** 3))
    tails = np.maximum(np.array([-skew, skew]) - math.sqrt(6 / count), 0.0)
    shifts = scale / 2 * tails * variance / math.sqrt(own)
    return np.asarray(shifts + np.sqrt(shifts**2 + scale * variance))
