"""One training run."""

import copy
import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from windgym.errors import whole_number

from .recipe import recipe

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm


def train(
    env_id: str,
    algo: str = "ppo",
    *,
    steps: int | None = None,
    seed: int = 0,
    progress: bool = False,
    **options: Any,
) -> "BaseAlgorithm":
    """Return an SB3 model trained by the environment's recipe. `algo` is ppo, sac or td3.

    `steps` replaces the recipe's length, and `progress` draws a bar on stderr.
    """
    settings = recipe(env_id, algo)
    steps = settings.steps if steps is None else whole_number("steps", steps, at_least=1)
    seed = whole_number("seed", seed, at_least=0)

    import stable_baselines3
    import torch
    from stable_baselines3.common.noise import NormalActionNoise
    from stable_baselines3.common.utils import LinearSchedule
    from stable_baselines3.common.vec_env import VecEnv, VecNormalize
    from tqdm import tqdm

    from windgym.adapters.sb3 import make_vec_env

    from .offsets import SIGNAL, MeanOffset, WindOffset

    arguments = copy.deepcopy(settings.arguments)
    info_keys = [SIGNAL] if settings.subtract_wind else []
    env: VecEnv = make_vec_env(env_id, settings.n_envs, seed, options, info_keys=info_keys)
    if settings.subtract_wind:
        env = WindOffset(env)
    if settings.subtract_mean:
        env = MeanOffset(env, arguments["gamma"])
    if settings.normalize_reward:
        # Observations are scaled already, so a saved model needs no statistics beside it.
        env = VecNormalize(env, norm_obs=False, gamma=arguments["gamma"])
    if settings.exploration_noise:
        mean = np.zeros(env.action_space.shape or ())
        arguments["action_noise"] = NormalActionNoise(mean, mean + settings.exploration_noise)
    model: BaseAlgorithm = getattr(stable_baselines3, algo.upper())(
        "MlpPolicy",
        env,
        learning_rate=LinearSchedule(settings.learning_rate, 0.0, end_fraction=1.0),
        seed=seed,
        device="cpu",
        **arguments,
    )

    bar = tqdm(
        total=steps,
        desc=f"Training {algo} on {env_id}",
        unit="step",
        unit_scale=True,
        file=sys.stderr,
        mininterval=0.2 if sys.stderr.isatty() else 10,
        disable=not progress,
    )

    def advance(*_: Any) -> bool:
        bar.update(min(settings.n_envs, steps - bar.n))
        return True

    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # networks this small lose more to synchronising than they gain
    try:
        return model.learn(steps, callback=advance)
    finally:
        torch.set_num_threads(threads)
        bar.close()
