"""Whole drives for the motor: a flux observer, an outer law, a current loop and the switch."""

import math
from dataclasses import field
from typing import Any, NamedTuple

import jax.numpy as jnp

from windgym.baselines.motor.speed import OuterLaw
from windgym.control.feedback import Algorithm, Feedback, Loop
from windgym.control.law import Command, Law
from windgym.control.parts import PART
from windgym.core.numerics import cos_turns
from windgym.core.tree import Scalar, select, static
from windgym.physics.plant import Signals
from windgym.systems.motor.base_task import MotorTask, estimated_flux
from windgym.systems.motor.cascade import current_errors, main_current_loop, switch_position
from windgym.systems.motor.observers.by_name import flux_observer
from windgym.systems.motor.observers.flux import FluxEstimate, FluxObserver, Measurement
from windgym.systems.motor.plant import CurrentDemand, Supply
from windgym.systems.motor.windings import Windings


class DriveState(NamedTuple):
    observed: FluxEstimate
    outer: Any
    integral: Scalar
    begun: Scalar
    """0 before the first step, whose sample the observer already has."""


class Drive(Law):
    """Runs an outer law on its own flux observer, and makes the currents follow its demand.

    Of the environment's estimates it takes only the first flux, as its observer's guess.

    Attributes:
        flux_observer: the observer, or its name.
        feed_forward: the share that is fed forward of the voltage that would hold the main current
            on the nominal model, as the action "correction" does for agents. Without it, the
            integrator carries the whole voltage.
        algorithm: from the main current's error to the voltage. The switch steers the other.
    """

    outer: OuterLaw = field(metadata=PART)
    flux_observer: str | FluxObserver = static()
    feed_forward: Scalar | None = field(default=None, kw_only=True)
    algorithm: Algorithm = field(metadata=PART)

    def __post_init__(self) -> None:
        flux_observer(self.flux_observer)

    def start(self, task: MotorTask, readings: Signals) -> DriveState:
        observer, sample = flux_observer(self.flux_observer), Measurement.among(readings)
        observed = observer.start(task.plant, sample, estimated_flux(readings))
        integrates = self._feedback(task, main_current_loop(task.plant, 0.0)).integrates
        integral = readings["vs"] if integrates and self.feed_forward is None else 0.0
        return DriveState(observed, self.outer.start(task, readings), integral, begun=0.0)

    def act(self, task: MotorTask, state: Any, readings: Signals) -> tuple[DriveState, Command]:
        motor, period, sample = task.plant, task.control_period, Measurement.among(readings)
        observer, applied = (
            flux_observer(self.flux_observer),
            Supply(readings["vs"], readings["rho"]),
        )
        updated = observer.update(motor, state.observed, applied, sample, period)
        observed = select(state.begun > 0, updated, state.observed)
        own = _flux_signals(observed) | {"z2": observed.flux.square - motor.phi_ref}
        largest = CurrentDemand(motor.Imax, motor.Imax)
        outer, demand = self.outer.demand(task, state.outer, readings | own, largest)
        errors = current_errors(motor, observed.flux, sample.current, demand)
        integral, u = self.regulate(task, state.integral, errors, observed)
        return DriveState(observed, outer, integral, begun=1.0), u

    def regulate(
        self, task: MotorTask, integral: Scalar, errors: Windings, observed: FluxEstimate
    ) -> tuple[Scalar, Supply]:
        """Return the current loop's next integral, and the input."""
        loop, sample = main_current_loop(task.plant, errors.a), observed.sample
        if self.feed_forward is not None:
            holding = task.plant.holding_voltage(observed.flux, sample.current, sample.w).a
            loop = loop._replace(feed_forward=self.feed_forward * holding, clamp=None)
        integral, vs = self._feedback(task, loop).regulate(loop, integral, task.control_period)
        return integral, Supply(vs, switch_position(errors, sample))

    def estimates(self, state: Any) -> Signals:
        return self.outer.estimates(state.outer) | _flux_signals(state.observed)

    def _feedback(self, task: MotorTask, loop: Loop) -> Feedback:
        return self.algorithm.feedbacks(task, [loop], task.control_period)[0]


class Mains(Law):
    """The rated voltage and frequency, with the capacitor always in. Its state is the phase."""

    def start(self, task: MotorTask, readings: Signals) -> Scalar:
        return 0.0

    def act(self, task: MotorTask, state: Scalar, readings: Signals) -> tuple[Scalar, Command]:
        turns = state + task.plant.fn * task.control_period
        return turns - jnp.round(turns), Supply(task.plant.v0 * cos_turns(state), 1.0)


class VoltsPerHertz(Law):
    """A sine whose frequency follows the reference, with the capacitor always in.

    It takes over in phase with the flux, and from then on uses no feedback. Its state is the phase.

    Attributes:
        slip: by how many rad/s the field turns faster than the reference.
        voltage: a factor on the rated volts per hertz.
    """

    slip: Scalar = 4.0
    voltage: Scalar = 1.0

    def start(self, task: MotorTask, readings: Signals) -> Scalar:
        flux = estimated_flux(readings)
        return jnp.arctan2(flux.a, flux.b) / math.tau

    def act(self, task: MotorTask, state: Scalar, readings: Signals) -> tuple[Scalar, Command]:
        motor, w_ref = task.plant, readings["w"] - readings["z1"]
        share = (w_ref + self.slip * task.speed_scale) / motor.synchronous_speed
        turns = state + share * motor.fn * task.control_period
        vs = self.voltage * share * motor.v0 * cos_turns(state)
        return turns - jnp.round(turns), Supply(vs, 1.0)


def _flux_signals(observed: FluxEstimate) -> Signals:
    return {"lha": observed.flux.a, "lhb": observed.flux.b}
