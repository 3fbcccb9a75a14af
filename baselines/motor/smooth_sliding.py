"""Drives whose current loop is a sliding mode that does not chatter."""

import abc

from windgym.baselines.motor.converter import DriveLaw, DriveState, RelayDrive
from windgym.baselines.motor.speed import IntegralSliding
from windgym.control.feedback import (
    BoundaryLayer,
    Feedback,
    ImplicitRelay,
    ImplicitSuperTwisting,
    SuperTwisting,
)
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.systems.motor.base_task import MotorTask
from windgym.systems.motor.cascade import super_twisting_loop, switch_position
from windgym.systems.motor.observers.flux import FluxEstimate
from windgym.systems.motor.plant import SinglePhaseMotor, Supply
from windgym.systems.motor.windings import Windings


class SmoothSlidingDrive(DriveLaw, abc.ABC):
    """vs = feed_forward v_hold + the loop's output on the main current's error.

    v_hold would keep that current as it is on the nominal model. The action "correction" gives
    agents the same feed-forward.
    """

    feed_forward: Scalar

    def sampled_loop(self, task: MotorTask) -> Feedback:
        """Return the current loop, for a law that needs to know the period."""
        return self.current_loop(task.plant)

    def start(self, task: MotorTask, readings: Signals) -> DriveState:
        return super().start(task, readings)._replace(integral=0.0)

    def regulate(
        self, task: MotorTask, integral: Scalar, errors: Windings, observed: FluxEstimate
    ) -> tuple[Scalar, Supply]:
        motor, sample = task.plant, observed.sample
        holding = motor.holding_voltage(observed.flux, sample.current, sample.w).a
        integral, vs = self.sampled_loop(task).step(
            integral,
            -errors.a,
            task.control_period,
            low=-motor.v0,
            high=motor.v0,
            bias=self.feed_forward * holding,
        )
        return integral, Supply(vs, switch_position(errors, sample))


class ImplicitRelayDrive(SmoothSlidingDrive, RelayDrive):
    """Block control over the relay, discretised implicitly.

    `caution` multiplies the input gain that it assumes, which is one over the leakage.
    """

    caution: Scalar = 1.0

    def sampled_loop(self, task: MotorTask) -> Feedback:
        motor = task.plant
        return ImplicitRelay(motor.v0, self.caution / motor.leakage.a, task.control_period)


class ImplicitSuperTwistingDrive(SmoothSlidingDrive, IntegralSliding):
    """Chapter 7's outer law over super-twisting without al3, discretised implicitly.

    `caution` is as in `ImplicitRelayDrive`.
    """

    al1: Scalar
    al2: Scalar
    caution: Scalar = 1.0

    def current_loop(self, motor: SinglePhaseMotor) -> SuperTwisting:
        return super_twisting_loop(motor, self.al1, self.al2, al3=0.0)

    def sampled_loop(self, task: MotorTask) -> Feedback:
        explicit, b = self.current_loop(task.plant), self.caution / task.plant.leakage.a
        return ImplicitSuperTwisting(explicit.k1, explicit.k2, b, task.control_period)


class BoundaryLayerDrive(SmoothSlidingDrive, IntegralSliding):
    """Chapter 7's outer law over a boundary layer around an integral surface of the current.

    Attributes:
        gain: the largest correction, as a share of v0.
        width: of the layer, in A on the thesis's motor.
        slope: the rate at which the error decays on the surface, in 1/s.
    """

    gain: Scalar
    width: Scalar
    slope: Scalar

    def current_loop(self, motor: SinglePhaseMotor) -> Feedback:
        return BoundaryLayer(self.gain * motor.v0, self.width * motor.current_scale, self.slope)
