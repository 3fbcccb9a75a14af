"""What a task offers so that the shared torque laws for capturing power can run on it."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from windgym.control.law import Command
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals


class Rotor(NamedTuple):
    """The drive train as the readings show it, on the shaft that the generator brakes."""

    speed: Scalar
    """rad/s."""
    torque: Scalar
    """The generator's torque, in N m."""
    power: Scalar
    """The power that a hill climb should maximise, in W."""
    optimal_torque: Scalar
    """The torque that holds the best tip-speed ratio at this speed, in N m."""
    max_torque: Scalar
    """N m."""
    speed_range: tuple[Scalar, Scalar]
    """The speeds at which a law may aim, in rad/s."""


class Shaft(NamedTuple):
    """The nominal drive train at its measured speed, for implicit laws and the wind's estimate."""

    inertia: Scalar
    """kg m^2."""
    wind_torque: Callable[[Scalar], Scalar]
    """The torque that a wind of so many m/s gives, less any known friction, in N m."""


class TorqueTask(Protocol):
    @property
    def control_period(self) -> float: ...

    def rotor(self, readings: Signals) -> Rotor: ...

    def shaft(self, readings: Signals) -> Shaft: ...

    def speed_reference(self, wind: Scalar) -> Scalar:
        """Return the best speed for this wind, in rad/s."""

    def torque_command(self, torque: Scalar, readings: Signals) -> Command:
        """Return the command that asks for this generator torque."""
