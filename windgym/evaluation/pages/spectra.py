"""Power spectra of recorded signals."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windgym.evaluation.policy_result import PolicyResult
from windgym.report.canvas import Pen, Picture, new_axes, picture, short_name, use_log_scale
from windgym.report.traces import sample_period
from windgym.tasks.parts import Trace

_FEWEST_SAMPLES = 64
_LONGEST_SEGMENT = 2**16
_BANDS = 240
_LINES_PER_PANEL = 5
_DECADES = 16  # further below the highest peak lies only rounding


class Spectrum(NamedTuple):
    """A one-sided power spectral density, in the signal's unit squared per Hz."""

    frequency: NDArray[np.float64]
    density: NDArray[np.float64]


def spectrum_of(values: NDArray[np.floating], period: float) -> Spectrum:
    """Welch's estimate, averaged over bands of equal width on a logarithmic axis."""
    from scipy.signal import welch

    segment = min(2 ** int(math.log2(len(values) / 3)), _LONGEST_SEGMENT)
    frequency, density = welch(values.astype(float), 1 / period, nperseg=segment, detrend="linear")
    starts = np.unique(np.geomspace(1, len(frequency) - 1, _BANDS).round().astype(int))
    widths = np.diff(starts, append=len(frequency))
    return Spectrum(*(np.add.reduceat(values, starts) / widths for values in (frequency, density)))


def spectra_of(policies: Mapping[str, PolicyResult], trace: Trace) -> dict[str, Spectrum]:
    """Return the spectrum of each policy whose signal is long enough and not constant."""
    spectra = {}
    for name, result in policies.items():
        values = result.recording.get(trace.name)
        if values is not None and len(values) >= _FEWEST_SAMPLES and np.ptp(values) > 0:
            spectra[name] = spectrum_of(values, sample_period(result.recording["t"]))
    return spectra


def spectrum_pictures(
    spectra: Mapping[str, Spectrum],
    policies: Mapping[str, PolicyResult],
    pens: Mapping[str, Pen],
    trace: Trace,
) -> list[Picture]:
    """Draw a few policies to a panel, all panels on the same axes."""
    if not spectra:
        return []
    frequencies, densities = (np.concatenate(part) for part in zip(*spectra.values(), strict=True))
    lowest = max(densities.min(), densities.max() / 10**_DECADES)
    names, pictures = list(spectra), []
    for group in np.array_split(range(len(names)), math.ceil(len(names) / _LINES_PER_PANEL)):
        shown = [names[index] for index in group]
        axes = new_axes(5.4, 3.7, bottom=1.0)
        use_log_scale(axes, "x")
        use_log_scale(axes, "y")
        lines = [axes.plot(*spectra[name], color=pens[name].colour, lw=1.1)[0] for name in shown]
        labels = [short_name(name, tripped=policies[name].tripped) for name in shown]
        axes.figure.legend(lines, labels, loc="lower center", ncols=2, frameon=False, fontsize=8)
        axes.set(
            xlim=(frequencies.min(), frequencies.max()),
            ylim=(lowest / 3, densities.max() * 3),
            xlabel="Frequency, Hz",
            ylabel=f"Density, ({trace.unit or 1})²/Hz",
        )
        pictures.append(picture(f"Spectra of {', '.join(labels)}", axes))
    return pictures
