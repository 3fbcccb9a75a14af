"""Splitting an unbalanced three-phase quantity into sequences (Alvarado Barrios, 2010, 4.4)."""

import math
from typing import NamedTuple

import jax.numpy as jnp

from windgym.core.tree import Scalar
from windgym.physics.space_vector import SpaceVector

_THESIS_SPEED = math.sqrt(3)


class Sequences(NamedTuple):
    """In the grid's frame the positive sequence stands still and the negative turns at -2 wg."""

    positive: SpaceVector
    negative: SpaceVector

    def after(self, angle: Scalar) -> "Sequences":
        """Return the sequences once the grid has turned on by `angle` rad."""
        return Sequences(self.positive, self.negative * SpaceVector.turned(-2 * angle))


def observe_sequences(
    predicted: Sequences, measured: SpaceVector, angle: Scalar, speed: float = _THESIS_SPEED
) -> Sequences:
    """Correct a prediction with one sample. The grid turns by `angle` rad between samples.

    The error decays with a double pole at -speed wg, mapped to discrete time.
    """
    pole, turn = jnp.exp(-speed * angle), SpaceVector.turned(angle)
    direct = (1 - pole**2) / 2
    gain = SpaceVector(direct, (pole - turn.d * (1 - direct)) / turn.q)
    residual = measured - predicted.positive - predicted.negative
    return Sequences(
        predicted.positive + gain * residual, predicted.negative + gain.conj * residual
    )
