"""Signals against time."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike, NDArray

from windgym.report import canvas
from windgym.report.canvas import INK, MUTED, TRIP, Pen
from windgym.simulation.rollout import Recording
from windgym.tasks.parts import Range, Trace

_BINS, _STRIPES = 500, 50  # across a panel
_ZOOM_SAMPLES = 2 * _BINS
_SAME = 0.01  # references that differ by less of the panel's height are drawn as one
_NEAR = 0.5  # a range's end is drawn if it lies within so many panel heights of the signals
_REFERENCE = "reference"
_DASHED: dict[str, Any] = {"linewidth": 0.8, "linestyle": (0, (4, 3)), "zorder": 3}


class Run(NamedTuple):
    """One policy's episode. If it `tripped`, that is where the recording ends."""

    recording: Recording
    pen: Pen
    tripped: bool = False


def episode_figure(
    recording: Mapping[str, ArrayLike], traces: Sequence[Trace], title: str
) -> Figure:
    """Draw those of the `traces` that the recording holds, one above the other, against `t`."""
    signals = {name: np.asarray(values) for name, values in recording.items()}
    shown = [trace for trace in traces if trace.name in signals]
    if not shown:
        raise ValueError(f"There is nothing to plot: no trace is among {', '.join(signals)}.")
    with canvas.house_style():
        figure = canvas.PaperFigure(figsize=(8, 0.8 + 1.45 * len(shown)), layout="constrained")
        figure.suptitle(title, fontsize=11, color=INK)
        column = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
        pens = canvas.pens_for(trace.name for trace in shown)
        for axes, trace in zip(column, shown, strict=True):
            draw_runs(axes, {trace.label: Run(signals, pens[trace.name])}, trace)
            if trace.reference in signals:
                axes.set_title(f"dashed: {trace.reference}", loc="right", fontsize=8, color=MUTED)
        column[-1].set_xlabel("Time (s)")
    return figure


def draw_runs(
    axes: Axes, runs: Mapping[str, Run], trace: Trace, ranges: Sequence[Range] = ()
) -> None:
    """Draw one signal of each run, with its reference and limits.

    The roughest lies at the back, where it hides no other. What all runs share is drawn once.
    """
    canvas.dressed(axes).locator_params(axis="x", nbins=6)
    axes.margins(x=0)
    held = {name: run for name, run in runs.items() if len(run.recording.get(trace.name, ()))}
    recordings = [run.recording for run in held.values()]
    every = np.concatenate([[], *(recording[trace.name] for recording in recordings)])
    factor, unit = canvas.prefixed(trace.unit, np.abs(every).max(initial=0))
    axes.set_title(canvas.with_unit(trace.label, unit), loc="left", size=canvas.FONT_SIZE, pad=3)
    if not held:
        return

    def plot(recording: Recording, signal: str, **style: Any) -> None:
        kept = _extremes(recording[signal])
        axes.plot(recording["t"][kept], factor * recording[signal][kept], **style)

    lasting = sum(not run.tripped for run in held.values())  # all agree before an early trip
    if lasting > 1 and (shared := _common(recordings, trace.name, 1e-6 * np.ptp(every))):
        plot(shared, trace.name, color=MUTED, linewidth=1.0)
    else:
        for name in sorted(held, key=lambda n: -_roughness(held[n].recording[trace.name])):
            recording, (colour, dashes), tripped = held[name]
            plot(recording, trace.name, c=colour, ls=dashes, lw=0.9, label=canvas.as_label(name))
            if tripped:
                end = recording["t"][-1], factor * recording[trace.name][-1]
                axes.plot(*end, "X", color=colour, markersize=6, clip_on=False, zorder=4)
    if trace.reference and (asked := [r for r in held.values() if trace.reference in r.recording]):
        one = _common([run.recording for run in asked], trace.reference, _SAME * np.ptp(every))
        for recording, colour in [(one, INK)] if one else [(r[0], r.pen.colour) for r in asked]:
            plot(recording, trace.reference, c=colour, ds="steps-post", label=_REFERENCE, **_DASHED)

    low, high = axes.get_ylim()
    bounds = (factor * float(bound) for one in ranges for bound in (one.low, one.high))
    near = [y for y in bounds if low - _NEAR * (high - low) < y < high + _NEAR * (high - low)]
    named = {factor * float(level): caption for caption, level in trace.limits}
    for level, caption in (dict.fromkeys(near, "Limit") | named).items():
        axes.axhline(level, color=TRIP, linewidth=0.8, linestyle="dotted")
        axes.annotate(
            caption,
            (1, level),
            (-1, 1),
            xycoords=axes.get_yaxis_transform(),
            textcoords="offset points",
            ha="right",
            va="bottom",
            color=TRIP,
            size=canvas.FONT_SIZE - 1,
        )


def legend_of(runs: Mapping[str, Run], figure: Figure) -> dict[str, Artist]:
    """Return a sample of each run's line, and of a reference if the figure has one."""
    samples: dict[str, Artist] = {name: canvas.sample_of(run.pen) for name, run in runs.items()}
    if any(line.get_label() == _REFERENCE for axes in figure.axes for line in axes.lines):
        samples.setdefault(_REFERENCE, Line2D([], [], color=INK, **_DASHED))
    return samples


def between(runs: Mapping[str, Run], start: float, end: float) -> dict[str, Run]:
    """Return the runs from one time to another."""

    def cut(run: Run) -> Run:
        t = run.recording["t"]
        inside = (t >= start) & (t <= end)
        recording = {name: values[inside] for name, values in run.recording.items()}
        return Run(recording, run.pen, run.tripped and bool(inside[-1]))

    return {name: cut(run) for name, run in runs.items()}


def zoom_span(t: NDArray[np.floating], seconds: float) -> tuple[float, float]:
    """Return a stretch in the middle that is short enough to show each sample."""
    count = min(round(seconds / sample_period(t)), _ZOOM_SAMPLES - 1) if len(t) > 1 else 0
    first = max(len(t) - 1 - count, 0) // 2
    return float(t[first]), float(t[min(first + count, len(t) - 1)])


def sample_period(t: NDArray[np.floating]) -> float:
    """Return the spacing of two or more instants. Neighbours in float32 would be too coarse."""
    return float(t[-1] - t[0]) / (len(t) - 1)


def _extremes(values: NDArray[np.floating]) -> NDArray[np.intp]:
    """Return the samples to draw: the ends, and the lowest and highest of each bin."""
    width = -(-len(values) // _BINS)
    bins = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    starts = width * np.arange(len(bins))
    ends = [0, len(values) - 1]
    return np.unique(np.r_[ends, starts + bins.argmin(axis=1), starts + bins.argmax(axis=1)])


def _roughness(values: NDArray[np.floating]) -> float:
    """Return how much of a panel a signal covers."""
    return float(sum(np.ptp(part) for part in np.array_split(values, min(len(values), _STRIPES))))


def _common(recordings: Sequence[Recording], signal: str, tolerance: float) -> Recording | None:
    """Return the longest recording, if the signal is the same in all."""
    longest = max(recordings, key=lambda recording: recording["t"][-1])
    gaps = (r[signal] - np.interp(r["t"], longest["t"], longest[signal]) for r in recordings)
    return longest if all(np.abs(gap).max() <= tolerance for gap in gaps) else None
