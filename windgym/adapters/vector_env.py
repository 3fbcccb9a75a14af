"""One compiled batch as a Gymnasium vector environment, for `gym.make_vec`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import vector
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from windgym.adapters import spaces
from windgym.adapters.lanes import Lanes
from windgym.adapters.viewer import METADATA
from windgym.simulation.build import build
from windgym.simulation.seeds import requested_episode


class VectorEnv(vector.VectorEnv[Any, Any, Any]):
    """Lane i has seed + i. A lane that ended resets on the next step, which ignores its action."""

    metadata = {**METADATA, "autoreset_mode": vector.AutoresetMode.NEXT_STEP}

    def __init__(self, env_id: str, num_envs: int = 1, **options: Any) -> None:
        self.env_id = env_id
        self.simulator = build(env_id, options)
        self.render_mode = options.get("render_mode")
        self._lanes = Lanes(self.simulator, num_envs, env_id, viewed=bool(self.render_mode))
        self.num_envs = self._lanes.size
        self.single_observation_space = spaces.observation_space(self.simulator.task)
        self.single_action_space = spaces.action_space(self.simulator.task)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._ended = np.zeros(self.num_envs, bool)
        self._seed = 0
        # Gymnasium marks under "_name" which lanes have an entry: here, all of them, always.
        everywhere = np.ones(self.num_envs, bool)
        everywhere.flags.writeable = False
        self._masks = {f"_{name}": everywhere for name in self._lanes.batch.signal_names}

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[NDArray[np.float32], dict[str, Any]]:
        """Options: `reset_mask`, and `evaluation_episode`, from which the lanes count up."""
        episode = requested_episode(options, also=("reset_mask",))
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs)), bool)
        if isinstance(seed, int | np.integer):
            self._seed = int(seed)
            super().reset(seed=self._seed)
            seed = range(self._seed, self._seed + self.num_envs)
        if seed is not None:
            self._lanes.seed(seed)
        if episode is None:
            self._lanes.restart(chosen)
        else:
            self._lanes.replay(chosen, self._seed, episode)
        self._ended &= ~chosen
        return self._lanes.observations(), self._lanes.signals() | self._masks

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        self._lanes.step(actions)
        if self._ended.any():
            self._lanes.restart(self._ended)
        rewards, terminated, truncated = self._lanes.results()
        self._ended = terminated | truncated
        info = self._lanes.signals() | self._masks
        return self._lanes.observations(), rewards, terminated, truncated, info

    def render(self) -> tuple[Any, ...] | None:
        viewer = self._lanes.viewer
        if viewer is not None and self.render_mode == "rgb_array":
            return tuple(viewer.picture(lane) for lane in range(self.num_envs))
        if viewer is not None:
            viewer.show()
        return None

    def close_extras(self, **kwargs: Any) -> None:
        self._lanes.close()
