"""The recorded episode: the policies' signals on shared axes, their step responses and spectra."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windgym.baselines.clairvoyant import CLAIRVOYANT
from windgym.evaluation.columns import TRIP_RATE
from windgym.evaluation.pages.cells import pens_of
from windgym.evaluation.pages.spectra import spectra_figure, spectra_of
from windgym.evaluation.paired_results import PairedResults
from windgym.evaluation.runnable_policies import RANDOM, ZERO
from windgym.report import canvas
from windgym.report.document import Block, Chart, Heading, Notes
from windgym.report.traces import Run, between, draw_runs, legend_of, zoom_span
from windgym.tasks.parts import Trace

_MOST_POLICIES = 8  # in one figure
_BEFORE_STEP = 0.1  # as a share of the time that is shown after it


def episode_blocks(comparison: PairedResults) -> Iterator[Block]:
    if not comparison.traces:
        return
    plots, groups = comparison.plots, _groups(comparison)

    def charts(name: str, caption: str, draw: Callable[..., Figure]) -> Iterator[Chart]:
        for index, runs in enumerate(groups, 1):
            numbered = (name, caption) if index == 1 else (f"{name}-{index}", "More policies.")
            yield Chart(*numbered, functools.partial(draw, comparison, runs))

    if plots.steps:
        yield Heading("Step responses")
        caption = "The first step of each reference, and what it does to the other channel."
        yield from charts("steps", caption, _steps_figure)

    yield Heading("One episode")
    caption = f"The true signals in episode {plots.episode}, counted from 0."
    if plots.zoom_periods:
        caption += " The right-hand panels show every sample of the stretch marked in yellow."
    yield from charts("traces", caption, _traces_figure)
    yield Notes([*_endings(comparison)])

    trace = next((t for t in comparison.traces if t.name == plots.spectrum), comparison.traces[0])
    spectra = [spectra_of(runs, trace) for runs in groups]
    if any(spectra) and plots.spectrum != "":
        yield Heading("Spectra")
        caption = (
            f"{trace.label}: the power spectral density in that episode, by Welch's method. "
            "Chattering raises the right-hand end. A signal that is constant or too short has none."
        )
        yield Chart("spectra", caption, lambda: spectra_figure(groups, spectra, trace))


def _groups(comparison: PairedResults) -> list[dict[str, Run]]:
    """The verdict's rows come first. Zero and random actions would flatten the others' traces."""
    policies, pens = comparison.policies, pens_of(comparison)
    told = [name for name in comparison.leaders() if not policies[name].family]
    order = dict.fromkeys([*told, *filter(None, [comparison.against]), *comparison.leaders()])
    ranked = sorted(order, key=lambda name: policies[name].source == CLAIRVOYANT)
    floors = [name for name in ranked if policies[name].source in (ZERO, RANDOM)]
    real = [name for name in ranked if name not in floors]
    count = math.ceil(len(real) / _MOST_POLICIES)
    parts = [real[i * len(real) // count : (i + 1) * len(real) // count] for i in range(count)]
    return [
        {n: Run(policies[n].recording, pens[n], _tripped(comparison, n)) for n in names}
        for names in (*parts, floors)
        if names
    ]


def _traces_figure(comparison: PairedResults, runs: Mapping[str, Run]) -> Figure:
    plots, (first, *others) = comparison.plots, comparison.traces
    traces = [first, *(trace for trace in others if _varies(runs, trace))]
    longest = max((run.recording["t"] for run in runs.values()), key=lambda t: t[-1])
    zoom = zoom_span(longest, plots.zoom_periods * comparison.options["control_period"])
    spans = [(0.0, math.inf), *[zoom] * bool(plots.zoom_periods)]
    figure = canvas.PaperFigure((canvas.WIDTH, 0.8 + 1.25 * len(traces)), layout="constrained")
    grid = figure.subplots(
        len(traces), len(spans), sharex="col", squeeze=False, width_ratios=[2, 1][: len(spans)]
    )
    for row, trace in zip(grid, traces, strict=True):
        limits = [limit for limit in plots.limits if limit.name == trace.name]
        draw_runs(row[0], runs, trace, limits)
        if plots.zoom_periods:
            row[0].axvspan(*zoom, color="#f2c94c", alpha=0.45, linewidth=0, zorder=0)
            draw_runs(row[1], between(runs, *zoom), trace._replace(limits=()))
            row[1].locator_params(axis="x", nbins=3)
    return _finished(figure, grid[-1], runs)


def _varies(runs: Mapping[str, Run], trace: Trace) -> bool:
    signals = [run.recording[trace.name] for run in runs.values() if trace.name in run.recording]
    return bool(signals and np.ptp(np.concatenate(signals)))


def _steps_figure(comparison: PairedResults, runs: Mapping[str, Run]) -> Figure:
    """Show a step for twice as long as the median policy takes to settle."""
    steps, times = comparison.plots.steps, comparison.plots.step_metrics
    settling = [
        comparison.policies[name].estimate(metric).mean or 0.0
        for name in runs
        for metric in times
        if metric.startswith("settling_time")
    ]
    shown = max(2 * float(np.median(settling)), 20 * comparison.options["control_period"])
    spans = [step.span for step in steps if step.span]
    figure = canvas.PaperFigure((canvas.WIDTH, 0.8 + 1.7 * len(steps)), layout="constrained")
    grid = figure.subplots(len(steps), len(spans), sharex="col", squeeze=False)
    for column, (start, end) in zip(grid.T, spans, strict=True):
        seconds = min(shown, 0.99 * (end - start))
        near = between(runs, start - _BEFORE_STEP * seconds, start + seconds)
        for axes, step in zip(column, steps, strict=True):
            draw_runs(axes, near, step.trace)
    return _finished(figure, grid[-1], runs)


def _finished(figure: Figure, bottom_row: Sequence[Axes], runs: Mapping[str, Run]) -> Figure:
    for axes in bottom_row:
        axes.set_xlabel("Time (s)")
    canvas.add_legend(figure, legend_of(runs, figure))
    return figure


def _endings(comparison: PairedResults) -> Iterator[str]:
    for name in comparison.leaders():
        end = float(comparison.policies[name].recording["t"][-1])
        if _tripped(comparison, name):
            yield f"{name} tripped; its traces end at {end:.4g} s."
        elif end < 0.999 * comparison.options["episode_seconds"]:
            yield f"Of {name}, only the first {end:.4g} s are recorded."


def _tripped(comparison: PairedResults, name: str) -> bool:
    result = comparison.policies[name]
    return bool(result.table(TRIP_RATE.name)[0, comparison.plots.episode])
