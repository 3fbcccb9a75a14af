"""Laws that capture power through the generator's torque, for any `TorqueTask`."""

from typing import Any

from windgym.control.feedback import Loop
from windgym.control.law import Command, Law
from windgym.control.loops import Integrators, LoopLaw, Loops
from windgym.control.perturb_observe import Climb, PerturbObserve
from windgym.control.wind_observer import WindEstimate, WindObserver
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.tasks.torque_control import Rotor, TorqueTask


class OptimalTorque(Law):
    """`factor` times k_opt speed^2. It needs no anemometer."""

    factor: Scalar = 1.0

    def act(self, task: TorqueTask, state: Scalar, readings: Signals) -> tuple[Scalar, Command]:
        torque = self.factor * task.rotor(readings).optimal_torque
        return state, task.torque_command(torque, readings)


class SpeedLoop(LoopLaw):
    """Any algorithm on the speed's excess over its reference, around the optimal torque."""

    def feed_forward(self, rotor: Rotor) -> Scalar:
        return rotor.optimal_torque

    def loops(self, task: TorqueTask, readings: Signals) -> Loops:
        return self.towards(task.speed_reference(readings["wind"]), task, readings)

    def towards(self, reference: Scalar, task: TorqueTask, readings: Signals) -> Loops:
        """Return the loop that steers towards `reference`, in rad/s."""
        rotor = task.rotor(readings)
        feed_forward = self.feed_forward(rotor)
        loop = Loop(
            error=rotor.speed - reference,
            input_gain=1.0,
            inertia=task.shaft(readings).inertia,
            feed_forward=feed_forward,
            low=0.0,
            high=rotor.max_torque,
        )
        return Loops(
            [loop],
            command=lambda torque: task.torque_command(torque, readings),
            start=lambda: (rotor.torque - feed_forward,),
        )


class TipSpeedRatio(SpeedLoop):
    """The same with no feed-forward: the integrator carries the whole torque."""

    def feed_forward(self, rotor: Rotor) -> Scalar:
        return 0.0


Estimating = tuple[WindEstimate, Integrators]


class EstimatedTipSpeedRatio(SpeedLoop):
    """The reference is the speed that the estimated wind calls for.

    `ratio` multiplies that wind, which makes up for the losses that the estimate misses.
    """

    bandwidth: Scalar
    ratio: Scalar = 1.0

    def start(self, task: Any, readings: Signals) -> Estimating:
        # It first takes the rotor to run at its best tip-speed ratio.
        speed, middle = task.rotor(readings).speed, sum(task.wind_range) / 2
        estimate = WindEstimate(speed, middle * speed / task.speed_reference(middle))
        return estimate, self.take_over(task, self.towards(speed, task, readings))

    def act(
        self, task: TorqueTask, state: Estimating, readings: Signals
    ) -> tuple[Estimating, Command]:
        (estimate, z), rotor, shaft = state, task.rotor(readings), task.shaft(readings)
        estimate = WindObserver(self.bandwidth).update(
            estimate,
            rotor.speed,
            shaft.wind_torque,
            rotor.torque,
            shaft.inertia,
            task.control_period,
        )
        reference = task.speed_reference(self.ratio * estimate.wind)
        z, command = self.close(task, self.towards(reference, task, readings), z)
        return (estimate, z), command

    def estimates(self, state: Estimating) -> Signals:
        return {"wind_estimate": state[0].wind}


Climbing = tuple[Climb, Integrators]


class PerturbObserveSpeed(TipSpeedRatio):
    """The reference climbs by `step` rad/s every `interval` seconds."""

    step: Scalar
    interval: Scalar

    @property
    def _climber(self) -> PerturbObserve:
        return PerturbObserve(self.step, self.interval, window=self.interval)

    def start(self, task: TorqueTask, readings: Signals) -> Climbing:
        speed = task.rotor(readings).speed
        return self._climber.start(speed), self.take_over(task, self.towards(speed, task, readings))

    def act(self, task: TorqueTask, state: Climbing, readings: Signals) -> tuple[Climbing, Command]:
        rotor, (climb, z) = task.rotor(readings), state
        climb = self._climber.update(climb, rotor.power, task.control_period, *rotor.speed_range)
        z, command = self.close(task, self.towards(climb.reference, task, readings), z)
        return (climb, z), command
