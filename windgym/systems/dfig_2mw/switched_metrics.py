"""Distortion and switching frequency.

In the grid's frame the fundamental is the current's mean, so all beside it is the variance.
"""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.tasks import metrics
from windgym.tasks.metrics import Metric
from windgym.tasks.parts import Interval

Means = Mapping[str, Any]


def switchings(interval: Interval) -> Scalar:
    """Return how many legs have changed."""
    return sum(jnp.abs(interval.change(leg)) for leg in ("sa", "sb", "sc"))


def _frequency(tick: Interval) -> Scalar:
    """A device's cycle takes two changes of its leg, and there are three legs."""
    return switchings(tick) / (6 * tick.seconds)


def _moments(tick: Interval) -> Signals:
    now, steady = tick.after, tick.after["steady"]
    d, q = now["deviation_d"], now["deviation_q"]
    return {
        "steady": steady,
        "d": steady * d,
        "q": steady * q,
        "square": steady * (d**2 + q**2),
        "deviation": d**2 + q**2,
        "whole": steady * now["is_pu"] ** 2,
        "frequency": _frequency(tick),
    }


def _distortion(means: Means) -> Any:
    d, q, square = (means[name] / means["steady"] for name in ("d", "q", "square"))
    return 100 * np.sqrt(square - d**2 - q**2)


def _current_error(means: Means) -> Any:
    return np.sqrt(np.maximum(100**2 * means["deviation"] - _distortion(means) ** 2, 0))


def _thd(means: Means) -> Any:
    distortion = _distortion(means)
    return distortion / np.sqrt(means["whole"] / means["steady"] - (distortion / 100) ** 2)


METRICS = (
    Metric(
        "distortion",
        "%",
        "the stator current's content beside the fundamental, over the rated current, both rms",
        _moments,
        formula=_distortion,
    ),
    Metric("switching_frequency", "Hz", "the legs' changes in a second, over 6", _frequency),
    Metric(
        "ripple_product",
        "% kHz",
        "distortion times switching frequency, which is the distortion that 1 kHz would leave",
        _moments,
        formula=lambda means: _distortion(means) * means["frequency"] / 1e3,
        label="Distortion times frequency",
    ),
    Metric(
        "thd", "%", "that content over the fundamental", _moments, formula=_thd, label="Current THD"
    ),
    Metric(
        "current_error",
        "%",
        "what offsets and steps add to that current's error, over the rated current, both rms",
        _moments,
        formula=_current_error,
        label="Current error beside distortion",
    ),
    metrics.rms("rms_torque", "N m", "torque less its reference", "s1"),
    metrics.rms("rms_reactive", "var", "reactive power less its reference", "s2"),
)
