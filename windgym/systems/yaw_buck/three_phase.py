"""The generator in its rotor's frame, and the six diodes (Orozco Galaviz, 2020, 3.3 and 3.4)."""

import math
from typing import NamedTuple

import jax.numpy as jnp

from windgym.core.tree import Scalar
from windgym.physics.space_vector import SpaceVector

_PARK = math.sqrt(2 / 3)  # the transform keeps power, as in the thesis's appendix A
_WINDINGS = [
    SpaceVector(_PARK * math.cos(angle), _PARK * math.sin(angle))
    for angle in (0.0, math.tau / 3, -math.tau / 3)
]
_EMPTY_LINK = 1e-6  # V


class ThreePhase(NamedTuple):
    """The stator and its bridge at one instant. Currents are positive out of the generator."""

    i: SpaceVector
    """The stator's current in the rotor's frame, in A."""
    th_e: Scalar
    """The electrical angle from phase a to the magnets' axis d, in rad."""
    w_e: Scalar
    """The electrical speed, in rad/s."""
    v_dc: Scalar
    Phi: Scalar
    R: Scalar
    """Of one winding and one diode, in ohm."""
    L: Scalar
    turn_off: Scalar
    """The time constant, in s, with which a current dies in a phase that its diodes block."""

    @property
    def phase_currents(self) -> list[Scalar]:
        return self._on_phases(self.i)

    @property
    def switching(self) -> SpaceVector:
        """The terminals' voltage over that of the link.

        A terminal takes the voltage that would end its current, but the diodes clamp it to the
        link's rails. So a phase conducts until its current is gone, and the diodes overlap.
        """
        a, b, c = wanted = self._on_phases(
            self._behind_inductance + self.i * (self.L / self.turn_off)
        )
        # The star point floats, which centres the highest and the lowest terminal on the link.
        centre = (jnp.maximum(jnp.maximum(a, b), c) + jnp.minimum(jnp.minimum(a, b), c)) / 2
        link = jnp.maximum(self.v_dc, _EMPTY_LINK)
        first, second, third = (
            winding * jnp.clip((voltage - centre) / link, -0.5, 0.5)
            for winding, voltage in zip(_WINDINGS, wanted, strict=True)
        )
        return (first + second + third) * SpaceVector.turned(-self.th_e)

    @property
    def link_current(self) -> Scalar:
        """What the bridge delivers, in A."""
        return (self.switching * self.i.conj).d

    @property
    def current_rate(self) -> SpaceVector:
        """di/dt, in A/s [2.37, 2.38]."""
        across = self._behind_inductance - self.switching.scaled(self.v_dc)
        return across.scaled(1 / self.L) - self.i * SpaceVector(q=self.w_e)

    @property
    def _behind_inductance(self) -> SpaceVector:
        return SpaceVector(q=self.w_e * self.Phi) - self.i.scaled(self.R)

    def _on_phases(self, vector: SpaceVector) -> list[Scalar]:
        standing = vector * SpaceVector.turned(self.th_e)
        return [standing.d * winding.d + standing.q * winding.q for winding in _WINDINGS]
