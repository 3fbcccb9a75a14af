"""What a trained agent says about itself."""

import shlex
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from windgym.core import stored

if TYPE_CHECKING:
    from windgym.policies.interface import Interface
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
        residual: the name and the gains of the baseline that it corrects, and `direct` if so.
        memory, correlate: those of its `Augmentation`.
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

    @property
    def corrects(self) -> str | None:
        return self.residual["baseline"] if self.residual else None

    @property
    def is_direct(self) -> bool:
        """Whether it suits every action mode; see `Augmentation.direct`."""
        return bool(self.residual and self.residual.get("direct"))

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, **self._asdict()}

    @classmethod
    def of(cls, document: Mapping[str, Any], source: object) -> "Card":
        with stored.expecting(source, WHAT):
            card = cls(**{name: document[name] for name in cls._fields if name in document})
            return card._replace(options={**card.options}, interface={**card.interface})

    def as_interface(self) -> "Interface":
        from windgym.policies.interface import Interface

        return Interface(self.env, self.options, self.interface)

    def check(self, env_id: str, task: "Task[Any]") -> tuple[str, ...]:
        """Refuse an environment that means something else; see `Interface.check`."""
        return self.as_interface().check(env_id, task)


def interface(task: "Task[Any]") -> dict[str, Any]:
    from windgym.adapters.spaces import meaning

    return meaning(task)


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
