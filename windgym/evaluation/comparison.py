"""The result of a comparison."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windgym.baselines.catalogue import family
from windgym.baselines.clairvoyant import CLAIRVOYANT
from windgym.core.errors import one_of
from windgym.core.files import PathLike
from windgym.core.statistics import (
    Estimate,
    difference_of,
    difference_of_shares,
    over_seeds,
    share_of_gain,
)
from windgym.core.table import Cell
from windgym.evaluation.display import Block, as_frame, as_html, as_text
from windgym.evaluation.runnable_policies import RANDOM
from windgym.evaluation.verdict import (
    CHATTERING,
    ENERGY,
    FATIGUE,
    MERIT,
    TRACKING,
    TRIPS,
    Aspect,
    Verdict,
)
from windgym.simulation.metric_totals import Values
from windgym.simulation.rollout import Recording
from windgym.tasks.parts import Trace
from windgym.tasks.task import Task

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
EVENT_TITLES = {
    "without_event": "Without a dip or load step",
    "with_event": "With a dip or load step",
}
NO_VERDICT = "No verdict: it takes two rows, of which one is classical or named as `against`."
IN_THE_FIELD = "In `field`, with noise and delay that training never showed:"


class Column(NamedTuple):
    """A metric as a reader needs it. `better` is "higher", "lower" or None."""

    name: str
    unit: str
    meaning: str
    better: str | None


REWARD = Column(
    "reward", "", "return over the full episode's length; a trip forfeits the rest", "higher"
)
TRIP_RATE = Column("trip_rate", "", "share of the episodes that tripped", "lower")


def columns_of(task: Task[Any]) -> tuple[Column, ...]:
    own = (Column(m.name, m.unit, m.meaning, m.better) for m in task.metrics)
    return (REWARD, *own, TRIP_RATE)


def aspects_of(
    columns: Sequence[Column], trade_off: tuple[str, str], tracking_errors: Sequence[str]
) -> list[Aspect]:
    """Return the metrics that a verdict puts into words, in its order."""
    known, (chattering, merit) = {column.name: column for column in columns}, trade_off
    titles = {"capture": ENERGY, **dict.fromkeys(tracking_errors, TRACKING)}
    titles.setdefault(merit, MERIT)
    titles[chattering] = CHATTERING
    titles |= {name: FATIGUE for name in known if name.startswith("del_")}
    return [
        Aspect(title, name, known[name].unit, known[name].better)
        for name, title in (titles | {TRIP_RATE.name: TRIPS}).items()
        if name in known and name != REWARD.name
    ]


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


@dataclasses.dataclass(frozen=True)
class PolicyResult:
    """What one policy did.

    Attributes:
        values: each metric in each episode, NaN where undefined; with `seeds`, their mean.
        recording: `t` and the traced signals of the first episode, at every inner period.
        notes: what a reader should know about this row.
        learned: whether it is a trained agent.
        source: the name or path that was given for it, or None for an object.
        own_law: whether it is a control law that was given as an object.
        seeds: each training seed's result, if there are several. `recording` is the first's.
        corrects: the baseline to whose action an agent adds its own.
    """

    values: Values
    recording: Recording
    notes: tuple[str, ...] = ()
    learned: bool = False
    source: str | None = None
    own_law: bool = False
    seeds: tuple["PolicyResult", ...] = ()
    corrects: str | None = None

    @classmethod
    def of_seeds(cls, seeds: Sequence["PolicyResult"]) -> "PolicyResult":
        """Join agents that differ only in their training seed."""
        first = seeds[0]
        if len(seeds) == 1:
            return first
        return cls(
            {m: np.mean([seed.values[m] for seed in seeds], axis=0) for m in first.values},
            first.recording,
            tuple(dict.fromkeys(note for seed in seeds for note in seed.notes)),
            learned=True,
            seeds=tuple(dataclasses.replace(seed, recording={}) for seed in seeds),
            corrects=first.corrects if len({seed.corrects for seed in seeds}) == 1 else None,
        )

    @property
    def classical(self) -> bool:
        """Whether it is a baseline, a file of gains or a `Law`, and did not learn."""
        named = self.source not in (None, RANDOM, CLAIRVOYANT)
        return not self.learned and (named or self.own_law)

    @property
    def family(self) -> str | None:
        """The name without its preset, if it is one of the environment's baselines."""
        if not self.classical or self.source is None or self.source.endswith(".json"):
            return None
        return family(self.source)

    @property
    def tripped(self) -> bool:
        return bool(self.values[TRIP_RATE.name].any())

    def estimate(self, metric: str) -> Estimate:
        """Return the metric's mean over the episodes and seeds, with its 95 % interval."""
        return over_seeds(self.table(metric), flags=metric == TRIP_RATE.name)

    def table(self, metric: str) -> NDArray[np.float64]:
        """Return the metric with a row for each training seed and a column for each episode."""
        return np.array([seed.values[metric] for seed in self.seeds or [self]], float)

    def in_episodes(self, chosen: NDArray[np.bool_]) -> "PolicyResult":
        return dataclasses.replace(
            self,
            values={metric: values[chosen] for metric, values in self.values.items()},
            seeds=tuple(seed.in_episodes(chosen) for seed in self.seeds),
        )


@dataclasses.dataclass(frozen=True, repr=False)
class Comparison:
    """Policies on the same episodes. Print it, or use `to_frame`, `to_dict` or `save_report`.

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
    field: "Comparison | None" = None

    def __post_init__(self) -> None:
        if self.against not in self.policies:
            object.__setattr__(self, "against", self.best_classical())

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        """A pickle of release 0.1.0 has no `against`."""
        vars(self).update(state)
        self.__post_init__()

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

    def by_event(self) -> dict[str, "Comparison"]:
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

    def _parts(self) -> dict[str, "Comparison"]:
        return parts if len(parts := self.by_event()) > 1 else {}

    def to_dict(self, *, verdict: bool = True) -> dict[str, Any]:
        """Return the summary as plain data, ready for JSON; see docs/comparing.md.

        Without `verdict`, it has the means alone.
        """
        return {
            "format": FORMAT,
            "env": self.env,
            "options": dict(self.options),
            "episodes": self.episodes,
            "seed": self.seed,
            **(self._judgement() if verdict else {}),
            **self._summary(paired=verdict),
            **{
                name: {"episodes": part.episodes, **part._summary(paired=verdict)}
                for name, part in self.by_event().items()
            },
            **({"field": self.field.to_dict(verdict=verdict)} if self.field else {}),
        }

    def _judgement(self) -> dict[str, Any]:
        judged = [self.verdict(name) for name in self.policies if self.against not in (None, name)]
        return {
            "verdict": as_text(self._verdict_blocks()),
            "against": self.against,
            "outcomes": {one.policy: one.outcome for one in judged},
            "shares_of_gain": {
                one.policy: one.share_of_gain._asdict() for one in judged if one.share_of_gain
            },
            "training_seeds": {n: len(row.seeds) for n, row in self.policies.items() if row.seeds},
        }

    def _summary(self, *, paired: bool) -> dict[str, Any]:
        def plain(estimates: Mapping[str, Estimate]) -> dict[str, Any]:
            return {metric: estimate._asdict() for metric, estimate in estimates.items()}

        summary = {"policies": {name: plain(self.estimates(name)) for name in self.policies}}
        if paired:
            rows = () if self.against is None else self.policies
            summary["differences"] = {name: plain(self.differences(name)) for name in rows}
        return summary

    def estimates(self, policy: str) -> dict[str, Estimate]:
        """Return each of a policy's metrics, with its 95 % interval."""
        return {column.name: self.policies[policy].estimate(column.name) for column in self.columns}

    def to_frame(self, statistic: str = "mean") -> "pd.DataFrame":
        """Return a row for each policy and a column for each metric, NaN where undefined.

        Args:
            statistic: "mean", or "low" or "high" for an end of its 95 % interval.
        """
        return as_frame(["policy"], {(n,): self.estimates(n) for n in self.policies}, statistic)

    def save_report(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write one HTML file that opens offline."""
        from windgym.report import save_report

        save_report([self], path, overwrite=overwrite)

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())

    def _blocks(self) -> list[Block]:
        seconds = self.options["episode_seconds"]
        title = f"{self.env}: {self._counted()} of {seconds:g} s, seed {self.seed}"
        noted: dict[str, list[str]] = {self.wind: ["Wind"]} if self.wind else {}
        for name, result in self.policies.items():
            for note in result.notes:
                noted.setdefault(note, []).append(name)
        notes = [f"{', '.join(names)}: {note}" for note, names in noted.items()]
        if any(result.tripped for result in self.policies.values()):
            notes.append("! tripped: its figures cover only the time before, which flatters them.")
        parts = {EVENT_TITLES[name]: part for name, part in self._parts().items()}
        parts |= {"In `field`": self.field} if self.field else {}
        return [
            Block([title]),
            *self._verdict_blocks(),
            Block([], self._rows(), notes, headings=2),
            *(
                Block([f"{heading}: {part._counted()}"], part._rows(), headings=2)
                for heading, part in parts.items()
            ),
        ]

    def _verdict_blocks(self, *above: str) -> list[Block]:
        blocks = [
            Block([*above, v.headline()], below=[*map(str, v.findings()), *v.remarks()])
            for v in self.verdicts()
        ]
        in_field = self.field._verdict_blocks(IN_THE_FIELD) if self.field else []
        return [*(blocks or [Block(above, below=[NO_VERDICT])]), *in_field]

    def _counted(self) -> str:
        return f"{self.episodes} episode{'s' * (self.episodes != 1)}"

    def _rows(self) -> list[list[Cell]]:
        rows: list[list[Cell]] = [
            ["policy", *(column.name for column in self.columns)],
            ["", *(column.unit for column in self.columns)],
        ]
        for name, result in self.policies.items():
            means = (estimate.mean for estimate in self.estimates(name).values())
            rows.append([f"{name} !" if result.tripped else name, *means])
        return rows
