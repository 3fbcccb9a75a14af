"""The scale of a score: 0 for the better of the zero and random actions, 100 for the strongest
classical baseline."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

EPISODES, SEED = 64, 95644
"""The episodes of `compare` on which anchors are measured, and policies are scored against them."""


class Anchors(NamedTuple):
    """Mean rewards. `baseline` names the strongest."""

    zero: float
    random: float
    strongest: float
    baseline: str

    @property
    def floor(self) -> float:
        return max(self.zero, self.random)

    def score(self, rewards: ArrayLike) -> NDArray[np.float64]:
        gains: NDArray[np.float64] = np.asarray(rewards, float) - self.floor
        return 100 * gains / (self.strongest - self.floor)


def measure_anchors(env_id: str, options: Mapping[str, Any]) -> Anchors | None:
    """Return None if the environment has no classical baseline."""
    from windgym.evaluation.compare import compare
    from windgym.evaluation.runnable_policies import RANDOM, ZERO

    result = compare(env_id, [ZERO, RANDOM], episodes=EPISODES, seed=SEED, **options)
    if result.against is None:
        return None
    rewards = result.rewards()
    return Anchors(rewards[ZERO], rewards[RANDOM], rewards[result.against], result.against)
