"""The rotor's circuit as a current controller sees it, in per unit.

Time is the grid's angle `tau`, in rad. With the stator's flux `psi` and the slip `s`,

    vr = R ir + (d/dtau + j s) (X ir + k psi)
"""

from typing import NamedTuple

from windgym.control.feedback import Loop
from windgym.control.law import Command
from windgym.control.loops import Loops
from windgym.control.sequence_observer import Sequences
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.physics.space_vector import QUARTER_TURN, SpaceVector
from windgym.systems.dfig_2mw.estimator import forced_flux, vector
from windgym.systems.dfig_2mw.plant import DFIG2MW


class Parts(NamedTuple):
    """A flux or a current as three vectors, which turn at 0, -2 and -1 times the grid's speed."""

    positive: SpaceVector
    negative: SpaceVector = SpaceVector()
    natural: SpaceVector = SpaceVector()

    @property
    def total(self) -> SpaceVector:
        return self.positive + self.negative + self.natural

    def after(self, tau: Scalar) -> "Parts":
        turn = SpaceVector.turned(-tau)
        return Parts(self.positive, self.negative * (turn * turn), self.natural * turn)

    def rate(self, slip: Scalar) -> SpaceVector:
        """Return d/dtau of the total, as the rotor feels it."""
        return QUARTER_TURN * (self.total.scaled(slip) - self.negative * 2.0 - self.natural)


class RotorCircuit(NamedTuple):
    """The nominal machine and the readings of one instant.

    Attributes:
        wanted: the rotor current that meets the grid's request.
        last: the last voltage that was asked for, and `largest` the converter's limit.
    """

    plant: DFIG2MW
    slip: Scalar
    flux: Parts
    current: SpaceVector
    wanted: SpaceVector
    last: SpaceVector
    largest: Scalar

    @classmethod
    def read(cls, plant: DFIG2MW, readings: Signals) -> "RotorCircuit":
        def flux_of(voltage: Sequences, current: SpaceVector) -> SpaceVector:
            return forced_flux(plant, voltage, current).scaled(plant.ws / plant.Vs)

        error, nothing = vector(readings, "error_?"), SpaceVector()
        stator = vector(readings, "request_?") - error
        flux = Parts(
            flux_of(Sequences(vector(readings, "positive_?"), nothing), stator),
            flux_of(Sequences(nothing, vector(readings, "negative_?")), nothing),
            vector(readings, "natural_?") * (plant.ws / plant.Vs),
        )
        # From the stator's own error, so that an error in M leaves no offset.
        current, Xm = vector(readings, "i?r") / plant.In, plant.ws * plant.M / plant.impedance_base
        missing = error * (plant.Ls / (plant.M * plant.In)) + (flux.negative + flux.natural) / Xm
        return cls(
            plant,
            plant.slip(readings["Om"]),
            flux,
            current,
            wanted=current - missing,
            last=vector(readings, "last_?") / plant.Vs,
            largest=plant.largest_voltage(readings["Vdc"]) / plant.Vs,
        )

    @property
    def R(self) -> Scalar:
        return self.plant.Rr / self.plant.impedance_base

    @property
    def X(self) -> Scalar:
        return self.plant.ws * self.plant.Lsig / self.plant.impedance_base

    @property
    def k(self) -> Scalar:
        return self.plant.M / self.plant.Ls

    def voltage_for(self, current: Parts) -> SpaceVector:
        """Return the voltage that keeps such a current flowing."""
        linked = current.rate(self.slip).scaled(self.X) + self.flux.rate(self.slip).scaled(self.k)
        return current.total.scaled(self.R) + linked

    def after(self, seconds: Scalar) -> "RotorCircuit":
        """Return the circuit a delay later, during which the last voltage acts."""
        tau = self.plant.ws * seconds
        halfway = self._replace(flux=self.flux.after(tau / 2))
        drive = self.last.limited(self.largest) - halfway.voltage_for(Parts(self.current))
        return self._replace(
            flux=self.flux.after(tau), current=self.current + drive * (tau / self.X)
        )

    def command(self, voltage: SpaceVector) -> Command:
        """Return a voltage as the task's command, in V."""
        return voltage.d * self.plant.Vs, voltage.q * self.plant.Vs

    def loops(self, reference: Parts, feed_forward: SpaceVector) -> Loops:
        """Return the loops of the rotor's current on both axes, within the converter's circle."""
        error, gain = reference.total - self.current, self.plant.ws / self.X

        def within_limit(voltage: SpaceVector) -> tuple[Command, Scalar]:
            return self.command(voltage.limited(self.largest)), voltage.length > self.largest

        return Loops(
            [Loop(error.d, gain, 1.0, feed_forward.d), Loop(error.q, gain, 1.0, feed_forward.q)],
            command=SpaceVector,  # type: ignore[arg-type]
            shared_limit=within_limit,
        )
