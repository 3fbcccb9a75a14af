"""Vector control of WindDFIG-Switched-v0 behind space-vector modulation."""

from dataclasses import field
from typing import Any, NamedTuple

import jax.numpy as jnp

from windgym.baselines.dfig_2mw.switching import (
    error_change,
    error_of,
    flux_axis,
    needed_voltage,
)
from windgym.control.feedback import Algorithm, Loop
from windgym.control.law import Command, Law
from windgym.control.loops import Integrators, Loops
from windgym.control.parts import PART
from windgym.core.tree import Scalar, select
from windgym.physics.plant import Signals
from windgym.physics.space_vector import SpaceVector
from windgym.systems.dfig_2mw.bridge import Phases, phases_in, time_to_edge, to_phases
from windgym.systems.dfig_2mw.switched import Switched

_LEAST, _USUAL = 0.02, 0.2  # pu of voltage


class Carrier(NamedTuple):
    """A triangular carrier, in each half of which every leg switches once.

    Attributes:
        goal: the state to which they switch in this half.
        elapsed: the share of it that has passed.
    """

    goal: Scalar = 1.0
    elapsed: Scalar = 0.0
    legs: Phases = (0.0, 0.0, 0.0)

    def compared(self, duties: Phases, step: Scalar) -> tuple["Carrier", Command, Scalar]:
        """Go on by `step` halves. Also return the legs' shares, and the share within this half."""
        within = jnp.minimum((1 - self.elapsed) / step, 1)

        def share(leg: Scalar, duty: Scalar) -> Scalar:
            crossing = jnp.where(self.goal > 0, 1 - duty, duty)
            # Only a duty at its limit, as in a step, takes back a leg that has switched.
            done = (leg == self.goal) & (crossing < 1)
            wait = jnp.where(done, 0, jnp.clip((crossing - self.elapsed) / step, 0, within))
            at_goal = within - wait + jnp.minimum((1 - crossing) / step, 1 - within)
            return jnp.where(self.goal > 0, at_goal, 1 - at_goal)

        shares = tuple(map(share, self.legs, duties))
        pairs = zip(self.legs, shares, strict=True)
        legs = tuple(jnp.where(time_to_edge(leg, high) < 1, 1 - leg, leg) for leg, high in pairs)
        turns = self.elapsed + step > 1
        goal = jnp.where(turns, 1 - self.goal, self.goal)
        return Carrier(goal, self.elapsed + step - turns, legs), shares, within


class _State(NamedTuple):
    """`ripple` is what the pulses of this half of the carrier have added to the error, in pu."""

    integrators: Integrators
    carrier: Carrier
    ripple: SpaceVector


class Modulated(Law):
    """An algorithm on both axes of the grid's frame, from the error in pu to the voltage in pu.

    It acts in every period, on the error less the ripple that its own pulses cause. So it need not
    wait for the carrier's peak to sample.

    Attributes:
        carrier: its frequency, in Hz, at a voltage of 0.2 pu.
        adaptation: the power of that voltage with which it rises. Less voltage makes less ripple.
        dead_time: the one for which it makes up, in s.
    """

    algorithm: Algorithm = field(metadata=PART)
    carrier: Scalar
    adaptation: Scalar = 0.0
    dead_time: Scalar = 0.0

    def start(self, task: Switched, readings: Signals) -> _State:
        return _State((0.0, 0.0), Carrier(), SpaceVector())

    def act(self, task: Switched, state: _State, readings: Signals) -> tuple[Any, Command]:
        period = task.control_period
        loops = _loops(task, readings, state.ripple, self.dead_time * self.carrier)
        feedbacks = self.algorithm.feedbacks(task, loops.each, period)
        integrators, duties = loops.step(feedbacks, state.integrators, period)
        wanted = task.plant.leg_voltage(duties, readings["Vdc"])
        voltage = jnp.maximum(wanted.length / task.plant.Vs, _LEAST)
        frequency = self.carrier * (voltage / _USUAL) ** self.adaptation
        carrier, shares, within = state.carrier.compared(duties, 2 * frequency * period)
        added = error_change(task, readings, wanted, shares)
        ripple = select(within < 1, added * (1 - within), state.ripple + added)
        return _State(integrators, carrier, ripple), shares


def _loops(task: Switched, readings: Signals, ripple: SpaceVector, lost: Scalar) -> Loops:
    """Return the loops whose command is the legs' duties, of which dead time takes `lost`."""
    plant, axis = task.plant, flux_axis(readings)
    error, gain = (error_of(task, readings) - ripple) * axis.conj, plant.impedance_base / plant.Lsig

    def duties(d: Scalar, q: Scalar) -> Command:
        voltage = needed_voltage(readings) + SpaceVector(d, q) * axis * plant.Vs
        a, b, c = to_phases(voltage / (plant.ratio * readings["Vdc"]))
        # Centred so, both zero states last equally long.
        middle = (jnp.maximum(jnp.maximum(a, b), c) + jnp.minimum(jnp.minimum(a, b), c)) / 2
        phases = zip((a, b, c), phases_in(readings, "current_"), strict=True)
        return tuple(0.5 + own - middle + lost * jnp.sign(current) for own, current in phases)

    return Loops([Loop(error.d, gain), Loop(error.q, gain)], duties, shared_limit=_hexagon)


def _hexagon(duties: Command) -> tuple[Command, Scalar]:
    """Return the duties of the nearest voltage that the legs can give, and if it is another."""
    beyond = sum(jnp.abs(duty - 0.5) > 0.5 for duty in duties) > 0
    return tuple(jnp.clip(duty, 0, 1) for duty in duties), beyond
