"""An augmentation around an SB3 vector environment."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from windgym.adapters.policy import LawPolicy, PolicyState, identify
from windgym.agents.feature_shaping import Shaping
from windgym.policies.features import Augmentation
from windgym.tasks.parts import OBSERVATION_BOUND

_PLAIN = Shaping()


class AugmentedEnv(VecEnvWrapper):
    """Shows the augmentation's features as observations, and adds the baseline's action to each.

    `shaping` may be replaced before a reset.
    """

    def __init__(self, venv: VecEnv, augmentation: Augmentation, shaping: Shaping = _PLAIN) -> None:
        _, simulator = identify(venv)
        self.shaping = shaping
        self._policy = LawPolicy(augmentation, simulator)
        self._seen: PolicyState = ()
        bound, shape = 2 * OBSERVATION_BOUND, (augmentation.features(simulator.task),)
        super().__init__(venv, observation_space=Box(-bound, bound, shape, np.float32))

    def reset(self) -> NDArray[np.float32]:
        _, self._seen = self._policy.predict(self.venv.reset(), None, True)
        return self._inputs(self._seen)

    def step_async(self, actions: NDArray[Any]) -> None:
        if isinstance(self.action_space, Box):
            offsets = self._part(self._seen, "offset")
            actions = np.clip(offsets + np.asarray(self.shaping.action(actions)), -1, 1)
        self.venv.step_async(actions)

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        if dones.any():
            last = [info.get("terminal_observation", observations[0]) for info in infos]  # type: ignore[index]
            _, ended = self._policy.predict(np.array(last), self._seen)
            features = self._inputs(ended)
            for lane in np.flatnonzero(dones):
                infos[lane]["terminal_observation"] = features[lane]
        _, self._seen = self._policy.predict(observations, self._seen, dones)
        return self._inputs(self._seen), rewards, dones, infos

    def _inputs(self, state: PolicyState) -> NDArray[np.float32]:
        return np.asarray(self.shaping.inputs(self._part(state, "features")))

    def _part(self, state: PolicyState, name: str) -> NDArray[np.float32]:
        return np.array(getattr(self._policy.unpacked(state), name), np.float32, order="C")
