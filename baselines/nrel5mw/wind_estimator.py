"""Tip-speed-ratio tracking on the NREL 5 MW turbine without an anemometer."""

from windgym.baselines.nrel5mw.laws import Memory, TrackingPI
from windgym.baselines.torque_laws import EstimatedTipSpeedRatio, Estimating, SpeedLoop
from windgym.control.feedback import PI
from windgym.control.wind_observer import WindEstimate
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.systems.nrel5mw.task import TurbineControl


class WindEstimator(TrackingPI):
    """`EstimatedTipSpeedRatio` around the torque curve, with the 2009 pitch law.

    The observer knows the pitch, and keeps running at full load so that it is ready for a lull.
    """

    bandwidth: Scalar
    ratio: Scalar = 1.0

    def speed_loop(self, torque_scale: Scalar, speed_scale: Scalar) -> SpeedLoop:
        scale = torque_scale / speed_scale
        kp, ki = scale * self.torque_kp, scale * self.torque_ki
        return EstimatedTipSpeedRatio(PI(kp, ki), self.bandwidth, self.ratio)

    def start(self, task: TurbineControl, readings: Signals) -> Memory:
        memory = super().start(task, readings)
        wind = task.plant.balancing_wind(readings["wr"], readings["b"], readings["Qg_cmd"])
        return memory._replace(torque=(WindEstimate(readings["wg"], wind), memory.torque[1]))

    def waiting_torque(self, task: TurbineControl, z: Estimating, readings: Signals) -> Estimating:
        return z[0], self.resting_torque(task, readings)[1]

    def estimates(self, state: Memory) -> Signals:
        return {"wind_estimate": state.torque[0].wind}
