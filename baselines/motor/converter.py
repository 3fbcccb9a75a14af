"""Whole drives for the motor: a flux observer, an outer law, a current loop and the switch."""

import abc
from typing import Any, NamedTuple

import jax.numpy as jnp

from windgym.baselines.motor.speed import (
    BlockControl,
    IntegralSliding,
    OuterLaw,
    PIControl,
    QuasiContinuousControl,
)
from windgym.control.feedback import PI, Feedback, Relay
from windgym.control.law import Command, Law
from windgym.core.numerics import cos_turns
from windgym.core.tree import Scalar, select, static
from windgym.physics.plant import Signals
from windgym.systems.motor.base_task import MotorTask, estimated_flux
from windgym.systems.motor.cascade import current_errors, regulate_currents, super_twisting_loop
from windgym.systems.motor.observers.by_name import flux_observer
from windgym.systems.motor.observers.flux import FluxEstimate, FluxObserver, Measurement
from windgym.systems.motor.plant import CurrentDemand, SinglePhaseMotor, Supply
from windgym.systems.motor.windings import Windings


class DriveState(NamedTuple):
    observed: FluxEstimate
    outer: Any
    integral: Scalar
    begun: Scalar
    """0 before the first step, whose sample the observer already has."""


class DriveLaw(OuterLaw, abc.ABC):
    """Runs an outer law on its own flux observer, and makes the currents follow its demand.

    Of the environment's estimates it takes only the first flux, as its observer's guess.
    """

    flux_observer: str | FluxObserver = static()
    """The observer, or its name."""

    def __post_init__(self) -> None:
        super().__post_init__()
        flux_observer(self.flux_observer)

    @abc.abstractmethod
    def current_loop(self, motor: SinglePhaseMotor) -> Feedback:
        """Return the law from the main current's error to the voltage."""

    def largest_demand(self, task: MotorTask) -> CurrentDemand:
        return CurrentDemand(task.plant.Imax, task.plant.Imax)

    def start(self, task: MotorTask, readings: Signals) -> DriveState:
        observer, sample = flux_observer(self.flux_observer), Measurement.among(readings)
        observed = observer.start(task.plant, sample, estimated_flux(readings))
        return DriveState(observed, super().start(task, readings), readings["vs"], begun=0.0)

    def act(self, task: MotorTask, state: Any, readings: Signals) -> tuple[DriveState, Command]:
        motor, period, sample = task.plant, task.control_period, Measurement.among(readings)
        observer, applied = (
            flux_observer(self.flux_observer),
            Supply(readings["vs"], readings["rho"]),
        )
        updated = observer.update(motor, state.observed, applied, sample, period)
        observed = select(state.begun > 0, updated, state.observed)
        own = _flux_signals(observed) | {"z2": observed.flux.square - motor.phi_ref}
        outer, demand = super().act(task, state.outer, readings | own)
        errors = current_errors(motor, observed.flux, sample.current, CurrentDemand(*demand))
        integral, u = self.regulate(task, state.integral, errors, observed)
        return DriveState(observed, outer, integral, begun=1.0), u

    def regulate(
        self, task: MotorTask, integral: Scalar, errors: Windings, observed: FluxEstimate
    ) -> tuple[Scalar, Supply]:
        """Return the current loop's next integral, and the input."""
        motor, loop = task.plant, self.current_loop(task.plant)
        return regulate_currents(
            motor, loop, integral, errors, observed.sample, task.control_period
        )

    def estimates(self, state: Any) -> Signals:
        return super().estimates(state.outer) | _flux_signals(state.observed)


class SuperTwistingDrive(DriveLaw, abc.ABC):
    """The thesis's current loop: al1 weighs the error's root, al2 its integrated sign, al3 it."""

    al1: Scalar
    al2: Scalar
    al3: Scalar

    def current_loop(self, motor: SinglePhaseMotor) -> Feedback:
        return super_twisting_loop(motor, self.al1, self.al2, self.al3)


class BlockControlDrive(SuperTwistingDrive, BlockControl):
    """The designs of chapters 4 and 5."""


class QuasiContinuousDrive(SuperTwistingDrive, QuasiContinuousControl):
    """The design of chapter 6."""


class IntegralSlidingDrive(SuperTwistingDrive, IntegralSliding):
    """The design of chapter 7."""


class RelayDrive(DriveLaw, BlockControl):
    """Block control over a first-order sliding mode that switches the whole voltage."""

    def current_loop(self, motor: SinglePhaseMotor) -> Feedback:
        return Relay(motor.v0)

    def start(self, task: MotorTask, readings: Signals) -> DriveState:
        return super().start(task, readings)._replace(integral=0.0)


class PIDrive(DriveLaw, PIControl):
    """PI loops throughout. The current's gains are in V/A and V/(A s) on the thesis's motor."""

    current_kp: Scalar
    current_ki: Scalar

    def current_loop(self, motor: SinglePhaseMotor) -> Feedback:
        return PI(self.current_kp * motor.leakage_scale, self.current_ki * motor.leakage_scale)


class Mains(Law):
    """The rated voltage and frequency, with the capacitor always in. Its state is the phase."""

    def start(self, task: MotorTask, readings: Signals) -> Scalar:
        return 0.0

    def act(self, task: MotorTask, state: Scalar, readings: Signals) -> tuple[Scalar, Command]:
        turns = state + task.plant.fn * task.control_period
        return turns - jnp.round(turns), Supply(task.plant.v0 * cos_turns(state), 1.0)


def _flux_signals(observed: FluxEstimate) -> Signals:
    return {"lha": observed.flux.a, "lhb": observed.flux.b}
