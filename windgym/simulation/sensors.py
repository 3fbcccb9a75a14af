"""Noisy sensors and a lagging anemometer."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
from jax import Array

from windgym.core.tree import Scalar, Tree
from windgym.physics.plant import Signals
from windgym.xla.draws import normal

ANEMOMETER_LAG = 0.5
"""The anemometer's time constant at `noise=1`, in s, outside `field`."""


class SensorNoise(Tree):
    """White Gaussian noise, drawn anew in every inner period."""

    level: Scalar
    deviations: Mapping[str, Scalar]

    @property
    def anemometer_lag(self) -> Scalar:
        return ANEMOMETER_LAG * self.level


def sensor_errors(key: Array, noise: SensorNoise, step: Scalar, ticks: int) -> Signals:
    """Return each sensor's error in each tick of a control period."""
    rows = normal(jax.random.fold_in(key, step), (len(noise.deviations), ticks))
    return {
        name: noise.level * noise.deviations[name] * row
        for name, row in zip(sorted(noise.deviations), rows, strict=True)
    }


class Anemometer(NamedTuple):
    """That of an `Installation`, during one control period."""

    wind: Scalar
    """What it would read without its lag, in m/s."""
    lag: Scalar
