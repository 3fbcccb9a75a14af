"""The work of the leaderboard's jobs: making policies, and scoring them under each condition."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from windgym.agents import load, train
from windgym.agents.card import Card
from windgym.agents.recipe import BEST, recipe
from windgym.agents.run_folder import AnotherRun
from windgym.agents.storage import saved_card
from windgym.baselines import catalogue
from windgym.control.law import MissingReading
from windgym.core import digests, registry
from windgym.evaluation.columns import REWARD, aspects_of, columns_of
from windgym.evaluation.compare import run_rows
from windgym.evaluation.leaderboard.leaders import best_of
from windgym.evaluation.leaderboard.results import (
    CLASSICAL,
    FIELD,
    FIELD_MEASURED,
    FIELD_NOISE,
    FIELD_RESISTANCE,
    LEARNED,
    MEASURED,
    NOISY,
    RANDOM,
    TUNED,
    VARIATIONS,
    base_of,
)
from windgym.evaluation.runnable_policies import PRETRAINED, EnvSetup
from windgym.evaluation.tuning import tune
from windgym.simulation.build import any_wind_speed, build, has_wind
from windgym.tasks.task import Task

SHIPPED = {scenario: f"{PRETRAINED}:{scenario}" for scenario in (FIELD, RANDOM)}
"""The shipped agent's row, by the scenario in which it learned."""
MEAN_DIGITS = 7
RUN_ANEW = "Delete that folder and add --again, or choose another --out."
_LOUD_NOISE, _RESISTANCE_FACTOR = 3.0, 1.5


class Protocol(NamedTuple):
    """What all the scores of one leaderboard share.

    Attributes:
        options: those of the environments, for training and scoring alike.
        record: the options that give a wind record. Policies are scored on it, and never see it.
    """

    episodes: int
    seed: int
    options: Mapping[str, Any]
    record: Mapping[str, Any]

    def record_digest(self) -> dict[str, Any] | None:
        """Return the record's options, with a digest of its file in place of the path."""
        if not self.record:
            return None
        return {**self.record, "wind": digests.of_file(self.record["wind"])}

    def option_digests(self) -> dict[str, str]:
        """Return a digest of each file among the options, such as a rotor table."""
        named = (name for name in registry.own_options("files") if name in self.options)
        return {name: digests.of_file(self.options[name]) for name in named}

    def inputs(self) -> dict[str, str]:
        """Return the digests of all its files, as a job stores them."""
        record = self.record_digest()
        found = self.option_digests() | ({"wind": record["wind"]} if record else {})
        return {f"the file of --{name.replace('_', '-')}": one for name, one in found.items()}

    def options_in(self, scenario: str) -> dict[str, Any]:
        if scenario == FIELD and "scenario" in self.options:
            raise ValueError(f"The scenario {self.options['scenario']} does not go with field.")
        return {**self.options, "scenario": FIELD} if scenario == FIELD else dict(self.options)

    def conditions(self, env_id: str, scenario: str = RANDOM) -> dict[str, dict[str, Any]]:
        """Return the options of a scenario's conditions, as far as they apply to the id."""
        options = self.options_in(scenario)
        simulator = build(env_id, options)
        task, changes = simulator.task, dict[str, Any]({scenario: {}})
        if scenario == RANDOM:
            changes[NOISY] = {"noise": 1.0, "delay": 1} if task.noise_levels else {"delay": 1}
        if self.record and has_wind(env_id):
            measured = FIELD_MEASURED if scenario == FIELD else MEASURED
            changes[measured] = {"wind_mean": simulator.wind.mean_speed, **self.record}
        if scenario == FIELD and task.noise_levels:
            changes[FIELD_NOISE] = {"noise": _LOUD_NOISE}
        resistances = [name for name, one in task.plant.parameters().items() if one.unit == "ohm"]
        if scenario == FIELD and resistances:
            given = options.get("plant_error", {})
            factors = {name: _RESISTANCE_FACTOR * given.get(name, 1.0) for name in resistances}
            changes[FIELD_RESISTANCE] = {"plant_error": {**given, **factors}}
        return {name: {**options, **change} for name, change in changes.items()}


class Entry(NamedTuple):
    """One policy of the `Row` with this name."""

    name: str
    kind: str
    weight: float = 1.0
    command: str | None = None
    steps: int | None = None
    seconds: float | None = None
    residual: str | None = None


def metrics_of(task: Task[Any]) -> list[str]:
    """Return the metrics that a leaderboard shows: those of a verdict."""
    aspects = aspects_of(columns_of(task), task.trade_off, task.tracking_errors)
    return [REWARD.name, *(aspect.metric for aspect in aspects)]


def scenario_of(condition: str) -> str:
    return FIELD if base_of(condition) == FIELD else RANDOM


def score(
    env_id: str, policies: Mapping[Entry, Any], protocol: Protocol, *conditions: str
) -> list[dict[str, Any]]:
    """Return one trial per policy and condition, with each metric in each episode.

    The conditions belong to one scenario. By default they are all those of `random`.
    """
    trials, scenario = [], scenario_of(conditions[0]) if conditions else RANDOM
    for condition, options in protocol.conditions(env_id, scenario).items():
        if conditions and condition not in conditions:
            continue
        with any_wind_speed():
            named = {entry.name: policy for entry, policy in policies.items()}
            ran = run_rows(env_id, named, protocol.episodes, protocol.seed, options)
        metrics = metrics_of(build(env_id, protocol.options).task)
        events = ran.events and np.flatnonzero(ran.events).tolist()
        for entry in policies:
            result = ran.policies[entry.name]
            values = {
                m: [None if np.isnan(v) else float(v) for v in result.values[m]] for m in metrics
            }
            trials.append(
                {"env": env_id, "condition": condition, "entry": entry._asdict(), "values": values}
                | {"wind": ran.wind, "events": events}
            )
    return trials


def mean_over(metric: str, trials: Sequence[Mapping[str, Any]]) -> float | None:
    """Return the mean over trials and episodes, as a leaderboard stores it."""
    values = np.array([trial["values"][metric] for trial in trials], float)
    return None if np.isnan(values).all() else float(f"{np.nanmean(values):.{MEAN_DIGITS}g}")


def classical_rows(env_id: str, condition: str) -> list[str]:
    """Return the default presets, the `:tuned` ones, and the law that the best recipe corrects."""
    names = catalogue.defaults(env_id, in_field=condition == FIELD)
    if corrected := recipe(env_id, BEST, scenario=condition).residual:
        names.append(corrected)
    return list(dict.fromkeys([*names, *catalogue.tuned_gains(env_id)]))


def baselines(_: Path, env_id: str, condition: str, protocol: Mapping[str, Any]) -> Any:
    """Score the classical rows, and the best of those in `field` in its variations too."""
    shared, policies = Protocol(**protocol), {}
    searches = catalogue.tuned_gains(env_id) | catalogue.tuned_gains(env_id, catalogue.FIELD)
    setup = EnvSetup(env_id, shared.options_in(scenario_of(condition)), accommodates=True)
    for name in classical_rows(env_id, condition):
        try:
            if setup.built_in(name).at_own_period:  # its reward is that of another task
                continue
        except MissingReading:  # it needs the anemometer, which the options took away
            continue
        entry = Entry(name, CLASSICAL)
        if found := searches.get(name):
            entry = Entry(name, TUNED, steps=found.steps, seconds=found.seconds)
        policies[entry] = name
    trials = score(env_id, policies, shared, condition)
    if condition != FIELD:
        return trials
    best = best_of({t["entry"]["name"]: mean_over(REWARD.name, [t]) or 0.0 for t in trials})
    only = {entry: name for entry, name in policies.items() if name == best}
    return trials + score(env_id, only, shared, *VARIATIONS)


def shipped(
    _: Path,
    env_id: str,
    protocol: Mapping[str, Any],
    scenario: str = RANDOM,
    conditions: Sequence[str] = (),
) -> Any:
    entry = shipped_entry(env_id, scenario)
    return score(env_id, {entry: entry.name}, Protocol(**protocol), *conditions)


def trained(
    folder: Path,
    env_id: str,
    weight: float,
    protocol: Mapping[str, Any],
    scenario: str = RANDOM,
    **training: Any,
) -> Any:
    shared = Protocol(**protocol)
    options = _weighted(env_id, shared.options_in(scenario), weight)
    try:
        train(env_id, out=folder, resume=True, **training, **options)
    except AnotherRun as error:
        raise ValueError(f"{error.cause} {RUN_ANEW}") from None
    card = saved_card(folder)
    assert card is not None
    entry = _agent_entry(row_name(training["algo"], weight, scenario), card)._replace(weight=weight)
    conditions = shared.conditions(env_id, scenario) if weight == 1 else [scenario]
    return score(env_id, {entry: folder}, shared, *conditions)


def retuned(
    folder: Path, env_id: str, baseline: str, weight: float, protocol: Mapping[str, Any]
) -> Any:
    shared = Protocol(**protocol)
    tuning = tune(env_id, baseline, **_weighted(env_id, shared.options, weight))
    tuning.save(folder / "gains.json", overwrite=True)
    found = tuning.record
    entry = Entry(row_name(baseline, weight), TUNED, weight, None, found.steps, found.seconds)
    return score(env_id, {entry: tuning}, shared, RANDOM)


def _weighted(env_id: str, options: Mapping[str, Any], factor: float) -> dict[str, Any]:
    if factor == 1:
        return dict(options)
    task = EnvSetup(env_id, options).task
    scaled = {name: factor * float(task.weights[name]) for name in task.chattering_weights}
    return {**options, "reward_weights": {**options.get("reward_weights", {}), **scaled}}


def row_name(name: str, weight: float, scenario: str = RANDOM) -> str:
    return name + f":{FIELD}" * (scenario == FIELD) + f" x{weight:g}" * (weight != 1)


def shipped_entry(env_id: str, scenario: str) -> Entry:
    return _agent_entry(SHIPPED[scenario], load(env_id, preset=scenario).card)


def _agent_entry(name: str, card: Card) -> Entry:
    return Entry(name, LEARNED, 1.0, card.command, card.steps, card.seconds, card.corrects)
