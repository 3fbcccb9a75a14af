"""Power spectra of recorded signals."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from windgym.report import canvas
from windgym.report.traces import Run, sample_period
from windgym.tasks.parts import Trace

_FEWEST_SAMPLES = 64
_SHORTEST_SEGMENT, _LONGEST_SEGMENT = 2**12, 2**16  # the former resolves the lines of a short run
_BANDS = 240
_DECADES = 16  # further below the highest peak lies only rounding


class Spectrum(NamedTuple):
    """A one-sided power spectral density, in the signal's unit squared per Hz."""

    frequency: NDArray[np.float64]
    density: NDArray[np.float64]


def spectrum_of(values: NDArray[np.floating], period: float) -> Spectrum:
    """Welch's estimate, averaged over bands of equal width on a logarithmic axis."""
    from scipy.signal import welch

    segment = min(max(len(values) // 3, _SHORTEST_SEGMENT), _LONGEST_SEGMENT, len(values))
    frequency, density = welch(
        values.astype(float), 1 / period, nperseg=segment, detrend=_less_trend
    )
    starts = np.unique(np.geomspace(1, len(frequency) - 1, _BANDS).round().astype(int))
    widths = np.diff(starts, append=len(frequency))
    return Spectrum(*(np.add.reduceat(values, starts) / widths for values in (frequency, density)))


def _less_trend(segments: NDArray[np.float64]) -> NDArray[np.float64]:
    """Fit the line through a window. A plain fit takes a few cycles of a current for a slope."""
    time = np.linspace(-1, 1, segments.shape[-1])
    slope, level = np.polyfit(time, segments.T, 1, w=np.hanning(len(time)))
    return np.asarray(segments - np.multiply.outer(slope, time) - level[..., None])


def spectra_of(runs: Mapping[str, Run], trace: Trace) -> dict[str, Spectrum]:
    """Return the spectrum of each policy whose signal is long enough and not constant."""
    spectra = {}
    for name, run in runs.items():
        values = run.recording.get(trace.name)
        if values is not None and len(values) >= _FEWEST_SAMPLES and np.ptp(values) > 0:
            spectra[name] = spectrum_of(values, sample_period(run.recording["t"]))
    return spectra


def spectra_figure(
    groups: Sequence[Mapping[str, Run]], spectra: Sequence[Mapping[str, Spectrum]], trace: Trace
) -> Figure:
    """Draw a panel for each group of policies, all with the same axes."""
    runs = {name: run for group in groups for name, run in group.items()}
    shown, samples = [panel for panel in spectra if panel], {}
    every = [spectrum for panel in shown for spectrum in panel.values()]
    frequencies, densities = (np.concatenate(part) for part in zip(*every, strict=True))
    lowest = max(densities.min(), densities.max() / 10**_DECADES)
    unit = f"({trace.unit})" if " " in trace.unit or "/" in trace.unit else trace.unit or "1"
    figure, panels = canvas.new_panels(len(shown), min(len(shown), 2), 2.7)
    for axes, panel in zip(panels, shown, strict=True):
        canvas.use_log_scale(axes, "x")
        canvas.use_log_scale(axes, "y")
        for name, spectrum in panel.items():
            colour, dashes = runs[name].pen
            label = canvas.as_label(name)
            (samples[name],) = axes.plot(*spectrum, c=colour, ls=dashes, lw=1.0, label=label)
        axes.set(
            xlim=(frequencies.min(), frequencies.max()),
            ylim=(lowest / 3, densities.max() * 3),
            xlabel="Frequency (Hz)",
            ylabel=canvas.with_unit("Power spectral density", f"{unit}²/Hz"),
        )
        axes.set_title(trace.label, loc="left", size=canvas.FONT_SIZE, pad=3)
    canvas.add_legend(figure, samples)
    return figure
