"""Training with Stable-Baselines3, with logs and checkpoints."""

import copy
import io
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
import stable_baselines3
import torch
from gymnasium.spaces import Discrete
from numpy.typing import NDArray
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from windgym.adapters.sb3 import make_vec_env
from windgym.agents.agent import Agent, augmentation_of
from windgym.agents.card import Card
from windgym.agents.curve import curve_of_sb3
from windgym.agents.feature_env import AugmentedEnv
from windgym.agents.feature_shaping import Shaping, warm_up_steps
from windgym.agents.recipe import Sb3Recipe
from windgym.agents.reward_centring import MeanOffset, TripCap, WindOffset
from windgym.agents.reward_scaling import SIGNAL
from windgym.agents.run import STAGES, Run, refuse_divergence
from windgym.core import stored
from windgym.policies.features import Augmentation
from windgym.policies.network import layers_of


def train_with_sb3(
    card: Card,
    recipe: Sb3Recipe,
    options: dict[str, Any],
    run: Run,
    *,
    progress: bool,
    on_stage: Callable[[int, BaseAlgorithm | Agent], None] | None = None,
) -> BaseAlgorithm | Agent:
    """`on_stage` is shown the number of each stage before the last, and the agent after it."""

    def agent() -> BaseAlgorithm | Agent:
        if shaping is None:
            return model
        return Agent(shaping.around(layers_of(model)), run.card(model.num_timesteps))

    env, shaping = _environment(card, recipe, options)
    model = _restored(run.state, recipe, env) if run.state else _new(recipe, env, card.seed)
    # Lane i takes this seed plus i: no two seeds share a lane, nor does a resumed run repeat one.
    env.seed((card.seed or 0) * recipe.n_envs + (model.num_timesteps << 32))
    run.rewards = lambda: curve_of_sb3(model)
    if run.logs:
        model.set_logger(configure(str(run.logs), ["tensorboard"]))
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # networks this small lose more to synchronising than they gain
    try:
        with run.bar(model.num_timesteps, shown=progress) as bar:
            watcher = _Watcher(run, bar, recipe.steps, lambda i: on_stage and on_stage(i, agent()))
            model.learn(recipe.steps - model.num_timesteps, watcher, reset_num_timesteps=False)
    finally:
        torch.set_num_threads(threads)
        if run.logs:
            model.logger.close()
            model.set_logger(configure(str(run.logs), []))
    refuse_divergence(model.num_timesteps, weights=_weights(model))
    model.windgym_card = run.card(model.num_timesteps).to_dict()  # type: ignore[attr-defined]
    return agent()


def _environment(
    card: Card, recipe: Sb3Recipe, options: dict[str, Any]
) -> tuple[VecEnv, Shaping | None]:
    """Also return what surrounds the network, or None if the SB3 model is the whole agent."""
    info_keys, gamma = [SIGNAL] if recipe.subtract_wind else [], recipe.arguments["gamma"]
    bare = make_vec_env(card.env, recipe.n_envs, None, options, info_keys=info_keys)
    env: VecEnv = TripCap(bare, gamma)
    augmentation = augmentation_of(card)
    shaping = Shaping.of(recipe, augmentation.features(bare.simulator.task))
    is_plain = augmentation == Augmentation() and shaping.is_plain
    if not is_plain:
        env = augmented = AugmentedEnv(env, augmentation, shaping)
        if recipe.normalize_features:
            shaping = augmented.shaping = shaping.fitted(_explored(env, recipe, card.seed or 0))
    if recipe.subtract_wind:
        env = WindOffset(env)
    if recipe.subtract_mean:
        env = MeanOffset(env, gamma)
    if recipe.normalize_reward:
        # Observations are scaled already, so a saved model needs no statistics beside it.
        env = VecNormalize(env, norm_obs=False, gamma=gamma)
    return env, None if is_plain else shaping


def _explored(env: VecEnv, recipe: Sb3Recipe, seed: int) -> NDArray[np.float32]:
    """Return the features that random actions of the first policy's size lead to."""
    spread = np.exp(recipe.arguments["policy_kwargs"].get("log_std_init", 0.0))
    random = np.random.default_rng(seed)
    shape = warm_up_steps(recipe), env.num_envs, *(env.action_space.shape or ())
    actions: NDArray[Any]
    if isinstance(env.action_space, Discrete):
        actions = random.integers(env.action_space.n, size=shape)
    else:
        actions = random.normal(0, spread, shape).clip(-1, 1).astype(np.float32)
    env.seed(seed * recipe.n_envs)
    env.reset()
    return np.concatenate([env.step(action)[0] for action in actions])


def _algorithm(recipe: Sb3Recipe) -> Any:
    return getattr(stable_baselines3, recipe.algo.upper())


def _new(recipe: Sb3Recipe, env: VecEnv, seed: int | None) -> BaseAlgorithm:
    arguments = copy.deepcopy(recipe.arguments)
    if recipe.exploration_noise:
        mean = np.zeros(env.action_space.shape or ())
        arguments["action_noise"] = NormalActionNoise(mean, mean + recipe.exploration_noise)
    rate = LinearSchedule(recipe.learning_rate, 0.0, end_fraction=1.0)
    model: BaseAlgorithm = _algorithm(recipe)(
        "MlpPolicy", env, learning_rate=rate, seed=seed, device="cpu", **arguments
    )
    return model


def _weights(model: BaseAlgorithm) -> NDArray[np.float32]:
    return model.policy.parameters_to_vector()


def _as_bytes(model: BaseAlgorithm) -> bytes:
    archive = io.BytesIO()
    model.save(archive)
    returns = getattr(model.get_vec_normalize_env(), "ret_rms", None)
    return pickle.dumps((archive.getvalue(), getattr(model, "replay_buffer", None), returns))


def _restored(state: bytes, recipe: Sb3Recipe, env: VecEnv) -> BaseAlgorithm:
    with stored.expecting("The checkpoint", "of this run", pickle.UnpicklingError, EOFError):
        archive, buffer, returns = pickle.loads(state)
        model: BaseAlgorithm = _algorithm(recipe).load(io.BytesIO(archive), env, device="cpu")
        stored.require_finite(_weights(model), "its weights")
    if buffer is not None:
        model.replay_buffer = buffer  # type: ignore[attr-defined]
    if isinstance(env, VecNormalize):
        env.ret_rms = returns
    return model


class _Watcher(BaseCallback):
    def __init__(self, run: Run, bar: Any, steps: int, on_stage: Callable[[int], Any]) -> None:
        super().__init__()
        self._run, self._bar, self._steps, self._on_stage = run, bar, steps, on_stage
        self._stage = bar.n * STAGES // steps

    def _on_rollout_start(self) -> None:
        """Here the model has learned from all that it gathered."""
        stage = self.model.num_timesteps * STAGES // self._steps
        if stage > self._stage:
            self._stage = stage
            refuse_divergence(self.model.num_timesteps, weights=_weights(self.model))
            self._on_stage(stage)
            if self._run.logs:
                self._run.save(_as_bytes(self.model))

    def _on_step(self) -> bool:
        self._bar.update(min(self.training_env.num_envs, self._steps - self._bar.n))
        return True
