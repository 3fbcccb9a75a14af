"""Space vectors: complex arithmetic on pairs of real numbers."""

import jax.numpy as jnp

from windgym.core.numerics import cos_turns, magnitude, sin_turns
from windgym.core.tree import Scalar, Tree

_TINY = 1e-12


class SpaceVector(Tree):
    """The complex number d + j q. Both parts stay real, as states and signals must."""

    d: Scalar = 0.0
    q: Scalar = 0.0

    @classmethod
    def turned(cls, angle: Scalar) -> "SpaceVector":
        """Return exp(j angle), for an angle in rad."""
        turns = angle * (0.5 / jnp.pi)
        return cls(cos_turns(turns), sin_turns(turns))

    def __add__(self, other: "SpaceVector") -> "SpaceVector":
        return SpaceVector(self.d + other.d, self.q + other.q)

    def __sub__(self, other: "SpaceVector") -> "SpaceVector":
        return SpaceVector(self.d - other.d, self.q - other.q)

    def __mul__(self, other: "SpaceVector | Scalar") -> "SpaceVector":
        if not isinstance(other, SpaceVector):
            return self.scaled(other)
        return SpaceVector(self.d * other.d - self.q * other.q, self.d * other.q + self.q * other.d)

    def __truediv__(self, other: "SpaceVector | Scalar") -> "SpaceVector":
        """Divide. The zero vector as a divisor gives zero."""
        if not isinstance(other, SpaceVector):
            return self.scaled(1 / other)
        return (self * other.conj).scaled(1 / jnp.maximum(other.square, _TINY))

    @property
    def conj(self) -> "SpaceVector":
        return SpaceVector(self.d, -self.q)

    @property
    def square(self) -> Scalar:
        """The square of the length."""
        return self.d**2 + self.q**2

    @property
    def length(self) -> Scalar:
        return magnitude(self.d, self.q)

    @property
    def direction(self) -> "SpaceVector":
        """The unit vector, or zero for the zero vector."""
        return self / jnp.maximum(self.length, _TINY)

    def scaled(self, factor: Scalar) -> "SpaceVector":
        return SpaceVector(self.d * factor, self.q * factor)

    def limited(self, radius: Scalar) -> "SpaceVector":
        """Return this vector, shortened to `radius` if it is longer."""
        outside = self.length > radius
        return self.scaled(jnp.where(outside, radius / jnp.where(outside, self.length, 1.0), 1.0))


QUARTER_TURN = SpaceVector(0.0, 1.0)
"""The imaginary unit."""
