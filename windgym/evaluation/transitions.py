"""The transitions of any policy's episodes, as Gymnasium would give them."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from windgym.control.law import Command, Law
from windgym.physics.plant import Signals
from windgym.simulation.actions import action_for_command, command_for_action, in_space
from windgym.simulation.drivers import GivenAction
from windgym.simulation.rollout import Episodes
from windgym.simulation.safety import COST, TRIP, trip_names
from windgym.simulation.simulator import Simulator
from windgym.tasks.task import Task


class Transitions(NamedTuple):
    """One episode. The observations and infos begin with those of the reset, so have one more."""

    observations: NDArray[np.float32]
    actions: NDArray[Any]
    rewards: NDArray[np.float32]
    terminations: NDArray[np.bool_]
    truncations: NDArray[np.bool_]
    infos: dict[str, Any]


class _ByAction(Law):
    """Applies the action that comes closest to a law's command, and keeps it beside its state."""

    law: Law

    def start(self, task: Task[Any], readings: Signals) -> Any:
        return self.law.start(task, readings), jnp.zeros(task.action_size)

    def act(self, task: Task[Any], state: Any, readings: Signals) -> tuple[Any, Command]:
        own, command = self.law.act(task, state[0], readings)
        is_given = isinstance(self.law, GivenAction)
        action = (
            own.clip(*_bounds(task)) if is_given else action_for_command(task, command, readings)
        )
        return (own, action), command_for_action(task, action, readings)


def _bounds(task: Task[Any]) -> tuple[int, int]:
    return (0, len(task.choices) - 1) if task.choices else (-1, 1)


class RecordedEpisodes(Episodes):
    """A batch that any player can play, and that keeps every step."""

    def __init__(self, simulator: Simulator, law: Law, keys: Any) -> None:
        super().__init__(simulator, _ByAction(law), keys, stepwise=True)
        self._instants, self._steps = [self._instant()], []  # type: ignore[var-annotated]

    @property
    def law_state(self) -> Any:
        return super().law_state[0]

    def advance(self, steps: int, law_state: Any = None) -> Any:
        if law_state is not None:
            self._batch.place(None, (law_state, super().law_state[1]))
        earned = np.zeros(len(self.keys))
        for _ in range(steps):
            if self._instants[-1][2].all():  # every episode has tripped
                break
            rewards = super().advance(1)
            self._steps.append((np.array(super().law_state[1]), rewards))
            self._instants.append(self._instant())
            earned += rewards
        return earned

    def transitions(self) -> list[Transitions]:
        """Return each episode up to its trip or its time limit."""
        task, episodes = self.simulator.task, []
        parts = (*zip(*self._instants, strict=True), *zip(*self._steps, strict=True))
        by_episode = (np.stack(part, axis=1) for part in parts)
        for observations, costs, trips, actions, rewards in zip(*by_episode, strict=True):
            end = int(trips.astype(bool).argmax()) or len(rewards)
            is_last, tripped = np.arange(end) == end - 1, trips[1 : end + 1] > 0
            names = np.array(trip_names(task), object)[trips[: end + 1].astype(int)]
            episodes.append(
                Transitions(
                    observations[: end + 1],
                    in_space(task, actions[:end]),
                    rewards[:end].astype(np.float32),
                    tripped,
                    is_last & ~tripped,
                    {COST: costs[: end + 1].astype(np.float32), TRIP: names.tolist()},
                )
            )
        return episodes

    def _instant(self) -> tuple[NDArray[Any], ...]:
        safety = self.safety()
        return np.array(self.seen()[0]), safety[COST], safety[TRIP]
