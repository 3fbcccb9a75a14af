"""Control of the rotor's current through a dip, with and without demagnetising."""

import jax.numpy as jnp

from windgym.control.loops import LoopLaw, Loops
from windgym.core.numerics import safe_sqrt
from windgym.core.tree import Scalar, Tree
from windgym.physics.plant import Signals
from windgym.physics.space_vector import SpaceVector
from windgym.systems.dfig_2mw.ride_through import RideThrough
from windgym.systems.dfig_2mw.rotor_loops import Parts, RotorCircuit


class VectorControl(LoopLaw):
    """The rotor's current follows the grid's request, with the whole EMF fed forward.

    Attributes:
        delay: the seconds that it predicts the current and the flux ahead.
        aim: the seconds further that it looks for the feed-forward. At the converter's limit, a
            voltage that leads the EMF keeps the current lower.
    """

    delay: Scalar
    aim: Scalar

    def reference(self, circuit: RotorCircuit) -> Parts:
        return Parts(circuit.wanted)

    def loops(self, task: RideThrough, readings: Signals) -> Loops:
        circuit = RotorCircuit.read(task.plant, readings).after(self.delay)
        reference, tau = self.reference(circuit), task.plant.ws * self.aim
        ahead = circuit._replace(flux=circuit.flux.after(tau))
        return circuit.loops(reference, ahead.voltage_for(reference.after(tau)))


class OpposingCurrent(Tree):
    """A rotor current against the natural and the negative-sequence flux (Xiang et al., 2006).

    It lowers the voltage that the converter needs, and makes the natural flux decay. So it comes
    first, and the grid's request gets what is left. All values are in pu.

    Attributes:
        natural, negative: the current for each unit of those fluxes.
        most: the limit on the sum of their two amplitudes.
        total: the limit on that sum plus the request's amplitude.
    """

    natural: Scalar
    negative: Scalar
    most: Scalar
    total: Scalar

    def reference(self, circuit: RotorCircuit) -> Parts:
        negative = circuit.flux.negative * -self.negative
        natural = circuit.flux.natural * -self.natural
        needed = negative.length + natural.length
        share = self.most / jnp.maximum(needed, self.most)
        left = jnp.maximum(self.total - share * needed, 0.0)
        return Parts(_reactive_first(circuit, left), negative * share, natural * share)


class Demagnetising(VectorControl, OpposingCurrent):
    """Vector control whose reference opposes the stator's transient flux."""

    def reference(self, circuit: RotorCircuit) -> Parts:
        return OpposingCurrent.reference(self, circuit)


def _reactive_first(circuit: RotorCircuit, most: Scalar) -> SpaceVector:
    """Return the wanted current within an amplitude. Its reactive part lies along the flux."""
    along = circuit.flux.positive.direction
    wanted = circuit.wanted * along.conj
    reactive = jnp.clip(wanted.d, -most, most)
    left = SpaceVector(0.0, wanted.q).limited(safe_sqrt(most**2 - reactive**2))
    return SpaceVector(reactive, left.q) * along
