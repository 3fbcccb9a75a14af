"""The designs of super-twisting on the DFIG (Evangelista, 2012, 7.3)."""

from collections.abc import Sequence

from windgym.baselines.torque_design import SpeedByTorque
from windgym.control.design.algorithms import SuperTwistingGains
from windgym.control.design.sliding_modes import SlidingLoop, SlidingModes
from windgym.control.law import Command
from windgym.physics.plant import Signals, WindSpeed
from windgym.systems.dfig.converter import DFIGConverter
from windgym.systems.dfig.plant import DFIG, State
from windgym.systems.dfig.vector_control import equivalent_control


class RotorVoltages(SlidingModes):
    """Around the equivalent control, within 40 N m and 500 var: the thesis's 1 kvar is twice s2."""

    options = {"model": "reduced"}

    def loops(self, task: DFIGConverter) -> Sequence[SlidingLoop]:
        if task.plant.model != "reduced":
            raise ValueError('This design holds the stator flux still; use model="reduced".')
        torque, reactive = (SuperTwistingGains(f"beta{i}", f"alpha{i}") for i in (1, 2))
        return [
            SlidingLoop("s1", lambda now: now["s1"], "iqr", 40 * task.torque_scale, torque),
            SlidingLoop("s2", lambda now: -now["s2"], "idr", 500 * task.power_scale, reactive),
        ]

    def command(self, task: DFIGConverter, signals: Signals, outputs: Command) -> Command:
        bias = equivalent_control(task.plant, signals | {"dQ": signals["dQ_ref/dt"]})
        return bias.vdr + outputs[1], bias.vqr + outputs[0]


class Speed(SpeedByTorque):
    speed = "Om"

    def rates(self, plant: DFIG, x: State, command: Command, d: WindSpeed) -> State:
        reactive, torque = command
        return plant.rates(*plant.trim(x.Om, torque, reactive), d)


ROTOR_VOLTAGES, SPEED = RotorVoltages(), Speed()
