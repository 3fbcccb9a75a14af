"""What a trained agent says about itself."""

import shlex
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from windgym import stored

if TYPE_CHECKING:
    from windgym.tasks.task import Task

FORMAT = 1
WHAT = "an agent's description"


class Card(NamedTuple):
    """What an agent is for, and how it was made.

    Attributes:
        options: those of the environment on which it learned.
        interface: what an environment must share with that one.
        command: one that trains it again.
        steps, seconds: its cost, in control periods simulated and in processor time.
        residual: the name and the gains of the baseline that it corrects.
        memory, correlate: those of its `Harness`.
    """

    env: str
    options: Mapping[str, Any]
    interface: Mapping[str, Any]
    algo: str
    steps: int
    seed: int | None
    versions: Mapping[str, str]
    command: str | None = None
    seconds: float | None = None
    residual: Mapping[str, Any] | None = None
    memory: int = 0
    correlate: Sequence[str] = ()

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, **self._asdict()}

    @classmethod
    def of(cls, document: Mapping[str, Any], source: object) -> "Card":
        with stored.expecting(source, WHAT):
            card = cls(**{name: document[name] for name in cls._fields if name in document})
            return card._replace(options={**card.options}, interface={**card.interface})

    def check(self, env_id: str, task: "Task[Any]") -> None:
        """Refuse an environment whose observations or actions mean something else."""
        if self.env != env_id:
            raise ValueError(f"The agent was trained on {self.env}, not on {env_id}.")
        for name, now in interface(task).items():
            if self.interface.get(name, now) != now:
                raise ValueError(
                    f"The agent was trained with the {name} {self.interface[name]!r}, not {now!r}. "
                    f"Use its options: {self.options or 'the defaults'}."
                )


def interface(task: "Task[Any]") -> dict[str, Any]:
    return {
        "observation": [channel.name for channel in task.observed],
        "action": task.action,
        "control_period": task.control_period,
    }


def command_for(env_id: str, settings: Mapping[str, Any]) -> str:
    """Return the call of `windgym train` with these arguments of `train`."""
    words = ["windgym", "train", env_id]
    for name, value in settings.items():
        if isinstance(value, Mapping):
            value = ",".join(f"{key}={number}" for key, number in value.items())
        if isinstance(value, list):
            value = ",".join(value)
        if value not in (None, ""):
            words += [f"--{name.replace('_', '-')}", str(value)]
    return shlex.join(words)
