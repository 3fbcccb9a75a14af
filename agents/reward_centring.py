"""Wrappers that take from the reward what no action changes; see `reward_scaling`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from windgym.agents.reward_scaling import SIGNAL, Moments, less_mean, less_wind


class BaselineOffset(VecEnvWrapper):
    """Subtracts what the baseline alone earns in a twin of each episode, with the same noise.

    A trip is charged what the rest of the episode would have been, so it stays as bad as it was.
    After a trip in only one of the two, that lane's episodes differ: still unbiased, but noisier.
    """

    def __init__(self, venv: VecEnv, twin: VecEnv, gamma: float) -> None:
        super().__init__(venv)
        self._twin, self._gamma = twin, gamma

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        self._twin.seed(seed)
        return self.venv.seed(seed)

    def reset(self) -> NDArray[np.float32]:
        self._twin.reset()
        return np.asarray(self.venv.reset())

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        alone = self._twin.step(np.zeros((self.num_envs, *(self.action_space.shape or ()))))[1]
        forfeit = _tripped(dones, infos) * alone.mean() * self._gamma / (1 - self._gamma)
        return observations, (rewards - alone - forfeit).astype(np.float32), dones, infos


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
        tripped = _tripped(dones, infos)
        self._moments, rewards = less_mean(self._moments, rewards, tripped, self._gamma)
        return observations, rewards.astype(np.float32), dones, infos


def _tripped(dones: NDArray[np.bool_], infos: list[dict[str, Any]]) -> NDArray[np.bool_]:
    tripped = dones.copy()
    tripped[dones] = [not infos[i]["TimeLimit.truncated"] for i in np.flatnonzero(dones)]
    return tripped
