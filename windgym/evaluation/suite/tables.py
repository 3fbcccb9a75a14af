"""The suite's results as tables, for a terminal, a report and the manual."""

from collections.abc import Sequence

from windgym.core.statistics import Estimate
from windgym.core.table import Cell
from windgym.evaluation.suite.scores import COUNTED, Scores, TaskResult

OVERALL = "All (interquartile mean score)"
SCALE = (
    "On each task, 0 is the better of the zero action and random actions, and 100 is the strongest "
    "classical baseline. The score is the interquartile mean over tasks and seeds."
)


def points(estimate: Estimate, sign: str = "") -> str:
    """Return a score with its interval, if it has one."""
    mean, low, high = (f"{value:{sign}z.1f}" for value in estimate)
    return mean if estimate.low == estimate.high else f"{mean} ({low} to {high})"


def percent(share: float) -> str:
    return f"{100 * share:.1f} %"


def headline(result: Scores) -> str:
    partial = (
        f", partial, on {len(result.tasks)} of {len(result.tasks) + len(result.missing)} tasks"
    )
    return (
        f"{result.label} scores {points(result.score)} on suite {result.suite}"
        f"{partial * result.partial}, and trips in {percent(result.trip_rate)} of the episodes."
    )


def by_task(result: Scores) -> list[list[Cell]]:
    rows: list[list[Cell]] = [["Task", "Seeds", "Score (95 % interval)", "Trips", "Most steps"]]
    parts: dict[str, TaskResult | Scores] = {**result.tasks, OVERALL: result}
    for name, part in parts.items():
        seeds, steps = {run.seed for run in part.runs}, max(run.steps for run in part.runs)
        rows.append([name, len(seeds), points(part.score), percent(part.trip_rate), f"{steps:,}"])
    return rows


def ranking(results: Sequence[Scores]) -> list[list[Cell]]:
    rows: list[list[Cell]] = [
        ["Algorithm", "Steps", "Tasks", "Seeds", "Score (95 % interval)", "Trips", "Remarks"]
    ]
    for one in sorted(results, key=lambda one: (one.steps, one.partial, -(one.score.mean or 0))):
        remarks = {
            "partial": one.partial,
            "simulator's gradient": one.uses_gradient,
            f"steps {one.step_count}": one.step_count != COUNTED,
        }
        sizes = f"{one.steps:,}", len(one.tasks), min(one.seeds)
        said = ", ".join(remark for remark, applies in remarks.items() if applies)
        rows.append([one.algo, *sizes, points(one.score), percent(one.trip_rate), said])
    return rows
