"""Turning whatever a user calls a policy into something that a rollout can run."""

import functools
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from windgym import registry
from windgym.benchmark import drivers
from windgym.benchmark.network import Network, Normalisation, layers_of
from windgym.benchmark.rollout import Driver
from windgym.simulation.build import build
from windgym.simulation.law import Law, MissingReading, Readings
from windgym.simulation.simulator import Simulator
from windgym.tasks.task import Task

RANDOM = "random"
"""The name of the policy that takes uniformly random actions."""
PRETRAINED = "pretrained"
"""The name of the agent that ships for an environment."""


class Entrant(NamedTuple):
    """A policy ready to run. `new_driver`, if any, takes a seed and starts a batch afresh."""

    simulator: Simulator
    law: Law
    new_driver: Callable[[int], Driver] | None = None
    notes: tuple[str, ...] = ()
    learned: bool = False
    source: str | None = None


class Arena:
    """An environment with its options, which every policy enters alike."""

    def __init__(self, env_id: str, options: Mapping[str, Any]) -> None:
        self.env_id = env_id
        self.options = options
        self.simulator = build(env_id, options)

    @property
    def task(self) -> Task[Any]:
        return self.simulator.task

    def baseline_names(self) -> list[str]:
        return list(registry.load("windgym.baselines.catalogue:names")(self.env_id))

    def enter(self, policy: Any) -> Entrant:
        """Accept a name, the path of an agent or of gains, a law, a model or a function."""
        if isinstance(policy, str | os.PathLike):
            return self._named(policy)._replace(source=os.fspath(policy))
        if isinstance(policy, Law):
            return self._law(policy)
        if hasattr(policy, "law_for"):
            return self._law(policy.law_for(self.env_id, self.task))
        if isinstance(getattr(policy, "law", None), Law):
            return self._law(policy.law)
        if isinstance(policy, tuple) and len(policy) == 2 and hasattr(policy[1], "norm_obs"):
            return self._model(*policy)
        if hasattr(policy, "predict"):
            return self._model(policy, getattr(policy, "get_vec_normalize_env", lambda: None)())
        if callable(policy):
            return self._driven(lambda seed: drivers.function(policy, self.task))
        raise ValueError(
            f"{policy!r} is not a policy. Give a baseline's name, a saved agent's path, a Law, "
            "an object with SB3's predict, or a function from an observation to an action."
        )

    def _named(self, name: str | os.PathLike[str]) -> Entrant:
        if name == RANDOM:
            return self._driven(lambda seed: drivers.random_actions(seed, self.task))
        if name in self.baseline_names() or not (name == PRETRAINED or _looks_like_path(name)):
            baseline = find_baseline(self.env_id, name)
        elif Path(name).suffix == ".json":
            baseline = registry.load("windgym.baselines.catalogue:from_file")(self.env_id, name)
        else:
            load = registry.load("windgym.agents.storage:load_for")
            agent = self.env_id if name == PRETRAINED else name
            return self.enter(load(agent, self.env_id, self.task))
        entrant = self._law(baseline.build())
        notes = [baseline.note] if baseline.note else []
        if baseline.max_period and self.task.control_period > baseline.max_period * 1.001:
            notes.append(
                f"Runs outside its intended period: its gains are meant for "
                f"{baseline.max_period * 1e3:g} ms or less."
            )
        return entrant._replace(notes=(*notes, *entrant.notes))

    def _law(self, law: Law) -> Entrant:
        if law.retask(self.task) is not self.task:
            simulator = build(self.env_id, self.options, law.retask)
            if not _compiles(simulator.task, law):
                raise ValueError("A law that brings its own task must be written in JAX.")
            notes = ("Brings its own inner loop or plant model.",)
            return Entrant(simulator, law, notes=notes, learned=isinstance(law, Network))
        if not _compiles(self.task, law):
            return Entrant(
                self.simulator,
                drivers.GivenCommand(),
                lambda seed: drivers.python_law(law, self.task),
                notes=("Ran step by step, since JAX cannot trace it.",),
            )
        return Entrant(self.simulator, law, learned=isinstance(law, Network))

    def _model(self, model: Any, vec_normalize: Any) -> Entrant:
        expected = {"observation": len(self.task.observed), "action": len(self.task.commands)}
        for kind, size in expected.items():
            shape = getattr(getattr(model, f"{kind}_space", None), "shape", (size,))
            if shape != (size,):
                raise ValueError(
                    f"The model's {kind}s have shape {shape}, but those of {self.env_id} with "
                    f"these options have shape {(size,)}. Use the options it was trained with."
                )
        normalisation = Normalisation.of(vec_normalize)
        layers = layers_of(model) if _is_stock_sb3(model) else None
        if layers is not None:
            return Entrant(self.simulator, Network(layers, normalisation), learned=True)
        entrant = self._driven(lambda seed: drivers.predictor(model, normalisation, self.task))
        return entrant._replace(learned=True)

    def _driven(self, new_driver: Callable[[int], Driver]) -> Entrant:
        return Entrant(self.simulator, drivers.GivenAction(), new_driver)


def find_baseline(env_id: str, name: object) -> Any:
    return registry.load("windgym.baselines.catalogue:find")(env_id, name)


def _looks_like_path(name: str | os.PathLike[str]) -> bool:
    path = Path(name)
    return not isinstance(name, str) or path.exists() or bool(path.suffix) or path.name != name


def _is_stock_sb3(model: Any) -> bool:
    return getattr(model.predict, "__module__", "") == "stable_baselines3.common.base_class"


@functools.partial(jax.jit, static_argnames="names")
def _first_command(task: Task[Any], law: Law, value: Any, names: tuple[str, ...]) -> Any:
    def act(state: Any) -> Any:
        return jnp.asarray(law.act(task, state, readings)[1])

    readings = Readings(dict.fromkeys(names, value))
    return jax.jit(act)(law.start(task, readings))  # so that the state is traced too


def _compiles(task: Task[Any], law: Law) -> bool:
    """Return whether JAX can trace a step of the law."""
    try:
        traced = _first_command.trace(task, law, 1.0, tuple(c.name for c in task.observed))
    except MissingReading:
        raise
    except Exception:  # a mistake in the law raises again, more plainly, when Python runs it
        return False
    if traced.out_info.shape != (len(task.commands),):
        names = ", ".join(c.name for c in task.commands)
        raise ValueError(f"A law must return its state and a tuple of numbers: ({names},).")
    return True
