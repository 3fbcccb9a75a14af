"""Laws for the current reference of the boost converter (Martínez Guerrero, 2018).

Gains are those for the thesis's machine, and scale with the ratings of another.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp

from windgym.baselines.torque_laws import OptimalTorque
from windgym.control.feedback import PI, Algorithm, Loop
from windgym.control.law import Command, Law
from windgym.control.perturb_observe import Climb, PerturbObserve
from windgym.core.tree import Scalar, select
from windgym.physics.plant import Signals
from windgym.systems.boost.capture import BoostPowerCapture
from windgym.systems.boost.current_loops import OpenLoop, SwitchRelay

_GUARD_KNEE = 0.7  # of the top speed


def _damping_scale(task: BoostPowerCapture) -> Scalar:
    """Return the factor on a gain from speed to torque."""
    return task.power_scale / task.speed_scale**2


class SensorlessOptimalTorque(OptimalTorque):
    """The optimal torque at the speed that the bridge's voltage and current imply."""

    def act(self, task: Any, state: Scalar, readings: Signals) -> tuple[Scalar, Command]:
        Om = task.plant.speed_behind(readings["vm"], readings["im"])
        return super().act(task, state, readings | {"Om": Om})


class FilteredTipSpeedRatio(Law):
    """The optimal torque plus `kp` N m per rad/s over the best speed for the filtered wind.

    The filter's time constant is `lag` seconds.
    """

    kp: Scalar
    lag: Scalar

    def start(self, task: BoostPowerCapture, readings: Signals) -> Scalar:
        return readings["wind"]

    def act(
        self, task: BoostPowerCapture, state: Scalar, readings: Signals
    ) -> tuple[Scalar, Command]:
        period, Om = task.control_period, readings["Om"]
        wind = state + (readings["wind"] - state) * period / jnp.maximum(self.lag, period)
        gain = self.kp * _damping_scale(task)
        torque = task.optimal_torque(Om) + gain * (Om - task.speed_reference(wind))
        return wind, task.torque_command(torque, readings)


class ScaledPI(Algorithm):
    """PI from speed to torque, with gains that follow the machine's ratings."""

    kp: Scalar
    ki: Scalar

    def feedbacks(self, task: BoostPowerCapture, loops: Sequence[Loop], period: float) -> list[PI]:
        return [PI(self.kp * _damping_scale(task), self.ki * _damping_scale(task))]


class PerturbObserveCurrent(Law):
    """A PI loop from speed to current, whose reference climbs by `step` rad/s per `interval`.

    Power is averaged over the second half of each interval, when the rotor has settled. The
    integrator is clamped rather than held, so that it unwinds while the rotor is near a stall.
    """

    kp: Scalar
    ki: Scalar
    step: Scalar
    interval: Scalar

    def _climber(self, task: BoostPowerCapture) -> PerturbObserve:
        return PerturbObserve(self.step * task.speed_scale, self.interval, self.interval / 2)

    def start(self, task: BoostPowerCapture, readings: Signals) -> tuple[Climb, Scalar]:
        # The sample at t = 0 counts towards the first interval.
        return self._climber(task).start(readings["Om"])._replace(samples=0.0), readings["im"]

    def act(
        self, task: BoostPowerCapture, state: tuple[Climb, Scalar], readings: Signals
    ) -> tuple[tuple[Climb, Scalar], Command]:
        rotor, period, (climb, z) = task.rotor(readings), task.control_period, state
        climb = self._climber(task).update(climb, rotor.power, period, *rotor.speed_range)
        excess = (rotor.speed - climb.reference) * task.current_scale / task.speed_scale
        z = jnp.clip(z + self.ki * period * excess, 0.0, task.max_current)
        return (climb, z), (self.kp * excess + z,)


class Ascent(NamedTuple):
    iref: Scalar
    last_power: Scalar
    wait: Scalar
    """Control periods until the next move."""


class HillClimb(Law):
    """Raise the current by `step` A if power rose, else lower it [section 3.3.1, appendix B].

    It holds `initial` A for `pause` seconds, then moves every `interval` seconds, never below
    `least` A. A reference more than a step from the measured current is reset to that current.
    It has no memory of its direction, so over an unbiased loop it wanders far from the peak.
    """

    step: Scalar = 0.5
    interval: Scalar = 0.5
    initial: Scalar = 3.0
    pause: Scalar = 2.0
    least: Scalar = 1.0

    def start(self, task: BoostPowerCapture, readings: Signals) -> Ascent:
        wait = jnp.round(self.pause / task.control_period)
        return Ascent(self.initial * task.current_scale, last_power=0.0, wait=wait)

    def act(
        self, task: BoostPowerCapture, state: Ascent, readings: Signals
    ) -> tuple[Ascent, Command]:
        step, im, power = self.step * task.current_scale, readings["im"], task.rotor(readings).power
        iref = state.iref + step * jnp.sign(power - state.last_power)
        # Under an ideal loop the distance is exactly one step, and rounding must not decide.
        iref = jnp.where(jnp.abs(iref - im) > (1 + 1e-4) * step, im, iref)
        iref = jnp.clip(iref, self.least * task.current_scale, task.max_current)
        moved = Ascent(iref, power, wait=jnp.round(self.interval / task.control_period))
        state = select(state.wait <= 0, moved, state)
        return state._replace(wait=state.wait - 1), (state.iref,)


class LoadFollower(Law):
    """Draw what the load takes, whatever the wind [2-15]. It was derived for a stiff source."""

    def act(self, task: BoostPowerCapture, state: Any, readings: Signals) -> tuple[Any, Command]:
        return state, (readings["vo"] ** 2 / (task.plant.RL * jnp.maximum(readings["vm"], 1.0)),)


class GuardedLoadFollower(LoadFollower):
    """Draw what the load takes, as far as the rotor bears it.

    It draws no more than the optimal torque's current, which would stall the rotor. Near the top
    speed it rises to that current, and the battery takes the surplus.
    """

    def act(self, task: BoostPowerCapture, state: Any, readings: Signals) -> tuple[Any, Command]:
        state, (load,) = super().act(task, state, readings)
        most, speed = task.optimal_current(readings["Om"]), readings["Om"] / task.speed_range[1]
        least = most * jnp.clip((speed - _GUARD_KNEE) / (1 - _GUARD_KNEE), 0.0, 1.0)
        return state, (jnp.clip(load, least, most),)


class OverRelay(Law):
    """Mixed into a law, runs it over the thesis's relay on the switched model."""

    def retask(self, task: BoostPowerCapture) -> BoostPowerCapture:
        return task.over(SwitchRelay())


class RelayHillClimb(OverRelay, HillClimb):
    """The thesis's cascade.

    The reset to the measured current feeds the relay's bias back until the switching locks on a
    simple pattern, usually every other period. So the pair holds the input near half the bus
    voltage, which suits a wind of 10 m/s.
    """


class RelayOptimalTorque(OverRelay, OptimalTorque):
    """The optimal torque over the thesis's relay."""


class FixedDuty(Law):
    """No feedback at all: the battery holds the input voltage, and with it the speed."""

    duty: Scalar

    def retask(self, task: BoostPowerCapture) -> BoostPowerCapture:
        return task.over(OpenLoop(1 - (1 - self.duty) * task.voltage_scale / task.bus_scale))

    def act(self, task: BoostPowerCapture, state: Any, readings: Signals) -> tuple[Any, Command]:
        """The open loop ignores this command."""
        return state, (readings["iref"],)
