"""The file `results.json`."""

from collections.abc import Mapping, Sequence
from typing import Any

from windgym.baselines.catalogue import names
from windgym.core import files, stored
from windgym.core.errors import number
from windgym.core.statistics import Estimate, widest_difference
from windgym.core.versions import versions
from windgym.evaluation.columns import REWARD, TRIP_RATE, aspects_of, columns_of
from windgym.evaluation.comparison import FORMAT, Comparison
from windgym.evaluation.paired_results import NO_VERDICT, contenders
from windgym.evaluation.pairing import Paired
from windgym.evaluation.verdict import Verdict
from windgym.simulation.build import build

_WHAT = "the results of a comparison"
_KEYS = (
    *("format", "env", "options", "episodes", "seed", "policies", "with_event", "without_event"),
    *("verdict", "against", "differences", "outcomes", "shares_of_gain", "training_seeds", "field"),
    *("opponents", "labels", "best_sliding", "sliding_outcomes"),
    *("axes", "power_curve", "annual_energy"),  # a sweep's
)
_UNPAIRED = (
    "This file has no paired differences, so the intervals are the widest that its means allow. "
    "Compare again to narrow them."
)


def results_document(comparisons: Sequence[Comparison]) -> dict[str, Any]:
    """Return the comparisons' summaries with the versions that made them."""
    return {"format": FORMAT, "versions": versions(), "results": [c.to_dict() for c in comparisons]}


def stored_verdicts(path: files.PathLike) -> list[str]:
    """Return the verdict on each comparison in `results.json`, or on one that `to_dict` gave."""
    document = stored.read(path, _WHAT, FORMAT)
    with stored.expecting(path, _WHAT):
        if "results" in document:
            stored.known_keys(document, ("format", "versions", "results"))
        results = [stored.known_keys(one, _KEYS) for one in document.get("results", [document])]
        envs = [str(result["env"]) for result in results]
        texts = [result["verdict"].strip() if "verdict" in result else None for result in results]
    if not results:
        raise ValueError(f"{path} holds no comparison.")
    return [
        f"{env}\n\n{text or _from_means(env, result, path)}"
        for env, text, result in zip(envs, texts, results, strict=True)
    ]


def _from_means(env: str, result: Mapping[str, Any], path: files.PathLike) -> str:
    """Judge a result that has no verdict, from each row's name, means and intervals."""
    task, baselines = build(env, {}).task, names(env)
    with stored.expecting(path, _WHAT):
        episodes = int(result["episodes"])
        rows = {
            name: {metric: _estimate(metric, **parts) for metric, parts in row.items()}
            for name, row in result["policies"].items()
        }
        rewards = {name: row[REWARD.name].mean or 0.0 for name, row in rows.items()}
        classical = [name for name in rows if name in baselines]
        if not classical or len(rows) == 1:
            return NO_VERDICT
        if episodes == 1:
            return "No verdict: one stored episode gives no interval."
        against = max(classical, key=rewards.__getitem__)
        theirs = rows[against]
        columns = [column for column in columns_of(task) if column.name in theirs]
        verdicts = (
            Verdict(
                name,
                against,
                {m: Paired(widest_difference(rows[name][m], e), e.mean) for m, e in theirs.items()},
                aspects_of(columns, task.trade_off, task.tracking_errors),
                episodes,
                rank="the best baseline in this file",
            )
            for name in contenders(rewards, against, classical, {name: name for name in rows})
        )
        return "\n\n".join([*map(str, verdicts), _UNPAIRED])


def _estimate(metric: str, mean: float | None, low: float, high: float) -> Estimate:
    """Undo the floor at zero of a mean's interval, which would narrow a difference."""
    if mean is None:
        return Estimate(None, None, None)
    mean = number(metric, mean)
    return Estimate(
        mean, number(metric, low if metric == TRIP_RATE.name else 2 * mean - high), high
    )
