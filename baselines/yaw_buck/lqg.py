"""Linear-quadratic-Gaussian control of the buck converter's output."""

from typing import NamedTuple

from windgym.control.law import Command, Law
from windgym.control.lqg import Lqg, LqgState, Weights
from windgym.core.tree import Scalar
from windgym.physics.linear import LinearModel, jacobians
from windgym.physics.plant import Signals
from windgym.systems.yaw_buck.base_task import THESIS_MACHINE, per_link_volt
from windgym.systems.yaw_buck.converter import YawBuckConverter
from windgym.systems.yaw_buck.plant import Drive, Inflow, TurbineState

_DUTY = 0.4  # in rated wind it gives about the rated output
_BUCK = slice(TurbineState._fields.index("i_L"), TurbineState._fields.index("i_L") + 1)
_ERROR = 0.1  # V on the thesis's machine; only the other sizes' ratios to it matter


class Regulator(NamedTuple):
    design: Lqg
    v_dc: Scalar
    """The link voltage at which it was designed, in V."""
    state: LqgState


class VoltageLqg(Law):
    """LQG with integral action on the output's error, around the ideal buck's duty.

    The model is the averaged plant, linearised in rated wind. Dividing by the measured link voltage
    cuts the buck off from all that feeds it, so only the buck's current is kept as a state.

    Attributes:
        integral_time, change, drift, delay: as in `Weights`, for the duty.
        shock: how far the output is pushed in a period, in V on the thesis's machine.
    """

    integral_time: Scalar
    change: Scalar
    drift: Scalar
    shock: Scalar
    delay: Scalar = 0.0

    def start(self, task: YawBuckConverter, readings: Signals) -> Regulator:
        plant, inflow = task.plant.replace(model="averaged"), Inflow(task.plant.v_n)
        x, volts = plant.trim(_DUTY, inflow), plant.V_ref / THESIS_MACHINE.V_ref
        A, B, C, D = jacobians(plant, x, Drive(_DUTY, 0.0), inflow, inputs=["d"], outputs=["v_o"])
        weights = Weights(
            states=[_ERROR * volts / plant.R_L],
            errors=[_ERROR * volts],
            integral_times=[self.integral_time],
            changes=[self.change],
            sensors=[task.noise_levels["v_o"]],
            drifts=[self.drift],
            shocks=[self.shock * volts / plant.R_L],
            delay=self.delay,
        )
        buck = LinearModel(A[_BUCK, _BUCK], B[_BUCK], C[:, _BUCK], D)
        design = Lqg.design(buck, weights, task.control_period)
        return Regulator(design, x.v_dc, design.start([0.0]))

    def act(
        self, task: YawBuckConverter, state: Regulator, readings: Signals
    ) -> tuple[Regulator, Command]:
        ideal, scale = (per_link_volt(volts, readings) for volts in (readings["V_ref"], state.v_dc))
        low, high = -ideal / scale, (1 - ideal) / scale
        after, (correction,) = state.design.step(state.state, [-readings["e"]], [low], [high])
        return state._replace(state=after), (ideal + scale * correction,)
