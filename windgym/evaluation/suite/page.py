"""The suite's report: scores with their intervals, performance profiles and learning curves."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from windgym.core import table
from windgym.core.statistics import percentiles, stratified_resamples
from windgym.evaluation.suite import tables
from windgym.evaluation.suite.difference import Difference
from windgym.evaluation.suite.scores import Scores, TaskResult
from windgym.report import canvas
from windgym.report.document import Block, Cell, Chart, Heading, Label, Notes, Section, Table

_KIND = "Benchmark suite"
_INTERVALS = (
    "Scores with 95 % intervals: Student's for the mean over a task's seeds, and a stratified "
    "bootstrap for the interquartile mean."
)
_THRESHOLDS = 200  # at which a profile is drawn

Sides = Mapping[str, Scores]
"""Results on the same tasks, by the name that a figure gives each."""


def of_result(result: Scores, published: Sequence[Scores]) -> Section:
    """Show it beside the published results that have its budget and all of its tasks."""
    peers = {
        f"{one.algo} (published)": one.on(result.tasks)
        for one in published
        if (one.suite, one.steps) == (result.suite, result.steps)
        and result.tasks.keys() <= one.tasks.keys()
        and one.tasks != result.tasks
    }
    main = _table(_INTERVALS, tables.by_task(result))
    blocks = [main, Notes([*result.notes(), tables.SCALE]), *_charts({result.algo: result} | peers)]
    return Section(_KIND, result.label, tables.headline(result), _facts(result), blocks)


def of_difference(difference: Difference) -> Section:
    sides = difference.sides
    main = _table(_INTERVALS, difference.table())
    blocks = [main, Notes([*difference.notes(), tables.SCALE]), *_charts(sides)]
    title, facts = " against ".join(sides), _facts(difference.own)
    return Section(_KIND, title, difference.headline(), facts, blocks)


def _facts(result: Scores) -> dict[str, str]:
    return {"Suite": f"version {result.suite}", "Tasks": str(len(result.tasks))}


def _table(caption: str, rows: Sequence[Sequence[table.Cell]]) -> Table:
    heading, *body = ([str(cell) for cell in row] for row in rows)
    cells = [(Label(name), [*map(Cell, others)]) for name, *others in body]
    return Table(caption, [*map(Label, heading)], cells, main=True)


def _charts(sides: Sides) -> list[Block]:
    interval = "with its 95 % stratified bootstrap interval"
    return [
        Heading("Score"),
        Chart(
            "score",
            f"The interquartile mean over tasks and seeds, {interval}.",
            functools.partial(_intervals, sides),
        ),
        Heading("Performance profiles"),
        Chart(
            "profiles",
            f"The share of the runs that score above each value, {interval}.",
            functools.partial(_profiles, sides),
        ),
        Heading("Learning curves"),
        Chart(
            "curves",
            "The score of each checkpoint and of the final policy: the mean over the seeds, and "
            "their range.",
            functools.partial(_curves, sides),
        ),
    ]


def _intervals(sides: Sides) -> Figure:
    figure, (axes,) = canvas.new_panels(1, 1, 0.3 * len(sides) + 0.3)
    for place, (name, pen) in enumerate(canvas.pens_for(sides).items()):
        mean, low, high = np.array(sides[name].score, float)
        axes.hlines(place, low, high, color=pen.colour, linewidth=6, alpha=0.35)
        axes.plot(mean, place, "o", color=pen.colour)
    for anchor in (0, 100):
        axes.axvline(anchor, color=canvas.MUTED, linewidth=0.8)
    axes.set_yticks(range(len(sides)), [*map(canvas.short_name, sides)])
    axes.set(xlabel="Score", ylim=(len(sides) - 0.5, -0.5))
    return figure


def _profiles(sides: Sides) -> Figure:
    figure, (axes,) = canvas.new_panels(1, 1, 2.6)
    scores = np.concatenate([[0, 100], *(side.pooled for side in sides.values())])
    thresholds = np.linspace(scores.min() - 1, scores.max() + 1, _THRESHOLDS)
    pens = canvas.pens_for(sides)
    for name, side in sides.items():
        samples = stratified_resamples([task.scores for task in side.tasks.values()], 0)
        band = np.array([percentiles((samples > value).mean(axis=1)) for value in thresholds])
        axes.fill_between(thresholds, *band.T, color=pens[name].colour, alpha=0.15, linewidth=0)
        shares = (side.pooled[:, None] > thresholds).mean(axis=0)
        axes.plot(thresholds, shares, color=pens[name].colour, label=canvas.as_label(name))
    axes.set(xlabel="Score", ylabel="Share of runs above it")
    canvas.add_legend(figure, {name: canvas.sample_of(pen) for name, pen in pens.items()})
    return figure


def _curves(sides: Sides) -> Figure:
    env_ids, pens = list(next(iter(sides.values())).tasks), canvas.pens_for(sides)
    figure, panels = canvas.new_panels(len(env_ids), min(len(env_ids), 3), 1.7)
    for env_id, axes in zip(env_ids, panels, strict=True):
        for name, side in sides.items():
            steps, scores = _curve(side.tasks[env_id])
            colour, spread = pens[name].colour, (scores.min(axis=0), scores.max(axis=0))
            axes.fill_between(steps / 1000, *spread, color=colour, alpha=0.15, linewidth=0)
            axes.plot(steps / 1000, scores.mean(0), ".-", color=colour, label=canvas.as_label(name))
        for anchor in (0, 100):
            axes.axhline(anchor, color=canvas.MUTED, linewidth=0.8)
        axes.set_title(canvas.short_name(env_id), fontsize=canvas.FONT_SIZE)
        axes.set(xlabel="Steps (thousands)", ylabel="Score")
        axes.set_xlim(left=0)
    canvas.add_legend(figure, {name: canvas.sample_of(pen) for name, pen in pens.items()})
    return figure


def _curve(task: TaskResult) -> tuple[np.ndarray, np.ndarray]:
    """Return the steps of any seed's checkpoints, and a row of scores at them for each seed."""
    curves = [np.array([*run.curve, (run.steps, run.reward)]).T for run in task.runs]
    steps = np.unique(np.concatenate([own_steps for own_steps, _ in curves]))
    steps = steps[steps >= max(own_steps[0] for own_steps, _ in curves)]
    return steps, task.anchors.score([np.interp(steps, *curve) for curve in curves])
