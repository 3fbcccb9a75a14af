"""What a result keeps of its task, so that its report can be drawn."""

from typing import Any, NamedTuple

from windgym.tasks.parts import Range, Trace
from windgym.tasks.step_response import steps_of
from windgym.tasks.task import Task


class FirstStep(NamedTuple):
    """A tracked signal, and the seconds from its first step to the next change, if it steps."""

    trace: Trace
    span: tuple[float, float] | None


class PlotSettings(NamedTuple):
    """The first three are the task's; see `Task`.

    Attributes:
        episode: the one that is recorded.
        limits: the ranges outside which the plant trips, or a protection acts.
        steps: one for each tracked reference, if any of them steps.
        step_metrics: the names of the metrics of those steps.
    """

    spectrum: str | None = None
    zoom_periods: int = Task.zoom_periods
    trade_off_curves: bool = False
    episode: int = 0
    limits: tuple[Range, ...] = ()
    steps: tuple[FirstStep, ...] = ()
    step_metrics: tuple[str, ...] = ()


def plot_settings(task: Task[Any], episode: int) -> PlotSettings:
    period, labels = task.tick_period, {trace.name: trace.label for trace in task.traces}
    spans = {
        s.reference: (s.start * period, s.end * period) for s in steps_of(task.schedules)[::-1]
    }
    steps = tuple(
        FirstStep(
            Trace(one.signal, one.unit, labels.get(one.signal, one.words.capitalize()), one.name),
            spans.get(one.name),
        )
        for one in task.tracked
    )
    return PlotSettings(
        task.spectrum,
        task.zoom_periods,
        task.trade_off_curves,
        episode,
        (*task.limits, *task.soft_limits),
        steps if spans else (),
        tuple(metric.name for metric in task.all_metrics[len(task.metrics) :]),
    )
