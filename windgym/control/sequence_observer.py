"""Splitting an unbalanced three-phase quantity into sequences (Alvarado Barrios, 2010, 4.4)."""

import math
from typing import NamedTuple

import jax.numpy as jnp

from windgym.core.tree import Scalar
from windgym.physics.space_vector import SpaceVector


class Sequences(NamedTuple):
    """In the grid's frame the positive sequence stands still and the negative turns at -2 wg."""

    positive: SpaceVector
    negative: SpaceVector

    def after(self, angle: Scalar) -> "Sequences":
        """Return the sequences once the grid has turned on by `angle` rad."""
        return Sequences(self.positive, self.negative * SpaceVector.turned(-2 * angle))


def observe_sequences(predicted: Sequences, measured: SpaceVector, angle: Scalar) -> Sequences:
    """Correct a prediction with one sample. The grid turns by `angle` rad between samples.

    The error decays with the thesis's double pole at -sqrt(3) wg, mapped to discrete time.
    """
    pole, turn = jnp.exp(-math.sqrt(3) * angle), SpaceVector.turned(angle)
    direct = (1 - pole**2) / 2
    gain = SpaceVector(direct, (pole - turn.d * (1 - direct)) / turn.q)
    residual = measured - predicted.positive - predicted.negative
    return Sequences(
        predicted.positive + gain * residual, predicted.negative + gain.conj * residual
    )
