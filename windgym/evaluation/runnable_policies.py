"""Turning whatever a user calls a policy into something that a rollout can run."""

import copy
import math
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from windgym.agents.agent import Agent
from windgym.agents.recipe import ALGORITHMS, BEST
from windgym.agents.storage import load_for, refuse_ambiguous, shipped
from windgym.baselines.catalogue import Baseline, family, from_file, names
from windgym.baselines.catalogue import find as find_baseline
from windgym.baselines.clairvoyant import CLAIRVOYANT, clairvoyant_for
from windgym.control.law import Law
from windgym.core import registry
from windgym.core.user_code import renewed
from windgym.evaluation.players import ClairvoyantPlayer, DrivenPlayer, Player, WrappedPlayer
from windgym.policies.adapted import Adapted, adapted
from windgym.policies.clairvoyant import Planned
from windgym.policies.finite import require_finite_policy
from windgym.policies.interface import Interface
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
ZERO = "zero"
"""The name of the policy whose action is always zero."""
PRETRAINED = "pretrained"
"""The name of the agent that ships for an environment. A preset may follow a colon."""
YARDSTICKS = (ZERO, RANDOM, CLAIRVOYANT)
"""The policies that only show where the others stand."""


class RunnablePolicy(NamedTuple):
    """A policy ready to run.

    Attributes:
        at_any_period: a trained policy, as it may run at another control period.
        corrects: the baseline to whose action an agent adds its own.
        at_own_period: whether it is a baseline that runs faster than the other policies.
        nan_trips: whether it is a shipped controller, or a residual policy on one. Those give NaN
            only where an observer diverges, as at a long period, which is a result and no fault.
    """

    simulator: Simulator
    law: Law
    player: Player = Player()
    notes: tuple[str, ...] = ()
    learned: bool = False
    source: str | None = None
    at_any_period: Any = None
    corrects: str | None = None
    at_own_period: bool = False
    nan_trips: bool = False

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
        how = {"stepwise": self.player.stepwise, "nan_trips": self.nan_trips}
        episodes = Episodes(self.simulator, self.law, keys, recorded, ticks, **how)
        self.player.play(episodes)
        return episodes.result()


class EnvSetup:
    """An environment with its options, in which every policy runs alike.

    If it `accommodates`, an agent gets the channels that it was trained on, and a preset the
    period that its gains need. Each then has a simulator of its own.
    """

    def __init__(
        self, env_id: str, options: Mapping[str, Any], *, accommodates: bool = False
    ) -> None:
        self.env_id, self.options, self._accommodates = env_id, options, accommodates
        self.simulator = build(env_id, options)
        self._is_shipped = registry.environment(env_id).is_shipped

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
        if isinstance(agent := getattr(policy, "policy_inside", policy), Agent):
            return self._agent(agent)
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
        elif name == ZERO:  # which is the action that it holds until it is given another
            runnable = RunnablePolicy(self.simulator, drivers.GivenAction())
        elif name == CLAIRVOYANT:
            law, search, options, note = clairvoyant_for(self.env_id, in_field=self.task.in_field)
            pilot = (EnvSetup(self.env_id, {**self.options, **options}) if options else self)._law(
                law
            )
            planned = Planned(pilot.law, int(pilot.simulator.steps))
            player = ClairvoyantPlayer(planned, search)
            runnable = RunnablePolicy(pilot.simulator, planned, player, (note,))
        elif family(name) == PRETRAINED:
            preset = name.partition(":")[2] if ":" in name else None
            runnable = self._stored(shipped(self.env_id, preset, self.simulator))
        elif family(name) in (*ALGORITHMS, BEST) and name not in self.baseline_names():
            algo, _, scenario = name.partition(":")
            raise ValueError(
                f"{name} names a training recipe, and no stored agent. Make it with `windgym "
                f"train {self.env_id} --algo {algo}{' --scenario field' * (scenario == 'field')} "
                "--out DIR`, and give DIR as the policy."
            )
        else:
            runnable = self._preset(find_baseline(self.env_id, name))
        return runnable._replace(source=name)

    def _named(self, given: str | os.PathLike[str]) -> RunnablePolicy:
        name = os.fspath(given)
        if isinstance(given, str) and " + " in name and not Path(name).exists():
            return self._labelled(*name.split(" + ", 1))
        is_ours = name in (*YARDSTICKS, *self.baseline_names()) or family(name) == PRETRAINED
        if isinstance(given, str) and (is_ours or not _looks_like_path(name)):
            if is_ours:
                refuse_ambiguous(name)
            return self.built_in(name)
        # A source that is one of our names would make the row pass for that policy.
        return self._stored(Path(name))._replace(source=f"./{name}" if is_ours else name)

    def _labelled(self, base: str, name: str) -> RunnablePolicy:
        """Take a residual policy by the label that tables give it, "BASE + NAME"."""
        runnable = self._named(name)
        if runnable.corrects != base:
            raise ValueError(f"{name} is not a residual policy on {base}. Name it by itself.")
        return runnable

    def _stored(self, path: Path) -> RunnablePolicy:
        if path.suffix == ".json":
            return self._baseline(from_file(self.env_id, path))
        return self.prepare(load_for(path, self.env_id, self.simulator))

    def _preset(self, baseline: Baseline) -> RunnablePolicy:
        """A delay is counted in periods, so a shorter period would shorten it too."""
        is_free = self.options.get("control_period") is None and not self.simulator.delay
        if not (self._accommodates and is_free and self._is_too_slow_for(baseline)):
            return self._baseline(baseline)
        faster = EnvSetup(self.env_id, {**self.options, "control_period": baseline.max_period})
        runnable = faster._baseline(baseline)
        note = f"Runs every {faster.task.control_period * 1e3:g} ms, as its gains need."
        return runnable._replace(notes=(note, *runnable.notes), at_own_period=True)

    def _is_too_slow_for(self, baseline: Baseline) -> bool:
        return self.task.control_period > (baseline.max_period or math.inf) * 1.001

    def _fitted(self, interface: Interface) -> "EnvSetup":
        setup = copy.copy(self)
        if self._accommodates:
            setup.simulator = interface.fitted(self.simulator)
        return setup

    def _agent(self, agent: Agent) -> RunnablePolicy:
        setup = self._fitted(agent.card.as_interface())
        notes = agent.card.check(self.env_id, setup.task)
        runnable = setup._law(agent.law_for(self.env_id, setup.task))
        return runnable._replace(
            notes=notes + runnable.notes,
            at_any_period=agent.at_any_period(),
            corrects=agent.card.corrects,
            nan_trips=self._is_shipped and agent.card.corrects is not None,
        )

    def _baseline(self, baseline: Baseline) -> RunnablePolicy:
        runnable = self._law(baseline.build())
        notes = [baseline.note] if baseline.note else []
        if baseline.max_period and self._is_too_slow_for(baseline):
            notes.append(
                f"Runs outside its intended period: its gains are meant for "
                f"{baseline.max_period * 1e3:g} ms or less."
            )
        return runnable._replace(notes=(*notes, *runnable.notes), nan_trips=self._is_shipped)

    def _law(self, given: Law) -> RunnablePolicy:
        require_finite_policy(given)
        law = renewed(given)
        if law.retask(self.task) is not self.task:
            shown = self.task.shown
            simulator = build(
                self.env_id, self.options, lambda t: law.retask(t.replace(shown=shown))
            )
            if not compiles(simulator.task, law):
                raise ValueError("A controller that brings its own task must be written in JAX.")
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
        setup = self._fitted(interface)
        network = network_of(model, interface.chain) if is_sb3(model) else None
        if network is None:
            runnable = setup._driven(lambda seed: drivers.predictor(policy, setup.task))
        else:
            runnable = RunnablePolicy(setup.simulator, network)
        return runnable._replace(
            notes=interface.check(self.env_id, setup.task),
            learned=True,
            at_any_period=Adapted(model, interface.at_any_period()),
        )

    def _wrapped(self, wrapped: Wrapped) -> RunnablePolicy:
        require_finite_policy(wrapped.policy)
        origin = origin_of(wrapped.policy)
        simulator = self._fitted(origin).simulator
        notes = origin.check(self.env_id, simulator.task)
        predict = getattr(wrapped.policy, "predict", None)
        anywhere = Wrapped(SimpleNamespace(predict=predict), wrapped.wrap) if predict else wrapped
        return RunnablePolicy(
            simulator,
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
