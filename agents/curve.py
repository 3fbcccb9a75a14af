"""Learning curves."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

Curve: TypeAlias = tuple[tuple[int, float], ...]
"""Pairs of the steps taken so far and the mean reward per step, on training episodes."""

_POINTS = 40


def thinned(points: Iterable[tuple[float, float]]) -> Curve:
    """Average the points within each of a few equal stretches of the run."""
    steps, rewards = np.array([*points], float).reshape(-1, 2).T
    stretch = np.ceil(_POINTS * steps / steps.max(initial=1))
    parts = (stretch == one for one in np.unique(stretch))
    means = ((int(steps[part].max()), float(f"{rewards[part].mean():.6g}")) for part in parts)
    return tuple(point for point in means if np.isfinite(point[1]))


def curve_of_sb3(model: Any) -> Curve:
    """Its environment may know every episode. The model, and so its zip, has only the latest.

    A return is taken over the longest episode's steps, so that a trip forfeits the rest.
    """
    env = model.get_env()
    episodes: Any = [(one["r"], one["l"]) for one in model.ep_info_buffer or ()]
    if env is not None and hasattr(env.unwrapped, "finished_episodes"):
        episodes = env.unwrapped.finished_episodes
    elif env is not None and env.has_attr("episode_times"):  # those of SB3's `Monitor`
        columns = (env.get_attr(f"episode_{name}") for name in ("times", "returns", "lengths"))
        episodes = [one[1:] for one in sorted(zip(*map(np.concatenate, columns), strict=True))]
    returns, lengths = np.array(episodes, float).reshape(-1, 2).T
    steps = model.num_timesteps - lengths.sum() + lengths.cumsum()
    points = zip(steps, returns / lengths.max(initial=1), strict=True)
    return thinned(point for point in points if point[0] > 0)
