"""Wrappers that make the reward easier for SB3 to learn from; see `reward_scaling`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from windgym.agents.reward_scaling import SIGNAL, Moments, capped, less_mean, less_wind


class _Offset(VecEnvWrapper):
    _moments = Moments()

    def reset(self) -> NDArray[np.float32]:
        return np.asarray(self.venv.reset())


class TripCap(_Offset):
    def __init__(self, venv: VecEnv, gamma: float) -> None:
        super().__init__(venv)
        self._gamma = gamma

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        rewards = capped(rewards, _tripped(dones, infos), self._gamma)
        return observations, rewards.astype(np.float32), dones, infos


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
        tripped = _tripped(dones, infos)
        self._moments, rewards = less_mean(self._moments, rewards, tripped, self._gamma)
        return observations, rewards.astype(np.float32), dones, infos


def _tripped(dones: NDArray[np.bool_], infos: list[dict[str, Any]]) -> NDArray[np.bool_]:
    tripped = dones.copy()
    tripped[dones] = [not infos[i]["TimeLimit.truncated"] for i in np.flatnonzero(dones)]
    return tripped
