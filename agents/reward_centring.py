"""Wrappers that take from the reward what no action changes; see `reward_scaling`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from windgym.agents.reward_scaling import SIGNAL, Moments, less_mean, less_wind


class BaselineOffset(VecEnvWrapper):
    """Subtracts what the baseline alone earns in a twin of each episode, with the same noise.

    After a trip in only one of the two, that lane's episodes differ: still unbiased, but noisier.
    """

    def __init__(self, venv: VecEnv, twin: VecEnv) -> None:
        super().__init__(venv)
        self._twin = twin

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        self._twin.seed(seed)
        return self.venv.seed(seed)

    def reset(self) -> NDArray[np.float32]:
        self._twin.reset()
        return np.asarray(self.venv.reset())

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        alone = self._twin.step(np.zeros((self.num_envs, *(self.action_space.shape or ()))))[1]
        return observations, rewards - alone, dones, infos


class _Offset(VecEnvWrapper):
    _moments = Moments()

    def reset(self) -> NDArray[np.float32]:
        return np.asarray(self.venv.reset())


class WindOffset(_Offset):
    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        power = np.array([info[SIGNAL] for info in infos])
        self._moments, rewards = less_wind(self._moments, rewards, power)
        return observations, rewards.astype(np.float32), dones, infos


class MeanOffset(_Offset):
    def __init__(self, venv: VecEnv, gamma: float) -> None:
        super().__init__(venv)
        self._gamma = gamma

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        tripped = dones.copy()
        tripped[dones] = [not infos[i]["TimeLimit.truncated"] for i in np.flatnonzero(dones)]
        self._moments, rewards = less_mean(self._moments, rewards, tripped, self._gamma)
        return observations, rewards.astype(np.float32), dones, infos
