"""One environment, for `gym.make`."""

import time
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from windgym.adapters import spaces
from windgym.adapters.batch import Batch, Frame
from windgym.adapters.viewer import METADATA, Viewer
from windgym.simulation.actions import checked_action
from windgym.simulation.build import build
from windgym.simulation.seeds import evaluation_key, requested_episode, training_key

Vector = NDArray[np.float32]
_SECONDS_BETWEEN_REDRAWS = 0.25  # a step is thousands of times quicker than a drawing


class Env(gymnasium.Env[Any, Any]):
    """A trip terminates, the time limit truncates, `info` holds the true signals in SI units."""

    metadata = METADATA

    def __init__(self, env_id: str, **options: Any) -> None:
        self.env_id = env_id
        self.simulator = build(env_id, options)
        self.render_mode = options.get("render_mode")
        self.observation_space = spaces.observation_space(self.simulator.task)
        self.action_space = spaces.action_space(self.simulator.task)
        self._action_shape = (len(self.simulator.task.commands),)
        self._batch = Batch(self.simulator, 1)
        self._viewer = Viewer(self._batch, env_id) if self.render_mode else None
        self._frame: Frame | None = None
        self._seed = 0
        self._next_redraw = 0.0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        """`options={"evaluation_episode": i}` replays episode i of `compare` with this seed."""
        super().reset(seed=seed)
        self._seed = self._seed if seed is None else seed
        episode = requested_episode(options)
        key = (
            training_key(self.np_random) if episode is None else evaluation_key(self._seed, episode)
        )
        observation, _, _, _, info = self._enter(self._batch.start(key[None]))
        return observation, info

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        actions = checked_action(action, self._action_shape)[:, None]
        return self._enter(self._batch.step(self._current_frame(), actions))

    def render(self) -> Any:
        if self._viewer is None:
            return None
        self._current_frame()
        if self.render_mode == "rgb_array":
            return self._viewer.picture(0)
        self._viewer.show()
        self._next_redraw = time.monotonic() + _SECONDS_BETWEEN_REDRAWS
        return None

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()

    def _current_frame(self) -> Frame:
        if self._frame is None:
            raise gymnasium.error.ResetNeeded("Call reset() first.")
        return self._frame

    def _enter(self, frame: Frame) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        self._frame, batch = frame, self._batch
        reward, terminated, truncated, *signals = frame[
            batch.reward_row : batch.signal_rows.stop, 0
        ].tolist()
        if self._viewer is not None:
            self._viewer.record(frame)
            due = terminated or truncated or time.monotonic() >= self._next_redraw
            if self.render_mode == "human" and due:
                self.render()
        info = dict(zip(batch.signal_names, signals, strict=True))
        return frame[batch.observation_rows, 0].copy(), reward, terminated > 0, truncated > 0, info
