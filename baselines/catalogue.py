"""The baselines of each environment, read from this folder's TOML files without importing JAX."""

import functools
from collections.abc import Mapping
from importlib import resources
from types import MappingProxyType
from typing import Any, NamedTuple

from windgym import registry
from windgym.errors import one_of


class Baseline(NamedTuple):
    """A law with its gains. In a TOML file, `name:preset` starts from the entry of `name`.

    Attributes:
        law: a `Law`, or "module:Class" within this folder.
        gains: the law's fields.
        max_period: the longest control period, in s, for which the gains are meant.
        needs_direct: whether only `action="direct"` can express the law's commands.
        note: what a reader of a comparison should know about it.
    """

    summary: str
    law: Any
    gains: Mapping[str, Any] = MappingProxyType({})
    max_period: float | None = None
    needs_direct: bool = False
    note: str | None = None

    def build(self) -> Any:
        """Return the `Law`."""
        if not isinstance(self.law, str):
            return self.law
        return registry.load(f"{__package__}.{self.law}")(**self.gains)


@functools.cache
def _shipped() -> dict[str, dict[str, Baseline]]:
    catalogue: dict[str, dict[str, Baseline]] = {}
    for manifest in registry.read_manifests(resources.files(__package__)):
        for env_id, entries in manifest.items():
            known = catalogue.setdefault(env_id, {})
            for name, entry in entries.items():
                family = known.get(name.partition(":")[0])
                if family is not None:
                    gains = {**family.gains, **entry.get("gains", {})}
                    entry = {**family._asdict(), **entry, "gains": gains}
                known[name] = Baseline(**entry)
    return catalogue


def catalogue(env_id: str) -> dict[str, Baseline]:
    """Return an environment's baselines by name."""
    own = registry.environment(env_id).baselines
    return _shipped().get(env_id, {}) | {name: Baseline(name, law) for name, law in own.items()}


def names(env_id: str) -> list[str]:
    """Return the names of an environment's baselines, presets included. The first is sound."""
    return list(catalogue(env_id))


def find(env_id: str, name: str) -> Baseline:
    """Return one baseline."""
    known = catalogue(env_id)
    return known[one_of(f"baseline of {env_id}", name, known)]
