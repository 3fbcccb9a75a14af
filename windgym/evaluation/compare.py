"""Running policies on the same episodes."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np

from windgym.baselines.catalogue import defaults
from windgym.control.law import MissingReading
from windgym.core.errors import one_of, whole_number
from windgym.evaluation.comparison import Comparison, PolicyResult, columns_of
from windgym.evaluation.runnable_policies import EnvSetup, RunnablePolicy
from windgym.evaluation.wrapped_episode import play
from windgym.policies.clairvoyant import Planned, best_plans
from windgym.simulation.build import has_wind
from windgym.simulation.options import as_plain_data
from windgym.simulation.rollout import BLOCK, Episodes, Recording, Rollout, roll_out
from windgym.simulation.seeds import evaluation_keys
from windgym.simulation.simulator import Simulator

DEFAULT_EPISODES = 32
_SEARCHED_BLOCK = 8  # a search takes so long that even a few episodes should share the cores
_RECORDED_TICKS = 2**21  # a report shows no more of an episode than this


def compare(
    env_id: str,
    policies: Mapping[str, Any] | Iterable[Any] | None = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    against: str | None = None,
    **options: Any,
) -> Comparison:
    """Run policies on the same unseen episodes, and say who won.

    Args:
        policies: a list, or a dictionary by row name. Each is a baseline's name,
            "pretrained", "pretrained:field", "random", "clairvoyant", the path of a saved agent or
            of tuned gains, an agent, an SB3 model (or a pair of it and an environment or
            `VecNormalize` like its own), a `Wrapped`, a `Law`, or a function from one observation
            to an action. By default, every baseline that can run: the `:field` presets in that
            scenario, else the others.
            In a dictionary, a list of agents is one row, whose intervals cover their seeds.
        episodes: by default 32, or 1 for a named scenario in which nothing is random.
        seed: chooses the episodes; `env.reset(seed=seed, options={"evaluation_episode": i})`
            replays one.
        against: the row that differences are taken from; by default the best classical one.
        options: those of `gym.make`.
    """
    setup = EnvSetup(env_id, options)
    simulator, task = setup.simulator, setup.task
    fixed = simulator.script is not None and not simulator.noise and options.get("wind") is None
    if episodes is None:
        episodes = 1 if fixed else DEFAULT_EPISODES
    episodes = whole_number("episodes", episodes, at_least=1)
    keys = evaluation_keys(seed, episodes)
    if policies is None:
        rows = {name: [runnable] for name, runnable in _every_baseline(setup).items()}
    else:
        rows = {name: _seeds(setup, name, policy) for name, policy in by_row_name(policies).items()}
    if against is not None:
        one_of("row to compare against", against, rows)
    plain = as_plain_data(options)
    settled = {
        "scenario": "random",
        "model": task.plant.model,
        "action": task.action,
        "control_period": task.control_period,
        "episode_seconds": round(int(simulator.steps) * task.control_period, 9),
    }
    return Comparison(
        env=env_id,
        options=settled | plain,
        episodes=episodes,
        seed=int(seed),
        policies=_run_rows(rows, keys),
        columns=columns_of(task),
        traces=tuple(task.traces),
        trade_off=task.trade_off,
        wind=simulator.wind.describe() if has_wind(env_id) else None,
        events=_events(simulator, keys),
        described=tuple(
            name
            for name, value in plain.items()
            if isinstance(value, str) and not isinstance(options[name], str | os.PathLike)
        ),
        tracking_errors=tuple(task.tracking_errors),
        against=against,
        exact=fixed,
    )


def simulate(
    env_id: str,
    policy: Any,
    *,
    signals: Iterable[str] | None = None,
    episode: int = 0,
    seed: int = 0,
    **options: Any,
) -> Recording:
    """Return the true signals of one of `compare`'s episodes, at every inner period up to a trip.

    `signals` chooses among them; the time `t` is always there.
    """
    runnable = EnvSetup(env_id, options).prepare(policy)
    simulator, keys = runnable.simulator, evaluation_keys(seed, 1, episode)
    if signals is None:
        signals = jax.eval_shape(lambda key: simulator.signals(simulator.reset(key)), keys[0])
    recorded = list(dict.fromkeys(["t", *signals]))
    return _roll_out(runnable, keys, recorded, np.inf).recording


def runnable_baselines(env_id: str, options: Mapping[str, Any]) -> list[str]:
    """Return the baselines that have the readings they need under these options."""
    return list(_every_baseline(EnvSetup(env_id, options)))


def run_policies(runnables: Mapping[str, RunnablePolicy], keys: Any) -> dict[str, PolicyResult]:
    """Run one episode per key under each policy, in blocks spread over cores and devices."""
    devices = jax.local_devices()

    def blocks(runnable: RunnablePolicy) -> Any:
        # Padding to a power of two keeps the number of compiled sizes small.
        most = 1 if runnable.wrapped else _SEARCHED_BLOCK if runnable.search else BLOCK
        size = min(most, 1 << (len(keys) - 1).bit_length())
        return enumerate(np.resize(keys, (-(-len(keys) // size), size, 2)))

    def run(runnable: RunnablePolicy, index: int, block: Any) -> Rollout:
        placed = jax.device_put(block, devices[index % len(devices)])
        recorded = runnable.simulator.task.traced_signals
        return _roll_out(runnable, placed, recorded, 0 if index else _RECORDED_TICKS)

    pool = ThreadPoolExecutor(max(usable_cores(), len(devices)))
    try:
        jobs = {
            name: [pool.submit(run, runnable, *block) for block in blocks(runnable)]
            for name, runnable in runnables.items()
            if runnable.is_compiled
        }
        results = {}
        for name, runnable in runnables.items():
            if name in jobs:
                rollouts = [job.result() for job in jobs[name]]
            else:  # a user's Python code stays on the user's thread
                rollouts = [run(runnable, *block) for block in blocks(runnable)]
            values = {
                metric: np.concatenate([r.values[metric] for r in rollouts])[: len(keys)]
                for metric in rollouts[0].values
            }
            results[name] = PolicyResult(
                values,
                rollouts[0].recording,
                runnable.notes,
                runnable.learned,
                runnable.source,
                corrects=runnable.corrects,
            )
        return results
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _seeds(setup: EnvSetup, name: str, policy: Any) -> list[RunnablePolicy]:
    if not isinstance(policy, list):
        return [setup.prepare(policy)]
    runnables = [setup.prepare(one) for one in policy]
    if not runnables or any(runnable.is_law or runnable.search for runnable in runnables):
        raise ValueError(f"The list for {name} must hold agents, one for each training seed.")
    return runnables


def _run_rows(rows: Mapping[str, list[RunnablePolicy]], keys: Any) -> dict[str, PolicyResult]:
    runnables = [runnable for seeds in rows.values() for runnable in seeds]
    ran = run_policies({str(index): runnable for index, runnable in enumerate(runnables)}, keys)
    results = (
        dataclasses.replace(ran[str(index)], own_law=runnable.is_law and runnable.source is None)
        for index, runnable in enumerate(runnables)
    )
    return {
        name: PolicyResult.of_seeds([next(results) for _ in seeds]) for name, seeds in rows.items()
    }


def _events(simulator: Simulator, keys: Any) -> tuple[bool, ...] | None:
    if not simulator.task.in_field:
        return None
    event = jax.jit(jax.vmap(lambda key: simulator.task.event(simulator.draw_script(key))))(keys)
    seconds = int(simulator.steps) * simulator.task.control_period
    return event and tuple(jax.device_get(event).begins_within(seconds).tolist())


def _roll_out(runnable: RunnablePolicy, keys: Any, recorded: list[str], ticks: float) -> Rollout:
    simulator, law = runnable.simulator, runnable.law
    if runnable.wrapped:
        episode = Episodes(simulator, law, keys, recorded, ticks, stepwise=True)
        return play(runnable.wrapped, episode)
    if runnable.search:
        plans = best_plans(simulator, law, keys, runnable.search)
        planned = Planned(law, int(simulator.steps))
        episodes = Episodes(simulator, planned, keys, recorded, ticks, stepwise=False)
        episodes.advance(planned.steps, planned.following(episodes.law_state, plans))
        return episodes.result()
    driver = runnable.new_driver and runnable.new_driver(int(np.asarray(keys)[0, 1]))
    return roll_out(simulator, law, keys, recorded=recorded, recorded_ticks=ticks, driver=driver)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def by_row_name(policies: Any) -> dict[str, Any]:
    """Return policies as a dictionary, however they were given."""
    if not isinstance(policies, Mapping):
        listed = policies if isinstance(policies, Iterable) else [policies]
        listed = [policies] if isinstance(policies, str) else list(listed)
        policies = {_row_name(policy): policy for policy in listed}
        if len(policies) < len(listed):
            raise ValueError("Two policies have the same name. Name them in a dictionary.")
    if not policies:
        raise ValueError("Give at least one policy, or leave policies out for every baseline.")
    return {str(name): policy for name, policy in policies.items()}


def _row_name(policy: Any) -> str:
    if isinstance(policy, str | os.PathLike):
        return os.fspath(policy)
    return str(getattr(policy, "__name__", type(policy).__name__.lower()))


def _every_baseline(setup: EnvSetup) -> dict[str, RunnablePolicy]:
    runnables = {}
    for name in defaults(setup.env_id, in_field=setup.task.in_field):
        try:
            runnables[name] = setup.prepare(name)
        except MissingReading:  # it needs the anemometer, which the options took away
            continue
    if not runnables:
        raise ValueError(f"{setup.env_id} has no baseline that can run; name the policies.")
    return runnables
