"""From the wind at one point to the wind that a rotor feels.

A rotor averages gusts over its disc. For a small rotor, a first-order lag with the time constant
1.35 R / V stands for that: at high frequency it matches the disc average of the IEC 61400-1
coherence. It would pass too much of a large rotor's slow gusts, so those get the disc's own gain.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from windgym.wind.disc import disc_response

LAG_IN_RADII = 1.35
"""The time constant is the time that the mean wind takes to travel this many rotor radii."""
_LENGTH = 340.2  # m, the standard's longitudinal scale at any hub above 60 m
_WEATHER = 600.0  # s; the standard counts slower changes as the mean wind, which covers the disc
_KNOTS = np.append(0.0, np.geomspace(1e-5, 1e2, 512))  # waves per metre


def rotor_gain(waves_per_metre: Any, rotor_radius: Any) -> Any:
    """Return the share of a gust's amplitude that passes the lag. Works on JAX arrays too."""
    return (1 + (math.tau * LAG_IN_RADII * rotor_radius * waves_per_metre) ** 2) ** -0.5


def through_lag(
    series: NDArray[np.float64], *, step: float, mean_speed: float, rotor_radius: float
) -> NDArray[np.float64]:
    """Pass a series, taken as linear between samples `step` seconds apart, through the lag."""
    from scipy.signal import lfilter  # Slow to import, and generated wind does without it.

    lag_in_steps = LAG_IN_RADII * rotor_radius / (mean_speed * step)
    decay = math.exp(-1 / lag_in_steps)
    ramp = lag_in_steps * (1 - decay)
    # Starting from the first sample alone would hold its noise for a whole time constant.
    level = series[: math.ceil(lag_in_steps)].mean()
    swing = series - level
    weights = [1 - ramp, ramp - decay]
    felt, _ = lfilter(weights, [1, -decay], swing, zi=[-weights[0] * swing[0]])
    return np.asarray(level + felt)


def over_disc(
    series: NDArray[np.float64], *, step: float, mean_speed: float, rotor_radius: float
) -> NDArray[np.float64]:
    """Scale each gust of a series by its share in the disc's mean.

    None is delayed, since the point lies in the rotor's plane.
    """
    from scipy import fft

    # The cosine transform mirrors the series at its ends, so that neither leaks into the other.
    size = fft.next_fast_len(len(series), real=True)
    gusts = fft.dct(np.pad(series, (0, size - len(series)), "symmetric"))
    hertz = np.arange(size) / (2 * size * step)
    shares, _ = disc_response(_KNOTS.astype(np.float32), _LENGTH, rotor_radius)
    lost = 1 - np.interp(hertz / mean_speed, _KNOTS, shares)
    gusts *= 1 + lost * np.expm1(-((hertz * _WEATHER) ** 2))
    return np.asarray(fft.idct(gusts)[: len(series)])
