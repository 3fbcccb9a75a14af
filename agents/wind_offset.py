"""Taking the luck of the wind out of the reward that a learner sees."""

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

SIGNAL = "available_power"
_MEMORY = 2000  # steps over which the fit settles


class WindOffset(VecEnvWrapper):
    """Subtracts from each reward the part that a linear fit on the available power explains.

    A gust moves the power a hundred times more than a better action does. No action changes the
    wind, so this control variate leaves the best policy as it is, and the mean reward too.
    """

    def __init__(self, venv: VecEnv) -> None:
        super().__init__(venv)
        self._moments = np.zeros(4)
        self._steps = 0

    def reset(self) -> NDArray[np.float32]:
        return np.asarray(self.venv.reset())

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        power = np.array([info[SIGNAL] for info in infos])
        self._steps += 1
        sample = np.mean([power, rewards, power * power, power * rewards], axis=1)
        self._moments += (sample - self._moments) / min(self._steps, _MEMORY)
        mean_power, mean_reward, square, product = self._moments
        slope = (product - mean_power * mean_reward) / (square - mean_power**2 + 1e-6 * square + 1)
        return (
            observations,
            (rewards - slope * (power - mean_power)).astype(np.float32),
            dones,
            infos,
        )
