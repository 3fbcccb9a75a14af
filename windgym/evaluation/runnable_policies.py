"""Turning whatever a user calls a policy into something that a rollout can run."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from windgym.agents.storage import load_for, refuse_ambiguous, shipped
from windgym.baselines.catalogue import Baseline, family, from_file, names
from windgym.baselines.catalogue import find as find_baseline
from windgym.baselines.clairvoyant import CLAIRVOYANT, NOTE, search_for
from windgym.control.law import Law
from windgym.core.user_code import renewed
from windgym.evaluation.players import ClairvoyantPlayer, DrivenPlayer, Player, WrappedPlayer
from windgym.policies.adapted import Adapted, adapted
from windgym.policies.clairvoyant import Planned
from windgym.policies.finite import require_finite_policy
from windgym.policies.network import Network, network_of
from windgym.policies.sb3_interface import is_sb3, origin_of
from windgym.policies.wrapped import Wrapped
from windgym.policies.wrappers import is_environment
from windgym.simulation import drivers
from windgym.simulation.build import build
from windgym.simulation.drivers import Driver
from windgym.simulation.rollout import Episodes, Rollout
from windgym.simulation.simulator import Simulator
from windgym.simulation.tracing import compiles
from windgym.tasks.task import Task

RANDOM = "random"
"""The name of the policy that takes uniformly random actions."""
PRETRAINED = "pretrained"
"""The name of the agent that ships for an environment. A preset may follow a colon."""


class RunnablePolicy(NamedTuple):
    """A policy ready to run.

    Attributes:
        at_any_period: a trained policy, as it may run at another control period.
        corrects: the baseline to whose action an agent adds its own.
    """

    simulator: Simulator
    law: Law
    player: Player = Player()
    notes: tuple[str, ...] = ()
    learned: bool = False
    source: str | None = None
    at_any_period: Any = None
    corrects: str | None = None

    @property
    def is_compiled(self) -> bool:
        """Whether the law alone is the policy."""
        return type(self.player) is Player

    @property
    def is_law(self) -> bool:
        """Whether it is a control law that neither learned nor searches."""
        return not (self.learned or isinstance(self.law, Planned | drivers.GivenAction))

    def roll_out(self, keys: Any, recorded: Sequence[str], ticks: float = math.inf) -> Rollout:
        """Run one episode per key, and record some signals for `ticks` of the first."""
        stepwise = self.player.stepwise
        episodes = Episodes(self.simulator, self.law, keys, recorded, ticks, stepwise=stepwise)
        self.player.play(episodes)
        return episodes.result()


class EnvSetup:
    """An environment with its options, in which every policy runs alike."""

    def __init__(self, env_id: str, options: Mapping[str, Any]) -> None:
        self.env_id = env_id
        self.options = options
        self.simulator = build(env_id, options)

    @property
    def task(self) -> Task[Any]:
        return self.simulator.task

    def baseline_names(self) -> list[str]:
        return list(names(self.env_id))

    def prepare(self, policy: Any) -> RunnablePolicy:
        """Accept a name, the path of an agent or of gains, a law, a model or a function."""
        if isinstance(policy, str | os.PathLike):
            return self._named(policy)
        if isinstance(policy, Law):
            return self._law(policy)
        if isinstance(policy, Wrapped):
            return self._wrapped(policy)
        if hasattr(policy, "law_for"):
            card = getattr(policy, "card", None)
            notes = card.check(self.env_id, self.task) if card else ()
            runnable = self._law(policy.law_for(self.env_id, self.task))
            return runnable._replace(
                notes=notes + runnable.notes,
                at_any_period=runnable.law,
                corrects=card.corrects if card else None,
            )
        if isinstance(getattr(policy, "law", None), Law):
            return self._law(policy.law)
        if hasattr(policy, "predict") or _is_pair(policy):
            return self._model(policy)
        if callable(policy):
            return self._driven(lambda seed: drivers.function(policy, self.task))
        raise ValueError(
            f"{policy!r} is not a policy. Give a baseline's name, a saved agent's path, a Law, "
            "an object with SB3's predict, or a function from an observation to an action."
        )

    def built_in(self, name: str) -> RunnablePolicy:
        """Return a policy by one of windgym's own names, whatever files are at hand."""
        if name == RANDOM:
            runnable = self._driven(lambda seed: drivers.random_actions(seed, self.task))
        elif name == CLAIRVOYANT:
            law, search = search_for(self.env_id, in_field=self.task.in_field)
            pilot = self._law(law)
            planned = Planned(pilot.law, int(pilot.simulator.steps))
            player = ClairvoyantPlayer(planned, search)
            runnable = RunnablePolicy(pilot.simulator, planned, player, (NOTE,))
        elif family(name) == PRETRAINED:
            preset = name.partition(":")[2] if ":" in name else None
            runnable = self._stored(shipped(self.env_id, preset))
        else:
            runnable = self._baseline(find_baseline(self.env_id, name))
        return runnable._replace(source=name)

    def _named(self, given: str | os.PathLike[str]) -> RunnablePolicy:
        name = os.fspath(given)
        is_ours = (
            name in (RANDOM, CLAIRVOYANT, *self.baseline_names()) or family(name) == PRETRAINED
        )
        if isinstance(given, str) and (is_ours or not _looks_like_path(name)):
            if is_ours:
                refuse_ambiguous(name)
            return self.built_in(name)
        # A source that is one of our names would make the row pass for that policy.
        return self._stored(Path(name))._replace(source=f"./{name}" if is_ours else name)

    def _stored(self, path: Path) -> RunnablePolicy:
        if path.suffix == ".json":
            return self._baseline(from_file(self.env_id, path))
        return self.prepare(load_for(path, self.env_id, self.simulator))

    def _baseline(self, baseline: Baseline) -> RunnablePolicy:
        runnable = self._law(baseline.build())
        notes = [baseline.note] if baseline.note else []
        if baseline.max_period and self.task.control_period > baseline.max_period * 1.001:
            notes.append(
                f"Runs outside its intended period: its gains are meant for "
                f"{baseline.max_period * 1e3:g} ms or less."
            )
        return runnable._replace(notes=(*notes, *runnable.notes))

    def _law(self, given: Law) -> RunnablePolicy:
        require_finite_policy(given)
        law = renewed(given)
        if law.retask(self.task) is not self.task:
            simulator = build(self.env_id, self.options, law.retask)
            if not compiles(simulator.task, law):
                raise ValueError("A law that brings its own task must be written in JAX.")
            notes = ("Brings its own inner loop or plant model.",)
            return RunnablePolicy(simulator, law, notes=notes, learned=isinstance(law, Network))
        if not compiles(self.task, law):
            return RunnablePolicy(
                self.simulator,
                drivers.GivenCommand(),
                DrivenPlayer(lambda seed: drivers.python_law(given, self.task)),
                notes=("Ran step by step, since JAX cannot trace it.",),
            )
        return RunnablePolicy(self.simulator, law, learned=isinstance(law, Network))

    def _model(self, given: Any) -> RunnablePolicy:
        policy = adapted(given, self.env_id, self.simulator)
        model, interface = policy.policy_inside, policy.interface
        require_finite_policy(model)
        network = network_of(model, interface.chain) if is_sb3(model) else None
        if network is None:
            runnable = self._driven(lambda seed: drivers.predictor(policy, self.task))
        else:
            runnable = RunnablePolicy(self.simulator, network)
        return runnable._replace(
            notes=interface.check(self.env_id, self.task),
            learned=True,
            at_any_period=Adapted(model, interface.at_any_period()),
        )

    def _wrapped(self, wrapped: Wrapped) -> RunnablePolicy:
        require_finite_policy(wrapped.policy)
        notes = origin_of(wrapped.policy).check(self.env_id, self.task)
        predict = getattr(wrapped.policy, "predict", None)
        anywhere = Wrapped(SimpleNamespace(predict=predict), wrapped.wrap) if predict else wrapped
        return RunnablePolicy(
            self.simulator,
            drivers.GivenAction(),
            WrappedPlayer(wrapped),
            notes=notes,
            learned=True,
            at_any_period=anywhere,
        )

    def _driven(self, new_driver: Callable[[int], Driver]) -> RunnablePolicy:
        return RunnablePolicy(self.simulator, drivers.GivenAction(), DrivenPlayer(new_driver))


def _looks_like_path(name: str) -> bool:
    path = Path(name)
    return path.exists() or bool(path.suffix) or path.name != name


def _is_pair(policy: Any) -> bool:
    is_two = isinstance(policy, tuple) and len(policy) == 2 and hasattr(policy[0], "predict")
    return is_two and (policy[1] is None or is_environment(policy[1]))
