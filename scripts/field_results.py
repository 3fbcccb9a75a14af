"""Score every classical preset of an id in `field`, and write docs/field/ENV.md.

Run `python scripts/field_results.py ENV`. It exits with 1 if a preset that was not tuned there
leads, or if the best row or the best sliding-mode row trips in 1 % of the episodes or more.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import windgym
from windgym.baselines.catalogue import FIELD
from windgym.core.statistics import mean_of
from windgym.evaluation.comparison import Comparison
from windgym.evaluation.leaderboard.leaders import is_sliding

FOLDER = Path(__file__).parents[1] / "docs" / "field"
EPISODES, SEEDS = 64, range(1500, 1508)  # all rows meet the first seed, and the best two all


def scored(env_id: str, names: Sequence[str], seed: int) -> Comparison:
    return windgym.compare(env_id, names, episodes=EPISODES, seed=seed, scenario="field")


def row(result: Comparison, name: str, best: str, metrics: Sequence[str]) -> str:
    own = result.policies[name]
    behind = mean_of(result.policies[best].values["reward"] - own.values["reward"])
    gap = "" if name == best else f"{behind.mean:.4f} ({behind.low:.4f} to {behind.high:.4f})"
    reward, *others = (own.estimate(metric).mean for metric in ("reward", *metrics))
    figures = ("" if value is None else f"{value:.4g}" for value in others)
    trips = f"{own.values['trip_rate'].sum():.0f}"
    return "| " + " | ".join([f"`{name}`", f"{reward:.4f}", gap, *figures, trips]) + " |"


def _all(runs: Sequence[Comparison], name: str, metric: str) -> np.ndarray:
    return np.hstack([run.policies[name].values[metric] for run in runs])


def main(env_id: str) -> int:
    result = scored(env_id, windgym.baselines.names(env_id), SEEDS[0])
    ranked = sorted(result.policies, key=lambda n: -result.policies[n].values["reward"].mean())
    field = [name for name in ranked if name.endswith(FIELD)]
    other = next(name for name in ranked if name not in field)
    leaders = list(dict.fromkeys([field[0], next(filter(is_sliding, field), field[0])]))
    # So few episodes may hide the trips by which a bolder preset pays for its lead.
    contested = [other] * (ranked[0] == other)
    runs = [result, *(scored(env_id, leaders + contested, seed) for seed in SEEDS[1:])]
    trips = {n: _all(runs, n, "trip_rate") for n in leaders}
    units = {column.name: column.unit for column in result.columns}
    shown = [metric for metric in result.trade_off if metric != "reward"]
    heads = [f"`{m}`" + f", {units[m]}" * bool(units[m]) for m in shown]
    counts = "; ".join(f"`{n}` in {t.sum():.0f} of {t.size}" for n, t in trips.items())
    lines = [
        f"# {env_id} in the field",
        "",
        "<!-- Written by scripts/field_results.py. -->",
        "",
        f"{EPISODES} episodes of seed {SEEDS[0]}; see [the method](../field.md#results). The last "
        "row is the best preset that was not tuned here.",
        "",
        "| " + " | ".join(["Preset", "Reward", "Behind the best", *heads, "Trips"]) + " |",
        "| --- " * (len(heads) + 4) + "|",
        *(row(result, name, field[0], shown) for name in [*field, other]),
        "",
        f"Trips of the best row and the best sliding-mode row over more seeds: {counts}.",
    ]
    if contested:
        own, theirs = (_all(runs, name, "reward") for name in (field[0], other))
        lead, tripped = mean_of(own - theirs), _all(runs, other, "trip_rate").sum()
        lines[-1] += (
            f" On all of these, `{field[0]}` less `{other}` is {lead.mean:.4f} ({lead.low:.4f} to "
            f"{lead.high:.4f}) in reward, and the latter trips in {tripped:.0f}."
        )
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"{env_id}.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
    print(*lines[6:], sep="\n")
    return int(ranked[0] != field[0] or any(t.mean() >= 0.01 for t in trips.values()))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
