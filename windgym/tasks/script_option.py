"""An option that only one task has, and that fixes a part of every episode's script."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from windgym.core.errors import one_of


class Setting(NamedTuple):
    """One key of the option's dictionary, with the values that a sweep tries by default."""

    unit: str
    meaning: str
    values: tuple[float, ...] | tuple[str, ...]


class ScriptOption(NamedTuple):
    """Its value is a dictionary, as in `dip={"voltage": 0.3}`. No policy can read it.

    Attributes:
        fields: checks the dictionary, given the episode's seconds, and returns the script's fields.
    """

    settings: Mapping[str, Setting]
    fields: Callable[[Mapping[str, Any], float], dict[str, float]]

    def fixed_by(self, name: str, given: object, episode_seconds: float) -> dict[str, float]:
        """Return the script's fields that a user's value of this option sets."""
        if not isinstance(given, Mapping):
            keys = ", ".join(self.settings)
            raise ValueError(f"{name} must be a dictionary with some of {keys}, not {given!r}.")
        for key in given:
            one_of(f"key of {name}", key, self.settings)
        return self.fields(given, episode_seconds)
