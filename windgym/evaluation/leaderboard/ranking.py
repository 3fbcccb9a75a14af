"""From the trials of the jobs, and the rows of an earlier leaderboard, to a leaderboard."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from windgym.core import registry
from windgym.core.versions import versions
from windgym.evaluation.columns import columns_of
from windgym.evaluation.leaderboard.leaders import best_classical, leaders
from windgym.evaluation.leaderboard.results import (
    CONDITIONS,
    FIELD,
    LEARNED,
    STUDENT,
    VARIATIONS,
    Difference,
    Episodes,
    Leaderboard,
    Row,
    Score,
    Standing,
    base_of,
)
from windgym.evaluation.leaderboard.trials import (
    MEAN_DIGITS,
    SHIPPED,
    Entry,
    Protocol,
    mean_over,
    metrics_of,
)
from windgym.evaluation.pairing import REWARD, TRIPS, paired
from windgym.simulation.build import build

Trial = Mapping[str, Any]

# An episode's significant digits. Leads in reward may be as small as 1e-5.
_REWARD_DIGITS, _DIGITS = 6, 4


def rank(
    trials: Iterable[Trial], protocol: Protocol, earlier: Leaderboard | None = None
) -> Leaderboard:
    """Return the rows of the trials, with those of `earlier` that they do not replace."""
    envs = dict(earlier.envs) if earlier else {}
    for env_id, own in _grouped(trials, lambda trial: trial["env"]).items():
        envs[env_id] = _standing(env_id, own, protocol, envs.get(env_id))
    order = dict.fromkeys([*registry.environments(), *envs])
    return Leaderboard(
        _versions(earlier.versions if earlier else {}),
        protocol.episodes,
        protocol.seed,
        protocol.options,
        {env_id: envs[env_id] for env_id in order if env_id in envs},
        STUDENT,
        protocol.record_digest() or (earlier.record if earlier else None),
        protocol.option_digests() or None,
    )


def judged(standing: Standing) -> Standing:
    """Choose the references and take the differences from them, whatever they were before."""
    references, rows = {}, standing.rows
    for condition in CONDITIONS:
        best = best_classical(rows, base_of(condition))
        if best and condition in rows[best].scores:
            references[condition] = best
    kept = {name: _with_needed_episodes(standing, name) for name in rows}
    for name, row in kept.items():
        scores = {}
        for condition, (means, _) in row.scores.items():
            metrics = [REWARD, *standing.units] if row.kind == LEARNED else [REWARD]
            other = kept.get(references.get(condition, ""))
            differences = _differences(row, other, condition, metrics) if other else {}
            scores[condition] = Score({m: means.get(m) for m in standing.units}, differences)
        kept[name] = row._replace(scores=scores)
    return standing._replace(references=references, rows=kept)


def _standing(
    env_id: str, trials: list[Trial], protocol: Protocol, earlier: Standing | None
) -> Standing:
    task = build(env_id, protocol.options).task
    columns = {column.name: column for column in columns_of(task)}
    rows = dict(earlier.rows) if earlier else {}
    for name, own in _grouped(trials, lambda trial: trial["entry"]["name"]).items():
        rows[name] = _merged(rows[name], _row(own)) if name in rows else _row(own)
    winds = dict(earlier.winds) if earlier else {}
    events = (trial["events"] for trial in trials if trial["condition"] == FIELD)
    standing = Standing(
        units={name: columns[name].unit for name in metrics_of(task)},
        trade_off=task.trade_off,
        better=columns[task.trade_off[1]].better or "higher",
        references={},
        winds=winds | {trial["condition"]: trial["wind"] for trial in trials},
        rows=rows,
        tracking_errors=list(task.tracking_errors),
        events=next(events, earlier.events if earlier else None),
    )
    return judged(standing)


def _row(trials: list[Trial]) -> Row:
    by_condition = _grouped(trials, lambda trial: trial["condition"])
    if trials[0]["entry"]["name"] in SHIPPED.values():  # a job under an older name may score it too
        by_condition = {condition: own[-1:] for condition, own in by_condition.items()}
    scores, episodes = {}, {}
    for condition in sorted(by_condition, key=CONDITIONS.index):
        seeds = by_condition[condition]
        metrics = [m for m in seeds[0]["values"] if all(m in seed["values"] for seed in seeds)]
        scores[condition] = Score({m: mean_over(m, seeds) for m in metrics}, {})
        episodes[condition] = {m: [_rounded(m, s["values"][m]) for s in seeds] for m in metrics}
    entries = [Entry(**seed["entry"]) for seed in seeds]
    _, kind, weight, command, steps, seconds, residual = entries[0]
    seconds = seconds and round(sum(entry.seconds or 0 for entry in entries) / len(entries), 1)
    return Row(kind, weight, command, steps, seconds, len(entries), scores, residual, episodes)


def _merged(old: Row, new: Row) -> Row:
    """Keep the old row's other conditions, unless they were those of another agent."""
    if new.kind == LEARNED:
        if new.seeds < old.seeds and _has_every_seed(old, new):
            return old  # some of its jobs' folders are gone
        if (old.command, old.seconds, old.seeds) != (new.command, new.seconds, new.seeds):
            return new
    kept = {condition for condition in old.scores if base_of(condition) not in new.scores}
    source = {c: new if c in new.scores else old for c in CONDITIONS if c in {*kept, *new.scores}}
    return new._replace(
        scores={c: row.scores[c] for c, row in source.items()},
        episodes={c: _episodes(row, c) for c, row in source.items()},
    )


def _has_every_seed(old: Row, new: Row) -> bool:
    return all(
        rewards in _episodes(old, condition).get(REWARD, ())
        for condition in new.scores
        for rewards in _episodes(new, condition)[REWARD]
    )


def _with_needed_episodes(standing: Standing, name: str) -> Row:
    """Drop the episodes that no table pairs, which would double the file."""
    row, kept = standing.rows[name], {}
    for condition in row.scores:
        needed = [REWARD, TRIPS]
        if condition in VARIATIONS:
            needed.append(standing.trade_off[0])
        elif row.kind == LEARNED or name in leaders(standing.rows, condition):
            needed += standing.units
        kept[condition] = {m: v for m, v in _episodes(row, condition).items() if m in needed}
    return row._replace(episodes=kept)


def _differences(
    own: Row, other: Row, condition: str, metrics: Sequence[str]
) -> dict[str, Difference]:
    differences = {}
    for metric in metrics:
        if metric != TRIPS and all(row.table(condition, metric).size for row in (own, other)):
            figure = paired(metric, own.tables(condition), other.tables(condition))
            gap = np.array(figure.difference, float)
            if not np.isnan(gap).any():
                differences[metric] = Difference(*(float(f"{x:.{MEAN_DIGITS}g}") for x in gap))
    return differences


def _episodes(row: Row, condition: str) -> Episodes:
    return (row.episodes or {}).get(condition, {})


def _rounded(metric: str, values: Sequence[float | None]) -> list[float | None]:
    def short(value: float) -> float:
        rounded = float(f"{value:.{_REWARD_DIGITS if metric == REWARD else _DIGITS}g}")
        return int(rounded) if rounded.is_integer() and abs(rounded) < 1e9 else rounded

    return [None if v is None or not math.isfinite(v) else short(float(v)) for v in values]


def _versions(earlier: Mapping[str, str]) -> dict[str, str]:
    """Return every version that has scored a row."""
    used = {name: [*earlier.get(name, now).split(" and "), now] for name, now in versions().items()}
    return {name: " and ".join(dict.fromkeys(own)) for name, own in used.items()}


def _grouped(trials: Iterable[Trial], key: Any) -> dict[str, list[Trial]]:
    groups = defaultdict(list)
    for trial in trials:
        groups[key(trial)].append(trial)
    return groups
