"""What a trained policy can tell of its training."""

from typing import Any, NamedTuple

from windgym.agents.agent import Agent
from windgym.agents.curve import Curve
from windgym.agents.sb3_storage import learning_curve
from windgym.policies.sb3_interface import is_sb3


class TrainingRecord(NamedTuple):
    algo: str
    steps: int
    curve: Curve = ()

    @property
    def summary(self) -> str:
        return f"A neural network, trained by {self.algo} for {self.steps:,} steps"


def training_of(policy: Any) -> TrainingRecord | None:
    model = getattr(policy, "policy_inside", policy)
    if isinstance(model, Agent):
        return TrainingRecord(model.card.algo, model.card.steps, model.card.curve)
    if not is_sb3(model):
        return None
    return TrainingRecord(type(model).__name__, model.num_timesteps, learning_curve(model))
