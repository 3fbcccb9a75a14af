"""The thesis's law for the switch of the boost converter (Martínez Guerrero, 2018, chapter 2)."""

from windgym.control.law import Command, Law
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.systems.boost.converter import BoostConverter
from windgym.systems.boost.current_loops import SwitchRelay


class Switching(Law):
    """A relay on the switch itself [2-19]; see `SwitchRelay` for the gains."""

    ki: Scalar = 0.0
    max_shift: Scalar = 0.0
    prediction: Scalar = 0.0

    def start(self, task: BoostConverter, readings: Signals) -> Scalar:
        return 0.0

    def act(self, task: BoostConverter, state: Scalar, readings: Signals) -> tuple[Scalar, Command]:
        relay = SwitchRelay(self.ki, self.max_shift, self.prediction)
        z, U = relay.step(task.plant, state, readings["s"], readings, task.control_period)
        return z, (U,)
