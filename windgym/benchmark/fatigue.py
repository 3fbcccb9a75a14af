"""Rainflow counting of many load histories at once, a piece at a time, in constant memory."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]


class Rainflow:
    """The four-point method. What stays open counts as half cycles, as in ASTM E1049."""

    def __init__(self, histories: int, exponent: float) -> None:
        self._exponent = exponent
        self._damage = np.zeros(histories)
        self._open_points: Floats = np.empty(0, np.float32)
        self._open_owners = np.empty(0, np.intp)

    def add(self, loads: Floats) -> None:
        """Continue each history with a row of `loads`. NaN marks a sample to leave out."""
        points, owners = self._continued(loads)
        while True:
            ranges = np.abs(np.diff(points))
            ranges[owners[1:] != owners[:-1]] = np.nan  # so that no cycle spans two histories
            inner = ranges[1:-1]
            closed = np.flatnonzero((inner <= ranges[:-2]) & (inner <= ranges[2:])) + 1
            if not closed.size:
                break
            # Equal neighbouring ranges share a point, so only every other one can go at once.
            beside = np.diff(closed) == 1
            crowded = np.append(beside, False) | np.append(False, beside)
            closed = closed[~crowded | (closed & 1 == 0)]
            self._damage += self._summed(ranges[closed], owners[closed])
            kept = np.ones(points.size, bool)
            kept[closed] = kept[closed + 1] = False
            points, owners = points[kept], owners[kept]
        self._open_points, self._open_owners = points, owners

    def equivalent_load(self, cycles: Floats) -> Floats:
        """Return the range that does each history's damage in this many cycles."""
        owners = self._open_owners
        same = owners[1:] == owners[:-1]
        halves = self._summed(np.abs(np.diff(self._open_points))[same], owners[1:][same])
        with np.errstate(divide="ignore", invalid="ignore"):
            load: Floats = ((self._damage + halves / 2) / cycles) ** (1 / self._exponent)
        return load

    def _summed(self, ranges: Floats, owners: NDArray[np.intp]) -> Floats:
        damage = ranges.astype(np.float64) ** self._exponent
        return np.bincount(owners, damage, minlength=self._damage.size).astype(np.float64)

    def _continued(self, loads: Floats) -> tuple[Floats, NDArray[np.intp]]:
        """Return the turning points of the open residues and then `loads`, history by history."""
        # Most samples lie on a slope; dropping those first spares the rest of the work.
        slopes = np.diff(loads, axis=1)
        useful = ~np.isnan(loads)
        useful[:, 1:-1] &= ~(slopes[:, 1:] * slopes[:, :-1] > 0)
        counts = np.count_nonzero(useful, axis=1)
        places = (np.cumsum(counts) - counts)[self._open_owners]
        points = np.insert(loads[useful], places, self._open_points)
        owners = np.insert(np.repeat(np.arange(len(loads)), counts), places, self._open_owners)

        moved = np.ones(points.size, bool)
        moved[1:] = (points[1:] != points[:-1]) | (owners[1:] != owners[:-1])
        points, owners = points[moved], owners[moved]
        rising = points[1:] > points[:-1]
        turning = np.ones(points.size, bool)
        turning[1:-1] = (rising[1:] != rising[:-1]) | (owners[2:] != owners[:-2])
        return points[turning], owners[turning]
