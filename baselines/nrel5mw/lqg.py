"""Gain-scheduled LQG control of the NREL 5 MW turbine's pitch."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from windgym.baselines.nrel5mw.laws import FullRange, Memory
from windgym.control.lqg import Lqg, LqgState, Weights
from windgym.core.tree import Scalar
from windgym.physics.linear import LinearModel, jacobians
from windgym.physics.plant import Signals
from windgym.systems.nrel5mw.plant import FEATHER, NREL5MW, TorqueAndPitch
from windgym.systems.nrel5mw.task import TurbineControl

# As multiples of the rated wind. Nearer to it, the pitch has next to no hold on the torque.
_DESIGN_WINDS = (1.05, 1.2, 1.5, 2.1)
_GUST_SECONDS = 10.0  # the time constant with which the model expects a gust to fade
_OUTPUTS = ("wr", "vx")


class Schedule(NamedTuple):
    """Designs, stacked along a first axis, and the rising steady pitches for which they hold."""

    pitches: Array
    designs: Lqg

    def at(self, pitch: Scalar) -> Lqg:
        """Return the blend of the two nearest designs, or the one at the end."""
        passed = jnp.clip((pitch - self.pitches[:-1]) / jnp.diff(self.pitches), 0, 1)
        shares = -jnp.diff(jnp.hstack([1, passed, 0]))

        def blend(stack: Array) -> Scalar:
            return sum(share * part for share, part in zip(shares, stack, strict=True))

        return Lqg(*map(blend, self.designs))


class ScheduledLqg(FullRange):
    """The 2009 torque curve, and an LQG pitch loop that holds the speed and damps the tower.

    It is designed on the nominal plant's linearisation at four winds, with every state but the
    azimuth, and scheduled on the pitch. It reads the rotor's speed and the tower's velocity, and
    estimates the gusts. `corner` filters only the speed from which the torque follows.

    Attributes:
        speed_error, sway, pitch_rate: what the regulator takes to be equally costly: a share of
            the rated speed, a velocity of the reference turbine's tower in m/s, and rad/s.
        integral_time: the seconds for which that speed error may last.
        gusts, drift: how far the wind, in m/s, and the pitch that it needs, in rad, wander in 1 s.
        sway_noise: the error, in m/s, that the filter expects of the tower's velocity. It also
            stands for the forces that the model lacks.
        delay: the share of a period by which it expects a command to be late.
    """

    speed_error: Scalar
    sway: Scalar
    pitch_rate: Scalar
    integral_time: Scalar
    gusts: Scalar
    drift: Scalar
    sway_noise: Scalar
    delay: Scalar = 0.0

    def schedule(self, task: TurbineControl) -> Schedule:
        """Return the designs for this task's nominal plant."""
        winds = task.plant.rated_wind * jnp.array(_DESIGN_WINDS)
        return Schedule(*jax.vmap(functools.partial(self._design, task))(winds))

    def start(self, task: TurbineControl, readings: Signals) -> Memory:
        schedule, pitch = self.schedule(task), readings["b_cmd"]
        return Memory(readings["wg"], pitch=(schedule, schedule.at(pitch).start([pitch])))

    def pitch(
        self, task: TurbineControl, z: tuple[Schedule, LqgState], readings: Signals
    ) -> tuple[tuple[Schedule, LqgState], Scalar]:
        (schedule, state), held = z, readings["b_cmd"]
        low, high = (task.limit((0.0, end), readings)[1:] for end in (0.0, FEATHER))
        # What the integral gathered in a lull must not delay the answer to the next gust.
        state = state._replace(u=jnp.array([held]), integrals=state.integrals * (held > 0))
        errors = readings["wr"] - task.plant.wr_rated, readings["vx"]
        state, (pitch,) = schedule.at(held).step(state, errors, low, high)
        return (schedule, state), pitch

    def _design(self, task: TurbineControl, wind: Scalar) -> tuple[Scalar, Lqg]:
        plant, period, sway = task.plant, task.control_period, task.sway_scale
        x, u = plant.trim(wind)
        # The nodding force is 0 in an even wind, so the tower's force gives its size.
        steady = [plant.kt * x.x if name == "Fn" else value for name, value in _steady(x).items()]
        weights = Weights(
            states=[*(0.01 * jnp.where(value == 0, 1.0, value) for value in steady), 1.0],
            errors=[self.speed_error * plant.wr_rated, self.sway * sway],
            integral_times=[self.integral_time],
            changes=[self.pitch_rate * period],
            sensors=[task.sensor_noise["wr"], self.sway_noise * sway],
            drifts=[self.drift * period**0.5],
            shocks=[*(0.0 for _ in steady), self.gusts * period**0.5],
            delay=self.delay,
        )
        return u.b_set, Lqg.design(_full_load_model(plant, x, u, wind), weights, period)


def _steady(x: Any) -> Signals:
    """Return the states but for the azimuth, which is the last and acts on none in an even wind."""
    return {name: value for name, value in x._asdict().items() if name != "psi"}


def _full_load_model(plant: NREL5MW, x: Any, u: TorqueAndPitch, wind: Scalar) -> LinearModel:
    """Return the model from the pitch command to `wr` and `vx`, with a gust as its last state.

    The torque holds rated power in it, and so falls as the speed rises.
    """
    inputs, names = ("Qg", "b_set", "wind"), list(_steady(x))
    A, B, C, _ = jacobians(plant, x, u, plant.Disturbance(wind), inputs=inputs, outputs=_OUTPUTS)
    A, B, C = A[: len(names), : len(names)], B[: len(names)], C[:, : len(names)]
    torque, pitch, gust = jnp.split(B, len(inputs), axis=1)
    droop = -u.Qg / x.wg * jnp.array([name == "wg" for name in names])
    fading = jnp.array([[0.0] * len(names) + [-1 / _GUST_SECONDS]])
    whole = jnp.vstack([jnp.hstack([A + torque * droop, gust]), fading])
    driven, seen = jnp.pad(pitch, ((0, 1), (0, 0))), jnp.pad(C, ((0, 0), (0, 1)))
    return LinearModel(whole, driven, seen, jnp.zeros((len(_OUTPUTS), 1)))
