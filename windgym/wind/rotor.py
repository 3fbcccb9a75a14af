"""From the wind at one point to the wind that a rotor feels.

A rotor averages gusts over its disc. A first-order lag with the time constant 1.35 R / V stands
for that: at high frequency it matches the disc average of the IEC 61400-1 coherence.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

LAG_IN_RADII = 1.35
"""The time constant is the time that the mean wind takes to travel this many rotor radii."""


def rotor_gain(waves_per_metre: Any, rotor_radius: Any) -> Any:
    """Return the share of a gust's amplitude that the rotor feels. Works on JAX arrays too."""
    return (1 + (math.tau * LAG_IN_RADII * rotor_radius * waves_per_metre) ** 2) ** -0.5


def felt_by_rotor(
    series: NDArray[np.float64], *, step: float, mean_speed: float, rotor_radius: float
) -> NDArray[np.float64]:
    """Pass a series, taken as linear between samples `step` seconds apart, through the lag."""
    from scipy.signal import lfilter  # Slow to import, and generated wind does without it.

    if rotor_radius == 0 or mean_speed == 0:
        return series
    lag_in_steps = LAG_IN_RADII * rotor_radius / (mean_speed * step)
    decay = math.exp(-1 / lag_in_steps)
    ramp = lag_in_steps * (1 - decay)
    # Starting from the first sample alone would hold its noise for a whole time constant.
    level = series[: math.ceil(lag_in_steps)].mean()
    swing = series - level
    weights = [1 - ramp, ramp - decay]
    felt, _ = lfilter(weights, [1, -decay], swing, zi=[-weights[0] * swing[0]])
    return np.asarray(level + felt)
