"""One episode of a comparison as a Gymnasium environment, for a `Wrapped` policy."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from windgym.adapters import spaces
from windgym.policies.wrapped import Wrapped
from windgym.policies.wrappers import is_sb3_vector
from windgym.simulation.actions import action_check
from windgym.simulation.rollout import Episodes
from windgym.simulation.safety import TRIP, trip_names
from windgym.simulation.simulator import Simulator


def play_wrapped(wrapped: Wrapped, episode: Episodes) -> None:
    """Let the policy play a batch of one episode through its wrappers."""
    bare = _Env(episode)
    env = wrapped.wrap(bare)
    vector = is_sb3_vector(env)
    if not (env.num_envs == 1 if vector else isinstance(env, gymnasium.Env)):
        raise ValueError("wrap must return a Gymnasium environment, or an SB3 VecEnv of one.")
    act = _actor(wrapped.policy)
    observation = env.reset() if vector else env.reset()[0]
    while not bare.over:
        taken = bare.steps
        observation, _, *ends, _ = env.step(act(observation))
        if np.any(ends) and not bare.over:
            raise ValueError(f"A wrapper ended the episode after {taken + 1} steps; leave it out.")
        if not bare.steps:
            raise ValueError("wrap must wrap the environment that it is given, not a new one.")
    episode.advance(episode.steps - bare.steps)  # a trip forfeits the rest


def _actor(policy: Any) -> Callable[[Any], Any]:
    if not hasattr(policy, "predict"):
        return policy  # type: ignore[no-any-return]
    state, starts = None, np.ones(1, bool)

    def act(observation: Any) -> Any:
        nonlocal state, starts
        action, state = policy.predict(
            observation, state=state, episode_start=starts, deterministic=True
        )
        starts = np.zeros(1, bool)
        return action

    return act


class _Env(gymnasium.Env[Any, Any]):
    """It has one episode. A reset at its end, as an autoreset makes, changes nothing."""

    def __init__(self, episode: Episodes) -> None:
        self._episode = episode
        self.simulator: Simulator = episode.simulator
        self.observation_space = spaces.observation_space(self.simulator.task)
        self.action_space = spaces.action_space(self.simulator.task)
        self.spec = EnvSpec("Episode-v0", max_episode_steps=int(self.simulator.steps))
        self.steps, self.over = 0, False

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        observation, info, _ = self._now()
        return observation, info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        reward = 0.0
        if not self.over:
            actions = action_check(self.simulator.task)(action)[None]
            reward = float(self._episode.advance(1, actions)[0])
            self.steps += 1
        observation, info, running = self._now()
        truncated = running and self.steps == int(self.simulator.steps)
        self.over = truncated or not running
        return observation, reward, not running, truncated, info

    def _now(self) -> tuple[Any, dict[str, Any], bool]:
        observations, _, running = self._episode.seen()
        signals = self._episode.signals() | self._episode.safety()
        info: dict[str, Any] = {name: float(values[0]) for name, values in signals.items()}
        if code := int(info.pop(TRIP)):
            info[TRIP] = trip_names(self.simulator.task)[code]
        return observations[0].copy(), info, bool(running[0])
