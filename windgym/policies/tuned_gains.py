"""Files of tuned gains: those of `tune` and `design`, and the one behind the `:tuned` presets."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from windgym.core import files, stored
from windgym.core.errors import number
from windgym.core.versions import versions

FORMAT = 1
_WHAT = "a file of tuned gains"


class TunedGains(NamedTuple):
    """The outcome of a search, and all that it takes to repeat it.

    Attributes:
        baseline: the name of the baseline from which it began, or None for a user's law.
        search: the arguments of `tune` other than the environment's options.
        reward_before, reward_after: means over the training episodes that chose the winner.
            They are None for gains that `design` derived.
        steps, seconds: its cost, in control periods simulated and in processor time.
    """

    env: str
    baseline: str | None
    options: Mapping[str, Any]
    search: Mapping[str, Any]
    gains: Mapping[str, float]
    reward_before: float | None
    reward_after: float | None
    steps: int
    seconds: float


def gains_document(tuned: Iterable[TunedGains]) -> dict[str, Any]:
    return {"format": FORMAT, "versions": versions(), "tuned": [one._asdict() for one in tuned]}


def read_gains(path: files.PathLike) -> list[TunedGains]:
    document = stored.read(path, _WHAT, FORMAT)
    with stored.expecting(path, _WHAT):
        stored.known_keys(document, ("format", "versions", "tuned", "design"))
        return [_checked(one) for one in document["tuned"]]


def release_of(path: files.PathLike) -> str | None:
    """Return the version of windgym that wrote a file of gains."""
    document = stored.read(path, _WHAT, FORMAT)
    with stored.expecting(path, _WHAT):
        return str(document["versions"]["windgym"]) if "versions" in document else None


def _checked(parts: Mapping[str, Any]) -> TunedGains:
    found = stored.as_record(TunedGains, parts)
    search = {"start": {**found.search["start"]}, "only": [*found.search["only"]]}
    period = number("control_period", found.options["control_period"], above=0)
    return found._replace(
        options={**found.options, "control_period": period},
        search={**found.search, **search},
        gains={name: number(f"The gain {name}", value) for name, value in found.gains.items()},
    )
