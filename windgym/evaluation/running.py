"""Running policies on given episodes, in batches spread over cores and devices."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np

from windgym.control.gains import gains_of
from windgym.core.threads import usable_cores, worker_pool
from windgym.evaluation.policy_result import PolicyResult
from windgym.evaluation.runnable_policies import RunnablePolicy
from windgym.evaluation.training_record import training_of
from windgym.simulation.rollout import NotFiniteError, Rollout

_RECORDED_TICKS = 2**21  # a report shows no more of an episode than this


def run_policies(rows: Mapping[str, list[RunnablePolicy]], keys: Any) -> dict[str, PolicyResult]:
    """Run one episode per key under each policy. A row has one for each training seed."""
    with worker_pool(max(usable_cores(), jax.local_device_count())) as pool:

        def begin(policy: RunnablePolicy) -> list[Callable[[], Rollout]]:
            batches = _batches(policy, keys)
            if policy.player.stepwise:  # a user's Python code stays on the user's thread
                return batches
            return [pool.submit(batch).result for batch in batches]

        begun = {name: [(policy, begin(policy)) for policy in row] for name, row in rows.items()}
        results = {}
        for name, row in begun.items():
            try:
                seeds = [_result(policy, batches, len(keys)) for policy, batches in row]
            except NotFiniteError as error:
                raise ValueError(f"{name} cannot be scored. {error}") from None
            results[name] = PolicyResult.of_seeds(seeds)
        return results


def _batches(policy: RunnablePolicy, keys: Any) -> list[Callable[[], Rollout]]:
    devices, recorded = jax.local_devices(), policy.simulator.task.traced_signals

    def run(index: int, block: Any) -> Rollout:
        placed = jax.device_put(block, devices[index % len(devices)])
        return policy.roll_out(placed, recorded, 0 if index else _RECORDED_TICKS)

    # Padding to a power of two keeps the number of compiled sizes small.
    size = min(policy.player.most_episodes, 1 << (len(keys) - 1).bit_length())
    blocks = np.resize(keys, (-(-len(keys) // size), size, 2))
    return [functools.partial(run, index, block) for index, block in enumerate(blocks)]


def _result(
    policy: RunnablePolicy, batches: list[Callable[[], Rollout]], episodes: int
) -> PolicyResult:
    rollouts = [batch() for batch in batches]
    values = {
        metric: np.concatenate([rollout.values[metric] for rollout in rollouts])[:episodes]
        for metric in rollouts[0].values
    }
    return PolicyResult(
        values,
        rollouts[0].recording,
        policy.notes,
        policy.learned,
        policy.source,
        own_law=policy.is_law and policy.source is None,
        corrects=policy.corrects,
        at_own_period=policy.at_own_period,
        gains=_gains(policy),
        training=training_of(policy.at_any_period),
    )


def _gains(policy: RunnablePolicy) -> Mapping[str, float]:
    if policy.corrects:
        return dict(policy.at_any_period.card.residual["gains"])
    return gains_of(policy.law) if policy.is_law else {}
