"""The cost that safe reinforcement learning asks for, and the cause of a trip."""

from typing import Any

import jax.numpy as jnp

from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.tasks.task import Task

COST, TRIP = "cost", "trip"
_UNNAMED = "other"


def trip_names(task: Task[Any]) -> tuple[str, ...]:
    """Return what each code of `trip` stands for. The last is for a NaN or a diverging state."""
    return ("", *task.trip_causes, _UNNAMED)


def safety(task: Task[Any], signals: Signals, script: Any, tripped: Scalar) -> Signals:
    """Return `cost`, which is 1 beyond any limit and otherwise 0, and the code of the `trip`."""
    breaches, code = task.breaches(signals, script), len(task.trip_causes) + 1
    for number, cause in reversed([*enumerate(task.trip_causes, 1)]):
        code = jnp.where(breaches[cause], number, code)  # type: ignore[assignment]
    beyond = tripped
    for limit in task.soft_limits:
        beyond |= limit.excludes(signals[limit.name])
    return {COST: jnp.float32(beyond), TRIP: jnp.int32(jnp.where(tripped, code, 0))}
