"""What a trained policy was made for."""

import contextlib
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from windgym.adapters.spaces import SCALES, meaning
from windgym.policies.transforms import Chain
from windgym.simulation.build import build
from windgym.simulation.simulator import Simulator
from windgym.tasks.task import Task

_NOTHING: Mapping[str, Any] = MappingProxyType({})
# How such options begin.
_NO_MEANING = ("wind", "reward", "references", "scenario", "episode", "render")
_OTHER_RATINGS = "Trained on a machine with other ratings, which scale its observations or actions."


class Interface(NamedTuple):
    """What is not known of it is left out, and so not checked.

    Attributes:
        env, options: the environment in which the policy learned.
        meaning: what another must share with that one; see `spaces.meaning`.
        chain: its wrappers.
        notes: doubts that a reader of its score should know.
    """

    env: str | None = None
    options: Mapping[str, Any] = _NOTHING
    meaning: Mapping[str, Any] = _NOTHING
    chain: Chain = Chain()
    notes: tuple[str, ...] = ()

    def check(self, env_id: str, task: Task[Any]) -> tuple[str, ...]:
        """Refuse an environment whose observations or actions mean something else.

        Return the notes for the policy's row.
        """
        if self.env not in (None, env_id):
            raise ValueError(f"The agent was trained on {self.env}, not on {env_id}.")
        present = meaning(task)
        scales = present.pop(SCALES)
        for name, now in present.items():
            if self.meaning.get(name, now) != now:
                raise ValueError(
                    f"The agent was trained with the {name} {self.meaning[name]!r}, not {now!r}. "
                    f"Use its options: {dict(self.options) or 'the defaults'}."
                )
        notes = self.notes
        if (model := self.options.get("model")) not in (None, task.plant.model):
            notes += (f'Trained on model="{model}", not on "{task.plant.model}".',)
        if not np.allclose(self.meaning.get(SCALES, scales), scales, rtol=1e-3, atol=0):
            notes += (_OTHER_RATINGS,)
        return notes

    def fitted(self, simulator: Simulator) -> Simulator:
        """Return the simulator with the channels on which the policy learned, if it has them."""
        names = self.meaning.get("observation")
        task = simulator.task if names is None else simulator.task.showing(names)
        lacks_one = names is not None and len(task.observed) < len(names)
        return simulator if lacks_one or task is simulator.task else simulator.replace(task=task)

    def read_in(self, task: Task[Any]) -> list[bool]:
        """Return for each entry of the observation whether the policy reads it."""
        shown = [channel.name for channel in task.observed]
        needed = self.meaning.get("observation", shown)
        if hidden := [name for name in needed if name not in shown]:
            raise ValueError(
                f"The agent reads {', '.join(hidden)}, which this environment does not show. Make "
                f"it with the agent's options, {dict(self.options)}, or use windgym.compare."
            )
        return [name in needed for name in shown]

    def simulator(self) -> Simulator:
        """Return a simulator whose observations and actions mean the same."""
        options = {k: v for k, v in self.options.items() if not k.startswith(_NO_MEANING)}
        period = self.meaning.get("control_period")
        return self.fitted(build(str(self.env), options | {"control_period": period}))

    def simulator_if_any(self) -> Simulator | None:
        """Return `simulator`, or None if a user's id or a file that it needs is not here."""
        with contextlib.suppress(ValueError, OSError):
            return self.simulator() if self.env else None
        return None

    def at_any_period(self) -> "Interface":
        """Return the interface for a sweep, which varies the control period on purpose."""
        free = ("control_period", SCALES)
        return self._replace(meaning={k: v for k, v in self.meaning.items() if k not in free})
