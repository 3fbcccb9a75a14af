"""Making environments known to Gymnasium."""

from collections.abc import Mapping
from typing import Any

import gymnasium

from windgym import registry


def register(env_id: str, task: type, *, baselines: Mapping[str, Any] | None = None) -> None:
    """Register a `Task` class under an id such as "MyTurbine-v0", with its `Law`s by name."""
    known = registry.environments().get(env_id)
    if known is not None and isinstance(known.task, str):
        raise ValueError(f"{env_id} is one of windgym's own ids; choose another.")
    summary = (task.__doc__ or env_id).strip().splitlines()[0]
    registry.environments()[env_id] = registry.Environment(task, summary, baselines=baselines or {})
    _tell_gymnasium(env_id)


def register_shipped() -> None:
    for env_id in registry.environments():
        _tell_gymnasium(env_id)


def _tell_gymnasium(env_id: str) -> None:
    gymnasium.register(
        env_id,
        entry_point="windgym.adapters.env:Env",
        vector_entry_point="windgym.adapters.vector_env:VectorEnv",
        kwargs={"env_id": env_id},
    )
