"""Episodes that follow one another in each lane of a batch, for both vector environments."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from numpy.typing import NDArray

from windgym.adapters.batch import Batch, Frame
from windgym.adapters.viewer import Viewer
from windgym.errors import whole_number
from windgym.simulation.actions import checked_action
from windgym.simulation.seeds import evaluation_keys, training_key
from windgym.simulation.simulator import Simulator

Mask = NDArray[np.bool_]


class Lanes:
    """Each lane meets the episodes that a single environment with its seed would meet.

    A reset is computed for the whole batch, so each lane keeps its next episode ready. That makes
    one reset per round of episodes, however the lanes' ends are spread.
    """

    def __init__(self, simulator: Simulator, size: int, title: str, *, viewed: bool) -> None:
        self.size = whole_number("The number of environments", size, at_least=1)
        self.batch = Batch(simulator, self.size)
        self.viewer = Viewer(self.batch, title) if viewed else None
        self._action_shape = (self.size, len(simulator.task.commands))
        self._generators = [seeding.np_random()[0] for _ in range(self.size)]
        self._keys = np.zeros((self.size, 2), np.uint32)
        self._ready = np.zeros(self.size, bool)
        self._next = self.batch.start(self._keys)
        self._frame: Frame | None = None

    @property
    def frame(self) -> Frame:
        if self._frame is None:
            raise gymnasium.error.ResetNeeded("Call reset() first.")
        return self._frame

    def seed(self, seeds: Sequence[int | None]) -> None:
        if len(seeds) != self.size:
            raise ValueError(f"Give one seed for each of the {self.size} environments.")
        for lane, seed in enumerate(seeds):
            if seed is not None:
                self._generators[lane] = seeding.np_random(int(seed))[0]
                self._ready[lane] = False

    def restart(self, chosen: Mask) -> None:
        """Begin the next episode in the chosen lanes."""
        if not self._ready[chosen].all():
            for lane in np.flatnonzero(~self._ready):
                self._keys[lane] = training_key(self._generators[lane])
            self._next, self._ready[:] = self.batch.start(self._keys), True
        self._ready[chosen] = False
        self._replace(chosen, self._next)

    def replay(self, chosen: Mask, seed: int, first: int) -> None:
        """Begin evaluation episode `first + i` in each chosen lane i."""
        keys = evaluation_keys(seed, self.size, first)
        self._replace(chosen, self.batch.start(keys))

    def step(self, actions: Any) -> None:
        self._frame = self.batch.step(self.frame, checked_action(actions, self._action_shape).T)
        if self.viewer is not None:
            self.viewer.record(self._frame)

    def observations(self) -> NDArray[np.float32]:
        return self.frame[self.batch.observation_rows].T.copy()

    def results(self) -> tuple[NDArray[np.float32], Mask, Mask]:
        """Return the rewards, and which lanes terminated and which were truncated."""
        frame, batch = self.frame, self.batch
        flags = frame[batch.terminated_row : batch.truncated_row + 1] > 0
        return frame[batch.reward_row].copy(), flags[0], flags[1]

    def signals(self) -> dict[str, NDArray[np.float32]]:
        rows = self.frame[self.batch.signal_rows].copy()
        return dict(zip(self.batch.signal_names, rows, strict=True))

    def close(self) -> None:
        if self.viewer is not None:
            self.viewer.close()

    def _replace(self, chosen: Mask, fresh: Frame) -> None:
        if chosen.all():
            self._frame = fresh.copy()
        else:
            self.frame[:, chosen] = fresh[:, chosen]
        if self.viewer is not None:
            self.viewer.record(self.frame, np.flatnonzero(chosen))
