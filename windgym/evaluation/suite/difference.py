"""How two results of the suite differ."""

import dataclasses
from typing import Any, Self

import numpy as np

from windgym.core.statistics import Estimate, interquartile_mean, with_percentiles
from windgym.core.table import Cell
from windgym.evaluation.suite.scores import Scores
from windgym.evaluation.suite.tables import OVERALL, percent, points

_FEWEST_SEEDS = 3  # with fewer, a bootstrap interval is far too narrow to rank by


@dataclasses.dataclass(frozen=True, repr=False)
class Difference:
    """Two results, each on the tasks that both have."""

    own: Scores
    other: Scores

    @classmethod
    def between(cls, own: Scores, other: Scores) -> Self:
        if own.suite != other.suite:
            raise ValueError(
                f"The results are of suite {own.suite} and suite {other.suite}, whose scores mean "
                "different things."
            )
        if not (shared := own.tasks.keys() & other.tasks.keys()):
            raise ValueError(f"{own.label} and {other.label} have no task in common.")
        return cls(own.on(shared), other.on(shared))

    @property
    def sides(self) -> dict[str, Scores]:
        """Both results, by names that differ."""
        is_same = self.own.label == self.other.label
        return {self.own.label: self.own, self.other.label + " (second)" * is_same: self.other}

    @property
    def difference(self) -> Estimate:
        """The own score less the other's. The two sides are resampled independently."""
        own, other = (interquartile_mean(side.pooled) for side in (self.own, self.other))
        return with_percentiles(own - other, self.own.resampled(0) - self.other.resampled(1))

    @property
    def probability_of_improvement(self) -> float:
        """The chance that an own run beats one of the other's on a random task; a tie is half."""
        signs = (
            np.sign(task.scores[:, None] - self.other.tasks[env_id].scores).mean()
            for env_id, task in self.own.tasks.items()
        )
        return float(np.mean([*signs]) + 1) / 2

    def headline(self) -> str:
        (first, second), tasks = self.sides, len(self.own.tasks)
        side = {1: "is ahead of", 0: "cannot be told apart from", -1: "is behind"}
        can_rank = min(*self.own.seeds, *self.other.seeds) >= _FEWEST_SEEDS
        relation = side[self.difference.sign] if can_rank else "has too few seeds to rank with"
        return (
            f"{first} {relation} {second}: {points(self.difference, '+')} points "
            f"on {tasks} shared task{'s' * (tasks > 1)}. Its probability of improvement is "
            f"{self.probability_of_improvement:.2f}."
        )

    def table(self) -> list[list[Cell]]:
        (first, second), sides = self.sides, self.sides.values()
        rows: list[list[Cell]] = [["Task", first, "Trips", second, "Trips"]]
        parts: dict[str, Any] = {t: [side.tasks[t] for side in sides] for t in self.own.tasks}
        for name, pair in (parts | {OVERALL: sides}).items():
            cells = ((points(part.score), percent(part.trip_rate)) for part in pair)
            rows.append([name, *(cell for both in cells for cell in both)])
        return rows

    def notes(self) -> list[str]:
        """Those on missing tasks are left out, since neither side is scored on them."""
        sides = {name: dataclasses.replace(side, missing={}) for name, side in self.sides.items()}
        return [f"{name}: {note}" for name, side in sides.items() for note in side.notes()]

    def to_dict(self) -> dict[str, Any]:
        return {
            "algo": self.other.algo,
            "steps": self.other.steps,
            "tasks": list(self.own.tasks),
            "difference": self.difference._asdict(),
            "probability_of_improvement": self.probability_of_improvement,
        }
