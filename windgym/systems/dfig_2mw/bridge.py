"""The 2 MW turbine with the three legs of its rotor converter."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp

from windgym.core.tree import Scalar
from windgym.physics.parameter import parameter
from windgym.physics.plant import Signals
from windgym.physics.space_vector import SpaceVector
from windgym.systems.dfig_2mw.plant import DFIG2MW, Modulation, WindAndGrid

Phases = tuple[Scalar, ...]
"""The values of the phases a, b and c."""

_HALF_ROOT_3 = math.sqrt(3) / 2
_SHORTEST_PULSE = 1e-3  # of a period: less is rounding, and must not count as two switchings


def to_phases(vector: SpaceVector) -> Phases:
    """Return the phases of a vector whose d axis is that of phase a."""
    across = _HALF_ROOT_3 * vector.q
    return vector.d, across - vector.d / 2, -across - vector.d / 2


def from_phases(phases: Sequence[Scalar]) -> SpaceVector:
    """Invert `to_phases`. What the three have in common drops out."""
    a, b, c = phases
    return SpaceVector((2 * a - b - c) / 3, (b - c) / (2 * _HALF_ROOT_3))


def phase_signals(name: str, phases: Sequence[Scalar]) -> Signals:
    """Return the phases by name, as `ia`, `ib` and `ic` for the name "i"."""
    return {name + letter: value for letter, value in zip("abc", phases, strict=True)}


def phases_in(signals: Signals, name: str) -> Phases:
    """Invert `phase_signals`."""
    return tuple(signals[name + letter] for letter in "abc")


def time_to_edge(leg: Scalar, share: Scalar) -> Scalar:
    """Return when a leg must switch so as to be high for a `share` of the period; 1 if never."""
    staying = jnp.where(leg > 0.5, share, 1 - share)
    return jnp.where(staying > 1 - _SHORTEST_PULSE, 1.0, staying)


class BridgeState(NamedTuple):
    ids: Scalar
    iqs: Scalar
    idr: Scalar
    iqr: Scalar
    Om: Scalar
    Vdc: Scalar
    ig: Scalar
    ig_integral: Scalar
    chopper: Scalar
    crowbar: Scalar
    crowbar_hold: Scalar
    firings: Scalar
    grid_angle: Scalar
    slip_angle: Scalar


class Legs(NamedTuple):
    sa: Scalar = 0.0
    sb: Scalar = 0.0
    sc: Scalar = 0.0
    high_a: Scalar = 0.0
    high_b: Scalar = 0.0
    high_c: Scalar = 0.0
    edge_a: Scalar = 0.0
    edge_b: Scalar = 0.0
    edge_c: Scalar = 0.0


class SwitchedDFIG2MW(DFIG2MW):
    """The plant of `WindDFIG-RideThrough-v0`, whose modulation comes from three legs.

    The d axis is `grid_angle` ahead of the stator's phase a, and `slip_angle` ahead of the rotor's,
    both in rad. `ia`, `ib` and `ic` are the stator's phase currents, in A.

    **The legs.** Over one step of at most 25 µs, leg a is commanded high for the share `high_a`,
    and ends in the state `sa`, 0 or 1. `edge_a` is its change over the step's length, in 1/s. The
    machine gets the step's mean voltage, so an edge counts at its exact instant.

    **Dead time.** While both switches of a leg are off, a diode carries its phase's current. That
    delays a rising edge if the current flows into the rotor, and otherwise a falling one.

        ha = high_a - dead_time (max(edge_a, 0) if ira > 0, else min(edge_a, 0))
        m = (2/3) (ha + hb exp(j 2π/3) + hc exp(-j 2π/3)) exp(-j slip_angle)
        dgrid_angle/dt = ws        dslip_angle/dt = ws - pp Om

    **Left out:** the switches' losses and voltage drops, and the grid converter's own ripple.
    """

    models = ("crowbar",)
    State = BridgeState
    Input = Legs

    dead_time: Scalar = parameter(0, "s", "dead time of a leg", sign="non-negative", assumed=True)

    def rates(self, x: Any, u: Any, d: WindAndGrid) -> Any:
        return BridgeState(*super().rates(x, u, d), self.ws, self.ws - self.pp * x.Om)

    def constrain(self, x: Any, u: Any) -> Any:
        wrapped: Any = {"grid_angle": _wrapped(x.grid_angle), "slip_angle": _wrapped(x.slip_angle)}
        return super().constrain(x, u)._replace(**wrapped)

    def outputs(self, x: Any, u: Any, d: WindAndGrid) -> Signals:
        current = SpaceVector(x.ids, x.iqs) * SpaceVector.turned(x.grid_angle)
        return super().outputs(x, u, d) | phase_signals("i", to_phases(current))

    def leg_voltage(self, shares: Sequence[Scalar], Vdc: Scalar) -> SpaceVector:
        """Return the referred voltage, in the rotor's frame, of legs that are high so long."""
        return from_phases(shares).scaled(self.ratio * Vdc)

    def _converter_voltage(self, x: Any, u: Any) -> SpaceVector:
        axis = SpaceVector.turned(x.slip_angle)
        currents = to_phases(SpaceVector(x.idr, x.iqr) * axis)
        shares = [
            high - self.dead_time * jnp.where(current * edge > 0, edge, 0.0)
            for high, edge, current in zip(u[3:6], u[6:], currents, strict=True)
        ]
        modulation = from_phases(shares) * axis.conj
        return super()._converter_voltage(x, Modulation(modulation.d, modulation.q))


def _wrapped(angle: Scalar) -> Scalar:
    return angle - math.tau * jnp.round(angle / math.tau)
