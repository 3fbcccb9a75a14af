"""The design of `SecondOrder`: of its torque loop in partial load, and its pitch loop above."""

import abc
from collections.abc import Sequence

from windgym.baselines.nrel5mw.laws import (
    PITCHED,
    overspeed,
    pitch_schedule,
    speed_scale_of,
    torque_scale_of,
)
from windgym.control.design.algorithms import SuperTwistingGains
from windgym.control.design.sliding_modes import SlidingLoop, SlidingModes
from windgym.control.law import Command
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals, WindSpeed
from windgym.systems.nrel5mw.plant import NREL5MW, TurbineState
from windgym.systems.nrel5mw.task import TurbineControl
from windgym.tasks.task import Task

_REGION = 3.0  # rad/s of the reference turbine's generator


class RigidTurbine(SlidingModes, abc.ABC):
    """The shaft and tower are rigid, and the actuators have no lag."""

    options = {"model": "rigid"}

    def rates(
        self, plant: NREL5MW, x: TurbineState, command: Command, d: WindSpeed
    ) -> TurbineState:
        torque, pitch = command
        surplus = plant.loads(x.wg / plant.N, pitch, d.wind).Qa - plant.N * torque
        return type(x)(*[0.0] * len(x))._replace(wg=plant.N * surplus / plant.J)

    def limit(self, task: TurbineControl, command: Command, signals: Signals) -> Command:
        return Task.limit(task, command, signals)


class PartialLoad(RigidTurbine):
    def loops(self, task: TurbineControl) -> Sequence[SlidingLoop]:
        def excess(now: Signals) -> Scalar:
            return (now["wg"] - task.speed_reference(now["wind"])) / speed_scale_of(task.plant)

        gains = SuperTwistingGains("torque_k1", "torque_k2")
        fastest = task.plant.Qg_rate / torque_scale_of(task.plant)
        return [SlidingLoop("e", excess, "wg", _REGION, gains, fastest)]

    def command(self, task: TurbineControl, signals: Signals, outputs: Command) -> Command:
        scale = torque_scale_of(task.plant)
        return task.plant.scheduled_torque(signals["wg"]) + scale * outputs[0], signals["b_cmd"]

    def applies(self, task: TurbineControl, signals: Signals) -> Scalar:
        return signals["b_cmd"] < PITCHED


class FullLoad(RigidTurbine):
    def loops(self, task: TurbineControl) -> Sequence[SlidingLoop]:
        def excess(now: Signals) -> Scalar:
            return overspeed(task.plant, now["wg"])

        gains = SuperTwistingGains("pitch_k1", "pitch_k2")
        return [SlidingLoop("overspeed", excess, "wg", _REGION, gains, task.plant.b_rate)]

    def command(self, task: TurbineControl, signals: Signals, outputs: Command) -> Command:
        pitch = signals["b_cmd"] + pitch_schedule(signals) * outputs[0]
        return task.plant.rated_power_torque(signals["wg"]), pitch

    def applies(self, task: TurbineControl, signals: Signals) -> Scalar:
        return signals["b_cmd"] >= PITCHED


PARTIAL_LOAD, FULL_LOAD = PartialLoad(), FullLoad()
