"""The classical rows that agents are measured against."""

from collections.abc import Callable, Mapping

from windgym.baselines import catalogue
from windgym.baselines.strongest import is_sliding
from windgym.evaluation.leaderboard.results import LEARNED, Row


def best_of(rewards: Mapping[str, float]) -> str | None:
    """Return the name with the most reward; of equals, the first by the alphabet."""
    return max(sorted(rewards), key=rewards.__getitem__, default=None)


def best_classical(
    rows: Mapping[str, Row], condition: str, among: Callable[[str], bool] = lambda name: True
) -> str | None:
    laws = (name for name, row in rows.items() if row.kind != LEARNED and row.weight == 1)
    scored = (name for name in laws if condition in rows[name].scores and among(name))
    return best_of({name: rows[name].reward(condition) for name in scored})


def leaders(rows: Mapping[str, Row], condition: str) -> list[str]:
    """Return the best classical row, the best `:field` preset and the best sliding-mode row."""
    found = (
        best_classical(rows, condition),
        best_classical(rows, condition, lambda name: name.endswith(catalogue.FIELD)),
        best_classical(rows, condition, is_sliding),
    )
    return [name for name in dict.fromkeys(found) if name]
