"""The passivity test of Orozco Galaviz (2020), 4.2, and the designs of super-twisting."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from windgym.control.design.algorithms import SuperTwistingGains
from windgym.control.design.method import Condition, Gains
from windgym.control.design.passivity import PassivityTest
from windgym.control.design.sliding_modes import SlidingLoop, SlidingModes
from windgym.control.duty_law import as_duty
from windgym.control.law import Command
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.systems.yaw_buck.base_task import YawBuckTask
from windgym.systems.yaw_buck.capture import YawBuckPowerCapture
from windgym.systems.yaw_buck.plant import Drive, Inflow, TurbineState, YawBuck


class BuckWithOneJunction(PassivityTest):
    """The buck with `OneJunction`. The link's voltage and the reference are its sources [4.7]."""

    states = ("i_L",)
    damping = "R3"
    input_is_supply = True
    notes = (
        "The thesis's own condition [4.17] comes from a matrix whose resistances are inverted. "
        "Gains that fail only that one still dissipate energy; they cost an offset of R3 d. "
        "As in the thesis, the power that the duty draws from the link counts as supplied.",
    )

    def __init__(self, options: Mapping[str, Any], *, inner: bool) -> None:
        self.options, self.inner = options, inner

    def rate(self, task: YawBuckTask, gains: Gains, z: Scalar, signals: Signals) -> Scalar:
        error = (signals["V_ref"] - signals["v_o"]) / task.link_scale
        return (error - gains["R3"] * z) / gains["I2"]

    def stored_energy(self, gains: Gains, z: Scalar) -> Scalar:
        return gains["I2"] * z**2 / 2

    def state(self, signals: Signals) -> Scalar:
        return signals["d"]

    def input(self, z: Scalar, signals: Signals) -> Drive:
        return Drive(z, signals["yaw_rate"])

    def further_conditions(self, gains: Gains, plants: YawBuck) -> list[Condition]:
        text = "passive by the thesis: 4 R_L > R3 [4.17]"
        return [Condition(text, 4 * float(np.min(plants.R_L)), gains["R3"])]


class OutputVoltage(SlidingModes):
    """The algorithm gives all of the duty, within 2 V of a reference model that has settled."""

    def loops(self, task: Any) -> Sequence[SlidingLoop]:
        def error(now: Signals) -> Scalar:
            return (now["V_ref"] - now["v_o"]) / task.link_scale

        return [SlidingLoop("e", error, "i_L", 2.0, SuperTwistingGains())]

    def command(self, task: Any, signals: Signals, outputs: Command) -> Command:
        return signals["d"] + outputs[0], signals["yaw_rate"]

    def limit(self, task: Any, command: Command, signals: Signals) -> Command:
        return as_duty(command[0]), command[1]


class LinkVoltage(OutputVoltage):
    """The inner loop, within 2 V of the task's ratio. Both currents are taken to settle at once."""

    inner = True

    def loops(self, task: YawBuckPowerCapture) -> Sequence[SlidingLoop]:
        if task.plant.switched:
            raise ValueError('This design averages the bridge; use model="overlap".')

        def error(now: Signals) -> Scalar:
            return task.error(now, task.ratio_voltage(now)) / task.link_scale

        return [SlidingLoop("e", error, "v_dc", 2.0, SuperTwistingGains())]

    def rates(self, plant: YawBuck, x: TurbineState, command: Command, d: Inflow) -> TurbineState:
        ke, kx = plant.generator

        def behind(resistance: Scalar) -> Scalar:
            return (ke * x.w_g - x.v_dc) / (resistance + kx * x.w_g)

        i_g = behind(plant.settled_resistance(x.w_g, behind))
        i_L = command[0] * x.v_dc / (plant.R_1 + plant.R_L)
        return plant.rates(x._replace(i_g=i_g, i_L=i_L), Drive(*command), d)


# The thesis tests its rated load, which `random` on the converter's id doubles.
PASSIVITY = BuckWithOneJunction({"scenario": "s2", "model": "averaged"}, inner=False)
INNER_PASSIVITY = BuckWithOneJunction({}, inner=True)
OUTPUT_VOLTAGE, LINK_VOLTAGE = OutputVoltage(), LinkVoltage()
