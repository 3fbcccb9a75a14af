"""The designs of super-twisting on the PMSG's grid current and on its speed."""

from collections.abc import Sequence
from typing import Any

from windgym.baselines.torque_design import SpeedByTorque
from windgym.control.design.algorithms import SuperTwistingGains
from windgym.control.design.sliding_modes import SlidingLoop, SlidingModes
from windgym.control.law import Command
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.systems.pmsg.converter import PMSGConverter
from windgym.systems.pmsg.plant import PMSG


class GridCurrent(SlidingModes):
    """Both axes share their gains. Within 5 A on the thesis's machine."""

    def loops(self, task: PMSGConverter) -> Sequence[SlidingLoop]:
        def loop(name: str, state: str) -> SlidingLoop:
            scale = task.plant.scales.current
            return SlidingLoop(
                name, lambda now: now[name] / scale, state, 5.0, SuperTwistingGains()
            )

        return [loop("err_d", "id"), loop("err_q", "iq")]

    def command(self, task: PMSGConverter, signals: Signals, outputs: Command) -> Command:
        return task.loops(signals).command(*outputs)

    def applies(self, task: PMSGConverter, signals: Signals) -> Scalar:
        """Under the thesis's speed loop, the reference hangs on integrators that are no state."""
        return signals["speed_loop"] == 0


class Speed(SpeedByTorque):
    """The shaft is taken to be rigid."""

    speed = "wr"

    def rates(self, plant: PMSG, x: Any, command: Command, d: Any) -> Any:
        surplus = plant.wind_torque(x.wr, d.wind) - 2 * plant.B * x.wr - command[0]
        return type(x)(*[0.0] * len(x))._replace(wr=surplus / (plant.Jt + plant.Jr))


GRID_CURRENT, SPEED = GridCurrent(), Speed()
