"""What a trained policy can tell of its training."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from windgym.agents.agent import Agent
from windgym.policies.sb3_interface import is_sb3

Curve: TypeAlias = Sequence[Sequence[float]]
"""Pairs of the steps taken so far and the mean reward per step."""


CURVE_POINTS = 100


class TrainingRecord(NamedTuple):
    algo: str
    steps: int
    curve: Curve = ()

    @property
    def summary(self) -> str:
        return f"A neural network, trained by {self.algo} for {self.steps:,} steps"


def training_of(policy: Any) -> TrainingRecord | None:
    """Ask an agent's card, or else what SB3 has kept of its episodes."""
    model = getattr(policy, "policy_inside", policy)
    if isinstance(model, Agent):
        return TrainingRecord(model.card.algo, model.card.steps)
    if not is_sb3(model):
        return None
    return TrainingRecord(type(model).__name__, model.num_timesteps, _curve(model))


def _curve(model: Any) -> Curve:
    """A `Monitor` has every episode. The model itself, and so its zip, has only the latest."""
    episodes = [(one["r"], one["l"]) for one in model.ep_info_buffer or ()]
    env = model.get_env()
    if env is not None and env.has_attr("episode_times"):
        columns = (env.get_attr(f"episode_{name}") for name in ("times", "returns", "lengths"))
        ended = sorted(zip(*map(np.concatenate, columns), strict=True))
        episodes = [(earned, length) for _, earned, length in ended]
    if not episodes:
        return ()
    returns, lengths = np.array(episodes, float).T
    steps = model.num_timesteps - lengths.sum() + lengths.cumsum()
    parts = np.array_split(np.flatnonzero(steps > 0), CURVE_POINTS)
    return [(steps[p[-1]], returns[p].sum() / lengths[p].sum()) for p in parts if len(p)]
