"""Scoring the shipped agents and gains again, against their published rewards."""

from typing import NamedTuple

from windgym.agents.storage import pretrained_path
from windgym.baselines import catalogue
from windgym.evaluation.compare import run_rows
from windgym.evaluation.leaderboard.results import FIELD, RANDOM, TUNED, Leaderboard
from windgym.evaluation.leaderboard.trials import SHIPPED, Protocol
from windgym.evaluation.pairing import REWARD

# Rounding differs between processors, and switching laws amplify it like any other disturbance.
# So a reward may move by a part of what its lead moves between one set of episodes and another.
_ROUNDING, _SHARE_OF_INTERVAL = 1e-4, 0.25


class Rescored(NamedTuple):
    name: str
    published: float
    now: float
    tolerance: float

    @property
    def holds(self) -> bool:
        return abs(self.now - self.published) <= self.tolerance


def shipped_rows(board: Leaderboard, env_id: str, condition: str = RANDOM) -> list[str]:
    """Return a scenario's shipped agents, the presets that were tuned for it, and its reference."""
    standing, preset = board.envs[env_id], catalogue.FIELD if condition == FIELD else ""
    if condition not in standing.references:
        return []
    return [
        name
        for name, row in standing.rows.items()
        if condition in row.scores
        and (
            name in (*SHIPPED.values(), standing.references[condition])
            or ((row.kind, row.weight) == (TUNED, 1) and name.endswith(preset))
        )
    ]


def unlisted_agents(board: Leaderboard, env_id: str) -> list[str]:
    """Return the agents that ship, but have no reward on the leaderboard to be checked against."""
    return [
        name
        for scenario, name in SHIPPED.items()
        if pretrained_path(env_id, scenario).exists()
        and name not in shipped_rows(board, env_id, scenario)
    ]


def rescore(
    board: Leaderboard, env_id: str, names: list[str], condition: str = RANDOM
) -> list[Rescored]:
    options = Protocol(board.episodes, board.seed, board.options, {}).options_in(condition)
    ran = run_rows(env_id, names, board.episodes, board.seed, options)
    rescored = []
    for name, now in ran.rewards().items():
        row = board.envs[env_id].rows[name]
        _, low, high = row.scores[condition].differences[REWARD]
        tolerance = _ROUNDING + _SHARE_OF_INTERVAL * (high - low) / 2
        rescored.append(Rescored(name, row.reward(condition), now, tolerance))
    return rescored
