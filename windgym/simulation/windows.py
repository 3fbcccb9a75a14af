"""Figures of stretches of a signal that arrives in chunks."""

import collections
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from windgym.tasks.metrics import Window


class WindowMeans:
    """The mean figure of some windows, in order of time. Only samples still needed are kept."""

    def __init__(self, episodes: int, windows: Sequence[Window]) -> None:
        self._open = collections.deque(windows)
        self._samples, self._ticks = np.empty((episodes, 0), np.float32), 0
        self._figures = [np.full(episodes, np.nan)]

    def add(self, samples: NDArray[np.floating]) -> None:
        """Continue each episode with a row. A window with a NaN in it does not count."""
        self._samples = np.hstack([self._samples, samples])
        self._ticks += samples.shape[1]
        while self._open and self._open[0].end <= self._ticks:
            self._figures.append(self._figure(self._open.popleft()))
        needed = self._ticks - self._open[0].start if self._open else 0
        self._samples = self._samples[:, max(self._samples.shape[1] - needed, 0) :]

    def means(self) -> NDArray[np.float64]:
        """Return them, with a window that the episode's end cuts short."""
        begun = [self._figure(window) for window in self._open if window.event < self._ticks]
        figures = np.array([*self._figures, *begun])
        return np.asarray(np.nansum(figures, axis=0) / np.isfinite(figures).sum(axis=0))

    def _figure(self, window: Window) -> NDArray[np.float64]:
        """The episode's first sample stands in for any before it."""
        ticks = np.arange(window.start, min(window.end, self._ticks)).clip(0)
        samples = self._samples[:, ticks - self._ticks].astype(np.float64)
        return np.where(np.isnan(samples).any(axis=1), np.nan, window.figure(samples))
