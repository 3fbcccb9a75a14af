"""Who takes a batch of episodes to their end: the compiled law alone, or Python beside it."""

import dataclasses
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from windgym.evaluation.wrapped_episode import play_wrapped
from windgym.policies.clairvoyant import Planned, Search, best_plans
from windgym.policies.wrapped import Wrapped
from windgym.simulation.drivers import Driver
from windgym.simulation.rollout import BLOCK, Episodes


class Player:
    """Lets the law run by itself."""

    most_episodes: ClassVar[int] = BLOCK
    """In one batch."""
    stepwise: ClassVar[bool] = False
    """Whether Python decides at each step. That may be a user's code."""

    def play(self, episodes: Episodes) -> None:
        episodes.advance(episodes.steps)


@dataclasses.dataclass
class DrivenPlayer(Player):
    """Asks a driver at each step. `new_driver` takes a seed, and starts a batch afresh."""

    stepwise = True
    new_driver: Callable[[int], Driver]

    def play(self, episodes: Episodes) -> None:
        driver = self.new_driver(int(np.asarray(episodes.keys)[0, 1]))
        for _ in range(episodes.steps):
            episodes.advance(1, driver(*episodes.seen()))


@dataclasses.dataclass
class WrappedPlayer(Player):
    """Plays one episode through a policy's own wrappers."""

    most_episodes, stepwise = 1, True
    wrapped: Wrapped

    def play(self, episodes: Episodes) -> None:
        play_wrapped(self.wrapped, episodes)


@dataclasses.dataclass
class ClairvoyantPlayer(Player):
    """Searches for each episode's best plan, and lets the law follow it."""

    most_episodes = 8  # a search takes so long that even a few episodes should share the cores
    law: Planned
    search: Search

    def play(self, episodes: Episodes) -> None:
        plans = best_plans(episodes.simulator, self.law.law, episodes.keys, self.search)
        episodes.advance(episodes.steps, self.law.following(episodes.law_state, plans))
