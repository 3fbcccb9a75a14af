"""The episodes on which a search of gains scores its candidates, with trips counted as failures."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from windgym.simulation.seeds import training_keys

TRIP_COST = 5.0
"""A trip costs the reward of this many episodes, besides the rest of its own."""
_REPLAYED_SHARE = 4  # one episode in so many is a hard one, once there are any

Table = NDArray[np.float64]


class SearchEpisodes:
    """Fresh training episodes, and among them earlier ones in which a sound candidate tripped.

    Trips are rare near good gains, so fresh episodes alone would lead a search to the very edge.
    """

    def __init__(
        self, random: np.random.Generator, count: int, trip_cost: float = TRIP_COST
    ) -> None:
        self._random, self._count, self._trip_cost = random, count, trip_cost
        self._hard: list[NDArray[np.uint32]] = []
        self._met = 0

    def score(self, run: Callable[[Any], tuple[Table, Table]]) -> tuple[Table, Table]:
        """Return each candidate's (row's) rewards, and those less the cost of its trips.

        `run` gives the rewards and the trips for some keys. Each column is a fresh episode.
        """
        replayed = min(len(self._hard), self._count // _REPLAYED_SHARE)
        fresh = self._count - replayed
        chosen: Any = (
            self._random.choice(len(self._hard), replayed, replace=False) if replayed else []
        )
        keys = np.array([*training_keys(self._random, fresh), *(self._hard[i] for i in chosen)])
        rewards, trips = run(keys)
        rewards, trips, hard_trips = rewards[:, :fresh], trips[:, :fresh], trips[:, fresh:]
        risk = trips
        if replayed:  # hard episodes count as often as they were met
            risk = trips + hard_trips.mean(axis=1, keepdims=True) * len(self._hard) / self._met
        scores = rewards - self._trip_cost * np.abs(rewards).mean(axis=1).max() * risk
        # Candidates that trip nearly everywhere say nothing about an episode.
        sound = trips[trips.mean(axis=1) <= min(np.median(trips.mean(axis=1)), 0.25)]
        self._hard += list(keys[:fresh][sound.any(axis=0)])
        self._met += fresh
        return rewards, scores
