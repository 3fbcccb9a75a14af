"""The report on one or several comparisons."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from windgym.core import registry
from windgym.core.files import PathLike
from windgym.evaluation.columns import TRIP_RATE
from windgym.evaluation.pages.cells import column_of, differences_of
from windgym.evaluation.pages.snippet import snippet
from windgym.evaluation.pages.spectra import spectra_of, spectrum_pictures
from windgym.evaluation.pages.trade_off import pens_of, plottable, plotted_metrics, trade_off_figure
from windgym.evaluation.paired_results import EVENT_TITLES, NO_VERDICT, PairedResults
from windgym.evaluation.policy_result import PolicyResult
from windgym.report import canvas
from windgym.report.canvas import Pen, Picture
from windgym.report.page import claim_report, write_page
from windgym.report.traces import draw_trace, is_common, zoomed
from windgym.simulation.rollout import Recording
from windgym.tasks.parts import Trace

_PANEL = (3.0, 1.65)  # inches
_PANEL_BINS = 200


def save_report(
    comparisons: Sequence[PairedResults], path: PathLike, *, overwrite: bool = False
) -> None:
    """Write one HTML file that opens offline, with a section for each comparison."""
    if not comparisons:
        raise ValueError("A report needs at least one comparison.")
    claim_report(path, overwrite=overwrite)
    shown = [one for given in comparisons for one in (given, given.field) if one is not None]
    with canvas.house_style():
        sections = [_section(comparison) for comparison in shown]
    write_page(
        "comparison.html", path, overwrite=overwrite, sections=sections, no_verdict=NO_VERDICT
    )


def _section(asked: PairedResults) -> dict[str, Any]:
    comparison = asked.as_shown()
    policies, traces = comparison.policies, comparison.traces
    pens, leaders = pens_of(comparison), comparison.leaders()
    folded = [name for name in policies if name not in leaders]
    spectra = spectra_of(policies, traces[0]) if traces else {}
    plotted, rewards = plottable(comparison), comparison.rewards()

    def spectra_for(names: Sequence[str]) -> list[Picture]:
        chosen = {name: spectra[name] for name in names if name in spectra}
        return spectrum_pictures(chosen, policies, pens, traces[0]) if traces else []

    return {
        "comparison": comparison,
        "verdicts": asked.verdicts(),
        "summary": registry.environment(comparison.env).summary,
        "pens": pens,
        "leaders": leaders,
        "folded": folded,
        "ranked": sorted(leaders, key=lambda name: (name != comparison.against, -rewards[name])),
        "outcomes": {
            name: comparison.verdict(name).outcome
            for name in policies
            if comparison.against not in (None, name)
        },
        "whole": _results(comparison),
        "by_event": {
            f"{EVENT_TITLES[name]}: {part.episodes} of {comparison.episodes}": _results(part)
            for name, part in comparison.by_event().items()
            if part.episodes < comparison.episodes
        },
        "not_plotted": [name for name in leaders if name not in plotted],
        "episode": _episode(comparison, pens) if traces else None,
        "spectra": spectra_for(leaders),
        "folded_spectra": spectra_for(folded),
        "no_spectrum": [name for name in policies if name not in spectra],
        "snippet": snippet("compare", asked),
    }


def _results(comparison: PairedResults) -> dict[str, Any]:
    paired = comparison.against is not None and len(comparison.policies) > 1
    chattering, merit = plotted_metrics(comparison)
    return {
        "means": {column: column_of(column, comparison.policies) for column in comparison.columns},
        "differences": differences_of(comparison) if paired else None,
        "trade_off": canvas.picture(f"{merit} against {chattering}", trade_off_figure(comparison)),
    }


def _episode(comparison: PairedResults, pens: Mapping[str, Pen]) -> dict[str, Any]:
    """Draw the first episode: once what all policies share, then a row for each."""
    recordings = [result.recording for result in comparison.policies.values()]
    longest = max(recordings, key=lambda recording: recording["t"][-1])
    common = [trace for trace in comparison.traces[1:] if is_common(trace, recordings)]
    own = [trace for trace in comparison.traces if trace not in common]
    return {
        "common": [_picture(t, _panel(longest, t, canvas.MUTED, _PANEL_BINS)) for t in common],
        "rows": {
            name: {
                "pictures": _row(result, own, pens[name], comparison, float(longest["t"][-1]) / 2),
                "ending": _ending(result, comparison.options["episode_seconds"]),
            }
            for name, result in comparison.policies.items()
        },
    }


def _row(
    result: PolicyResult,
    traces: Sequence[Trace],
    pen: Pen,
    comparison: PairedResults,
    middle: float,
) -> list[Picture]:
    pictures = []
    for trace in (trace for trace in traces if trace.name in result.recording):
        whole = _panel(result.recording, trace, pen.colour, _PANEL_BINS)
        if _first_episode_tripped(result):
            whole.axvline(result.recording["t"][-1], color=canvas.TRIP, lw=1.2, clip_on=False)
        if trace is not traces[0]:
            pictures.append(_picture(trace, whole))
            continue
        window = zoomed(result.recording, middle, comparison.options["control_period"])
        whole.axvspan(*window["t"][[0, -1]], color="#f2c94c", alpha=0.45, zorder=0)
        zoom = _panel(window, trace, pen.colour, len(window["t"]))
        pictures += [_picture(trace, whole), _picture(trace._replace(label="Zoom"), zoom)]
    return pictures


def _panel(recording: Recording, trace: Trace, colour: str, bins: int) -> Axes:
    axes = canvas.new_axes(*_PANEL, bottom=0.22, right=0.25)
    draw_trace(axes, recording, trace, colour, bins=bins)
    axes.xaxis.set_major_formatter("{x:g} s")
    axes.locator_params(axis="x", nbins=3)
    return axes


def _picture(trace: Trace, axes: Axes) -> Picture:
    return canvas.picture(canvas.with_unit(trace.label, trace.unit), axes)


def _ending(result: PolicyResult, episode_seconds: float) -> str:
    end = float(result.recording["t"][-1])
    if _first_episode_tripped(result):
        return f"tripped; its traces end at {end:.4g} s"
    if end < 0.999 * episode_seconds:
        return f"only the first {end:.4g} s are recorded"
    return "tripped in another episode" if result.tripped else ""


def _first_episode_tripped(result: PolicyResult) -> bool:
    return bool(result.values[TRIP_RATE.name][0])
