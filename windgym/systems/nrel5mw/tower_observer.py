"""The tower top's motion, from what a turbine measures: an accelerometer and the blades' roots."""

from typing import NamedTuple

from windgym.core.tree import Scalar
from windgym.systems.nrel5mw.plant import NREL5MW

_FITTED_ON = NREL5MW()
# The top's static deflection, fitted in OpenFAST: m per N m of the root moments, and m.
_COMPLIANCE, _UNLOADED = 1.19e-8, 0.031
# Below 0.5 rad/s the observer follows that deflection, and above it the accelerometer.
_POSITION_GAIN, _VELOCITY_GAIN = 0.7, 0.25


class TowerEstimate(NamedTuple):
    """In m and m/s. `root_moment` is the sum over the blades in N m, and `ax` is in m/s^2."""

    x: Scalar
    vx: Scalar

    @classmethod
    def at_rest(cls, plant: NREL5MW, root_moment: Scalar) -> "TowerEstimate":
        softness = _FITTED_ON.kt * _FITTED_ON.R / (plant.kt * plant.R)
        return cls(_COMPLIANCE * softness * root_moment + _UNLOADED, 0.0)

    def after(
        self, seconds: Scalar, plant: NREL5MW, root_moment: Scalar, ax: Scalar
    ) -> "TowerEstimate":
        error = self.at_rest(plant, root_moment).x - self.x
        vx = self.vx + seconds * (ax + _VELOCITY_GAIN * error)
        return TowerEstimate(self.x + seconds * (vx + _POSITION_GAIN * error), vx)
