"""One policy's figures less another's, on the same episodes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windgym.core.statistics import Estimate, difference_of, difference_of_shares, over_seeds

REWARD, TRIPS, RIDE_THROUGH = "reward", "trip_rate", "ride_through"
FLAGS = (TRIPS, RIDE_THROUGH)
"""The metrics that are 0 or 1 in an episode."""
_COVER_LOST_TIME = (REWARD, *FLAGS, "capture", "power")

Tables = Callable[[str], NDArray[np.float64]]
"""Gives a policy's values of a metric, by training seed (rows) and episode (columns)."""


class Paired(NamedTuple):
    """A difference with its 95 % interval, and the opponent's mean over the same episodes."""

    difference: Estimate
    theirs: float | None


def paired(metric: str, own: Tables, other: Tables) -> Paired:
    """A metric that stops at a trip is compared in the episodes that both sides finish."""
    tables = own(metric), other(metric)
    if metric not in _COVER_LOST_TIME:
        finished = ~np.vstack([own(TRIPS), other(TRIPS)]).any(axis=0)
        tables = tables[0][:, finished], tables[1][:, finished]
    difference = difference_of_shares if metric in FLAGS else difference_of
    return Paired(difference(*tables), over_seeds(tables[1]).mean)
