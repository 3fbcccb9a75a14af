"""Laws for the modulation of the PMSG's grid converter (Alvarado Barrios, 2010, chapters 3, 4)."""

from dataclasses import field
from typing import Any

from windgym.control.law import Command, Law
from windgym.control.loops import LoopLaw, Loops
from windgym.control.parts import PART
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.physics.space_vector import SpaceVector
from windgym.systems.pmsg.converter import PMSGConverter
from windgym.systems.pmsg.grid_current import CurrentLaw, Terminals


class FeedForward(Law):
    """The voltage that the nominal filter needs for the reference, with no feedback."""

    def act(self, task: PMSGConverter, state: Any, readings: Signals) -> tuple[Any, Command]:
        eta = task.corrected(SpaceVector(), readings)
        return state, (eta.d, eta.q)


class AroundFeedForward(LoopLaw):
    """The task's loops, around the voltage for the reference and not for the measured current.

    The filter's own impedance then bounds the error. So a relay may be smaller than the worst
    disturbance, and chatter that much less.
    """

    def loops(self, task: PMSGConverter, readings: Signals) -> Loops:
        def command(d: Scalar, q: Scalar) -> Command:
            push = SpaceVector(d, q) * (task.plant.Lg * task.plant.scales.current)
            eta = task.corrected(push, readings)
            return eta.d, eta.q

        return task.loops(readings)._replace(command=command)


class ConverterLaw(Law):
    """A `CurrentLaw` that works from the readings."""

    algorithm: CurrentLaw = field(metadata=PART)

    def start(self, task: PMSGConverter, readings: Signals) -> Any:
        held = task.corrected(SpaceVector(readings["yd"], readings["yq"]), readings)
        return self.algorithm.start(task.plant, Terminals.of(readings, readings["P_ref"]), held)

    def act(self, task: PMSGConverter, state: Any, readings: Signals) -> tuple[Any, Command]:
        now = Terminals.of(readings, readings["P_ref"])
        return self.algorithm.step(task.plant, state, now, task.control_period)
