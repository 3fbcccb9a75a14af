"""Laws for the modulation of the PMSG's grid converter (Alvarado Barrios, 2010, chapters 3, 4)."""

import abc
from typing import Any

from windgym.control.feedback import (
    PI,
    BoundaryLayer,
    ImplicitRelay,
    ImplicitSuperTwisting,
    Relay,
    SuperTwisting,
)
from windgym.control.law import Command, Law
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.physics.space_vector import SpaceVector
from windgym.systems.pmsg.converter import PMSGConverter
from windgym.systems.pmsg.grid_current import (
    CurrentLaw,
    Decoupled,
    Linearising,
    Proportional,
    Stationary,
    Terminals,
)
from windgym.systems.pmsg.passive_control import Passive, PassivityState
from windgym.systems.pmsg.sequence_control import SequenceControl


class FeedForward(Law):
    """The voltage that the nominal filter needs for the reference, with no feedback."""

    def act(self, task: PMSGConverter, state: Any, readings: Signals) -> tuple[Any, Command]:
        eta = task.corrected(SpaceVector(), readings)
        return state, (eta.d, eta.q)


class ConverterLaw(Law, abc.ABC):
    """A `CurrentLaw` that works from the readings."""

    @property
    @abc.abstractmethod
    def control(self) -> CurrentLaw: ...

    def sampled(self, period: float) -> CurrentLaw:
        """Return the control, for a law that needs to know the period."""
        return self.control

    def start(self, task: PMSGConverter, readings: Signals) -> Any:
        i = SpaceVector(readings["id"], readings["iq"])
        return self.control.start(task.plant, i, _held(task, readings))

    def act(self, task: PMSGConverter, state: Any, readings: Signals) -> tuple[Any, Command]:
        now, period = Terminals.of(readings, readings["P_ref"]), task.control_period
        return self.sampled(period).step(task.plant, state, now, period)


class CurrentPI(ConverterLaw):
    """PI control in the grid's frame, with `kp` in 1/s and `ki` in 1/s^2."""

    kp: Scalar
    ki: Scalar

    @property
    def control(self) -> CurrentLaw:
        return Decoupled(PI(self.kp, self.ki))


class FirstOrderCurrent(ConverterLaw):
    """A relay of `gain` A/s on each axis."""

    gain: Scalar

    @property
    def control(self) -> CurrentLaw:
        return Decoupled(Relay(self.gain))


class SuperTwistingCurrent(ConverterLaw):
    """Super-twisting on each axis; its output is in A/s."""

    k1: Scalar
    k2: Scalar

    @property
    def control(self) -> CurrentLaw:
        return Decoupled(SuperTwisting(self.k1, self.k2))


class ImplicitFirstOrderCurrent(FirstOrderCurrent):
    """`caution` multiplies the input gain that it assumes; see `ImplicitRelay`."""

    caution: Scalar = 1.0

    def sampled(self, period: float) -> CurrentLaw:
        return Decoupled(ImplicitRelay(self.gain, self.caution, period))


class ImplicitSuperTwistingCurrent(SuperTwistingCurrent):
    """`caution` multiplies the input gain that it assumes; see `ImplicitSuperTwisting`."""

    caution: Scalar = 1.0

    def sampled(self, period: float) -> CurrentLaw:
        return Decoupled(ImplicitSuperTwisting(self.k1, self.k2, self.caution, period))


class BoundaryLayerCurrent(ConverterLaw):
    """Up to `gain` A/s on each axis, within a layer of `width` A; see `BoundaryLayer`."""

    gain: Scalar
    width: Scalar
    slope: Scalar

    @property
    def control(self) -> CurrentLaw:
        return Decoupled(BoundaryLayer(self.gain, self.width, self.slope))


class PassiveCurrent(ConverterLaw):
    """Damping injection around a planned current; see `Passive`."""

    damping: Scalar
    rate: Scalar
    rise: Scalar

    @property
    def control(self) -> Passive:
        return Passive(self.damping, self.rate, self.rise)

    def start(self, task: PMSGConverter, readings: Signals) -> PassivityState:
        now = Terminals.of(readings, readings["P_ref"])
        return self.control.taking_over(task.plant, now, _held(task, readings))


class StationaryPI(ConverterLaw):
    """PI control in the stationary frame [3.11], with `kp` in 1/A and `ki` in 1/(A s)."""

    kp: Scalar
    ki: Scalar

    @property
    def control(self) -> CurrentLaw:
        return Stationary(PI(self.kp, self.ki))


class LinearisingPI(ConverterLaw):
    """The same with the filter cancelled [3.19, 3.21], with `kp` in 1/s and `ki` in 1/s^2."""

    kp: Scalar
    ki: Scalar

    @property
    def control(self) -> CurrentLaw:
        return Linearising(PI(self.kp, self.ki))


class ProportionalCurrent(ConverterLaw):
    """A `gain` in 1/s, plus the slope of the reference [3.24, 3.38]."""

    gain: Scalar

    @property
    def control(self) -> CurrentLaw:
        return Proportional(self.gain)


class SequenceCurrent(ConverterLaw):
    """Control of both sequences; see `SequenceControl`."""

    gain: Scalar
    unbalance: Scalar

    @property
    def control(self) -> CurrentLaw:
        return SequenceControl(self.gain, self.unbalance)


def _held(task: PMSGConverter, readings: Signals) -> SpaceVector:
    """Return the last modulation."""
    return task.corrected(SpaceVector(readings["yd"], readings["yq"]), readings)
