"""The results of several policies on the same episodes: their differences, and who won."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self

import numpy as np

from windgym.baselines.clairvoyant import CLAIRVOYANT
from windgym.core.errors import one_of
from windgym.core.statistics import (
    Estimate,
    difference_of,
    difference_of_shares,
    share_of_gain,
)
from windgym.evaluation.columns import REWARD, TRIP_RATE, Column, aspects_of
from windgym.evaluation.policy_result import PolicyResult
from windgym.evaluation.runnable_policies import RANDOM
from windgym.evaluation.verdict import (
    Aspect,
    Verdict,
)
from windgym.tasks.parts import Trace

EVENT_TITLES = {
    "without_event": "Without a dip or load step",
    "with_event": "With a dip or load step",
}
NO_VERDICT = "No verdict: it takes two rows, of which one is classical or named as `against`."


@dataclasses.dataclass(frozen=True, repr=False)
class PairedResults:
    """Policies on the same episodes.

    Attributes:
        options: those given and the main defaults, as plain data; enough to repeat the run.
        described: the options that were objects, which `options` only puts into words.
        wind: a description of the wind, or None for a plant without any.
        trade_off, tracking_errors: the task's; see `Task`.
        events: whether each episode has a dip or a load step, where the scenario draws any.
        against: the row that differences are taken from: by default the best classical one, if any.
        exact: whether nothing is random, so that a single episode decides.
        field: how an agent that `benchmark` trained without noise or delay fares in that scenario.
    """

    env: str
    options: Mapping[str, Any]
    episodes: int
    seed: int
    policies: Mapping[str, PolicyResult]
    columns: tuple[Column, ...]
    traces: tuple[Trace, ...]
    trade_off: tuple[str, str]
    wind: str | None
    described: tuple[str, ...] = ()
    events: tuple[bool, ...] | None = None
    tracking_errors: tuple[str, ...] = ()
    against: str | None = None
    exact: bool = False
    field: "PairedResults | None" = None

    def __post_init__(self) -> None:
        if self.against not in self.policies:
            object.__setattr__(self, "against", self.best_classical())

    def best_classical(self) -> str | None:
        """Return the classical row with the highest mean reward."""
        return self._best([name for name, row in self.policies.items() if row.classical])

    def leaders(self) -> list[str]:
        """Return all rows but those of a baseline that another preset of its family beats."""
        rows = self.policies
        families = {row.family for row in rows.values()} - {None}
        best = {self._best([n for n in rows if rows[n].family == one]) for one in families}
        return [n for n, row in rows.items() if row.family is None or n in {*best, self.against}]

    def _best(self, names: Sequence[str]) -> str | None:
        return max(names, key=self.rewards().__getitem__, default=None)

    def rewards(self) -> dict[str, float]:
        return {name: float(row.values[REWARD.name].mean()) for name, row in self.policies.items()}

    def differences(self, policy: str) -> dict[str, Estimate]:
        """Return each metric less that of the row `against`, paired, with its 95 % interval."""
        own, other = self.policies[one_of("row", policy, self.policies)], self._opponent()[1]
        gaps = {}
        for metric in (column.name for column in self.columns):
            difference = difference_of_shares if metric == TRIP_RATE.name else difference_of
            gap = difference(own.table(metric), other.table(metric))
            if policy == self.against:
                gap = Estimate(*[None if gap.mean is None else 0.0] * 3)
            gaps[metric] = self._if_exact(gap, own)
        return gaps

    def verdict(self, policy: str) -> Verdict:
        """Return how a row fared against the row `against`."""
        differences, (against, other) = self.differences(policy), self._opponent()
        own, share = self.policies[policy], None
        ceiling = next((row for row in self.policies.values() if row.source == CLAIRVOYANT), None)
        if ceiling is not None and ceiling is not own and ceiling is not other:
            rewards = (row.table(REWARD.name) for row in (own, other, ceiling))
            share = self._if_exact(share_of_gain(*rewards), own)
        calm = self._parts().get("without_event")
        return Verdict(
            policy,
            against,
            differences,
            {metric: estimate.mean for metric, estimate in self.estimates(against).items()},
            self.aspects(),
            self.episodes,
            best_classical=against == self.best_classical(),
            seeds=len(own.seeds) or int(own.learned),
            share_of_gain=share,
            without_event=calm.verdict(policy) if calm else None,
            corrects=own.corrects,
        )

    def verdicts(self) -> list[Verdict]:
        """Return those on agents and on the user's own policies, or else on the best other row."""
        if self.against is None:
            return []
        baselines = [name for name, row in self.policies.items() if row.family]
        sources = {name: row.source for name, row in self.policies.items()}
        told = contenders(self.rewards(), self.against, baselines, sources)
        return [self.verdict(name) for name in told]

    def aspects(self) -> list[Aspect]:
        return aspects_of(self.columns, self.trade_off, self.tracking_errors)

    def _opponent(self) -> tuple[str, PolicyResult]:
        if self.against is None:
            raise ValueError("No row is classical. Add a baseline, or name a row as `against`.")
        return self.against, self.policies[self.against]

    def _if_exact(self, estimate: Estimate, own: PolicyResult) -> Estimate:
        """Without chance or a choice of seeds, one episode's figure is its own interval."""
        certain = self.exact and not own.seeds and not self._opponent()[1].seeds
        return Estimate(*[estimate.mean] * 3) if certain and self.episodes == 1 else estimate

    def by_event(self) -> dict[str, Self]:
        """Return the episodes `without_event` and `with_event` apart, as far as there are any.

        One dip outweighs minutes of chattering, so the means over all say little about either.
        """
        events, parts = np.array(self.events or (), bool), {}
        for name, chosen in {"without_event": ~events, "with_event": events}.items():
            if chosen.any():
                policies = {row: own.in_episodes(chosen) for row, own in self.policies.items()}
                parts[name] = dataclasses.replace(
                    self, policies=policies, episodes=int(chosen.sum()), events=None, field=None
                )
        return parts

    def _parts(self) -> dict[str, Self]:
        return parts if len(parts := self.by_event()) > 1 else {}

    def estimates(self, policy: str) -> dict[str, Estimate]:
        """Return each of a policy's metrics, with its 95 % interval."""
        return {column.name: self.policies[policy].estimate(column.name) for column in self.columns}


def contenders(
    rewards: Mapping[str, float],
    against: str,
    baselines: Collection[str],
    sources: Mapping[str, str | None],
) -> list[str]:
    """Return the rows whose verdict is told: agents and the user's own, or else the best other."""
    others = [name for name in rewards if name != against]
    real = [name for name in others if sources[name] not in (RANDOM, CLAIRVOYANT)]
    ranked = sorted(real or others, key=lambda name: -rewards[name])
    return [name for name in real if name not in baselines] or ranked[:1]
