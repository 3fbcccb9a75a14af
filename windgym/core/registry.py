"""The environments and plants that exist. It imports none of them, so listing them is instant."""

import functools
import importlib
import tomllib
from collections.abc import Iterator, Mapping
from importlib import resources
from importlib.resources.abc import Traversable
from types import MappingProxyType
from typing import Any, NamedTuple

import gymnasium

from windgym.core.errors import one_of
from windgym.xla.forks import require_usable_jax


class Environment(NamedTuple):
    """A registered environment.

    Attributes:
        task: the task's class, or an import string for it.
        flagship: whether `windgym benchmark` runs it when no environment is named.
        baselines: laws by name, beside those in `windgym.baselines`.
    """

    task: Any
    summary: str
    flagship: bool = False
    baselines: Mapping[str, Any] = MappingProxyType({})

    @property
    def is_shipped(self) -> bool:
        """Whether it is windgym's own, with all its baselines."""
        return isinstance(self.task, str)


class Outside(NamedTuple):
    """An id whose plant is another program. It has no task in JAX, so only Gymnasium makes it.

    Attributes:
        env: an import string for its class.
        twin: the id whose spaces, reward, baselines and agents it shares.
    """

    env: str
    twin: str
    summary: str


def load(target: Any) -> Any:
    """Return what an import string such as "package.module:Name" names; pass anything else."""
    if not isinstance(target, str):
        return target
    module, _, name = target.partition(":")
    return getattr(importlib.import_module(module), name)


def read_manifests(folder: Traversable, ending: str = ".toml") -> list[dict[str, Any]]:
    """Parse the TOML files of a folder, and those of its subfolders: each plant brings its own."""
    return [tomllib.loads(file.read_text("utf-8")) for file in plant_files(folder, ending)]


def plant_files(folder: Traversable, ending: str) -> Iterator[Traversable]:
    """Yield the files with this ending in a folder and below it, by name."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir() and entry.name != "__pycache__":
            yield from plant_files(entry, ending)
        elif entry.name.endswith(ending):
            yield entry


@functools.cache
def _manifests() -> list[dict[str, Any]]:
    return read_manifests(resources.files("windgym") / "systems")


@functools.cache
def environments() -> dict[str, Environment]:
    """Return the table of environments by id, flagships first. `windgym.register` adds to it."""
    found = [
        (env_id, Environment(**entry))
        for manifest in _manifests()
        for env_id, entry in manifest["environments"].items()
    ]
    return dict(sorted(found, key=lambda item: not item[1].flagship))


@functools.cache
def outside() -> dict[str, Outside]:
    entries = (item for manifest in _manifests() for item in manifest.get("outside", {}).items())
    return {env_id: Outside(**entry) for env_id, entry in entries}


def environment(env_id: str) -> Environment:
    """Return the entry of one environment."""
    require_usable_jax()  # every simulation begins with this look-up
    refuse_outside(env_id)
    return environments()[one_of("environment", env_id, environments())]


def refuse_outside(env_id: object) -> None:
    if isinstance(env_id, str) and env_id in outside():
        raise ValueError(
            f"{env_id} runs in another program, not in JAX, so only gym.make takes it. Name "
            f"{outside()[env_id].twin} here: they share their baselines and agents. "
            "See docs/openfast.md."
        )


def plants() -> dict[str, str]:
    """Return the import string of each plant by name."""
    return {name: path for manifest in _manifests() for name, path in manifest["plants"].items()}


def own_options(table: str) -> dict[str, str]:
    """Return a line of help for each option that only one plant has.

    Those of the table "files" take a file, and those of "settings" a dictionary.
    """
    return {k: text for manifest in _manifests() for k, text in manifest.get(table, {}).items()}


def register(env_id: str, task: type, *, baselines: Mapping[str, Any] | None = None) -> None:
    """Register a `Task` class under a name such as "MyTurbine-v0", with its `Law`s by name."""
    known = environments().get(env_id)
    if env_id in outside() or (known is not None and known.is_shipped):
        raise ValueError(f"{env_id} is one of windgym's own environments; choose another name.")
    summary = (task.__doc__ or env_id).strip().splitlines()[0]
    environments()[env_id] = Environment(task, summary, baselines=baselines or {})
    _tell_gymnasium(env_id)


def register_shipped() -> None:
    for env_id in environments():
        _tell_gymnasium(env_id)
    # Programs find the ids that run anywhere by "windgym" in the entry point. A function has none.
    for env_id in outside():
        gymnasium.register(env_id, entry_point=_make_outside, kwargs={"env_id": env_id})


def _make_outside(**options: Any) -> Any:
    return load(outside()[options.pop("env_id")].env)(**options)


def _tell_gymnasium(env_id: str) -> None:
    gymnasium.register(
        env_id,
        entry_point="windgym.adapters.env:Env",
        vector_entry_point="windgym.adapters.vector_env:VectorEnv",
        kwargs={"env_id": env_id},
    )
