"""The classical controllers of each environment, as policies with SB3's `predict`."""

import warnings
from typing import TYPE_CHECKING, Any

from .catalogue import find, names

if TYPE_CHECKING:
    from windgym.adapters.policy import LawPolicy

__all__ = ["make", "names"]


def make(name: str, env: Any, **gains: Any) -> "LawPolicy":
    """Return a baseline as a policy for `env`: an id, or an environment made in any of the ways.

    `gains` replace those of the baseline, by the names that the environment's page lists.
    """
    from windgym.adapters.policy import LawPolicy, identify
    from windgym.simulation.gains import with_gains

    env_id, simulator = identify(env)
    baseline, action = find(env_id, name), simulator.task.action
    law = with_gains(baseline.build(), gains)
    policy = LawPolicy(law, simulator, getattr(env, "unnormalize_obs", None))
    if baseline.needs_direct and action != "direct":
        warnings.warn(
            f'action="{action}" cannot express every command of {name}, so it will be '
            'clipped. Make the environment with action="direct", or use windgym.compare.',
            stacklevel=2,
        )
    return policy
