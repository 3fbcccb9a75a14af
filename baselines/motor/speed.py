"""Laws from the motor's speed and flux to its currents (Rubio Astorga, 2013, chapters 4 to 7).

Index 1 is speed and 2 is flux. `converter.py` adds a flux observer and a current loop to each.
"""

import abc
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp

from windgym.baselines.motor.loops import (
    IntegralSlidingLoop,
    LinearLoop,
    QuasiContinuousLoop,
    RateLoop,
)
from windgym.control.differentiator import RobustDifferentiator
from windgym.control.feedback import PI
from windgym.control.law import Command, Law
from windgym.control.quasi_continuous import QuasiContinuous
from windgym.core.tree import Scalar, static
from windgym.physics.plant import Signals
from windgym.systems.motor.base_task import MotorTask, estimated_flux
from windgym.systems.motor.cascade import current_demand
from windgym.systems.motor.observers.by_name import load_observer
from windgym.systems.motor.observers.flux import Measurement
from windgym.systems.motor.observers.load import LoadEstimate, LoadObserver
from windgym.systems.motor.plant import CurrentDemand

_DIFFERENTIATORS = RobustDifferentiator(1e4), RobustDifferentiator(1e3)  # assumed bounds


class OuterState(NamedTuple):
    speed: Any
    flux: Any
    load: LoadEstimate | None


class OuterLaw(Law, abc.ABC):
    """One loop for the speed and one for the squared flux; k1 and k2 are in 1/s."""

    feeds_slope: ClassVar[bool] = False
    """Whether the reference's slope is fed forward."""

    k1: Scalar
    k2: Scalar
    load_observer: str | LoadObserver = static()
    """The observer whose estimate is fed forward, its name, or "none"."""

    def __post_init__(self) -> None:
        self._load_observer()

    @abc.abstractmethod
    def loops(self) -> tuple[RateLoop, RateLoop]:
        """Return the loops of speed and flux."""

    def start(self, task: MotorTask, readings: Signals) -> Any:
        (speed, flux), (s1, s2) = self.loops(), _errors(readings)
        # A running motor already carries its load; whatever will estimate that starts from it.
        Te = _torque(task, readings)
        load = LoadEstimate(readings["w"], Te) if self._load_observer() else None
        held = Te / task.plant.J if load is None else 0.0
        return OuterState(speed.start(s1, held), flux.start(s2, 0.0), load)

    def act(self, task: MotorTask, state: Any, readings: Signals) -> tuple[Any, Command]:
        largest = CurrentDemand(*(command.high for command in task.commands))
        return self.demand(task, state, readings, largest)

    def demand(
        self, task: MotorTask, state: Any, readings: Signals, largest: CurrentDemand
    ) -> tuple[OuterState, CurrentDemand]:
        """Return the next state and the currents. Beyond `largest` the loops are saturated."""
        motor, period, load = task.plant, task.control_period, state.load
        (speed, flux), (s1, s2) = self.loops(), _errors(readings)
        acceleration = speed.output(state.speed, s1)
        if self.feeds_slope:
            acceleration += readings["dw_ref"]
        if observer := self._load_observer():
            acceleration += load.load_torque / motor.J
            load = observer.update(motor, load, readings["w"], _torque(task, readings), period)
        phi_rate = flux.output(state.flux, s2)
        demand = current_demand(motor, estimated_flux(readings), acceleration, phi_rate)
        saturated = (jnp.abs(demand.iq) > largest.iq) | (jnp.abs(demand.id) > largest.id)
        speed_state = speed.advance(state.speed, s1, saturated, period)
        flux_state = flux.advance(state.flux, s2, saturated, period)
        return OuterState(speed_state, flux_state, load), demand

    def estimates(self, state: Any) -> Signals:
        return {} if state.load is None else {"load_estimate": state.load.load_torque}

    def _load_observer(self) -> LoadObserver | None:
        return None if self.load_observer == "none" else load_observer(self.load_observer)


class BlockControl(OuterLaw):
    """Cancels the model and the estimated load, so that each error decays [4.2.3, 5.3.3]."""

    feeds_slope = True

    def loops(self) -> tuple[RateLoop, RateLoop]:
        return LinearLoop(PI(self.k1, 0.0)), LinearLoop(PI(self.k2, 0.0))


class PIControl(OuterLaw):
    """PI loops with the integral gain ki, in 1/s^2."""

    ki: Scalar

    def loops(self) -> tuple[RateLoop, RateLoop]:
        return LinearLoop(PI(self.k1, self.ki)), LinearLoop(PI(self.k2, self.ki))


class SlidingLaw(OuterLaw, abc.ABC):
    """Rejects the load and the model's errors by quasi-continuous terms of gain ka and shape kd."""

    ka1: Scalar
    kd1: Scalar
    ka2: Scalar
    kd2: Scalar

    def terms(self) -> tuple[QuasiContinuous, QuasiContinuous]:
        """Return the terms of speed and flux."""
        return (
            QuasiContinuous(self.ka1, self.kd1, _DIFFERENTIATORS[0]),
            QuasiContinuous(self.ka2, self.kd2, _DIFFERENTIATORS[1]),
        )


class QuasiContinuousControl(SlidingLaw):
    """PI loops with the integral gain ki, each with a quasi-continuous term [6.4.3]."""

    ki: Scalar

    def loops(self) -> tuple[RateLoop, RateLoop]:
        speed, flux = self.terms()
        return (
            QuasiContinuousLoop(LinearLoop(PI(self.k1, self.ki)), speed),
            QuasiContinuousLoop(LinearLoop(PI(self.k2, self.ki)), flux),
        )


class IntegralSliding(SlidingLaw):
    """Integral sliding modes [7.4.3-7.4.14]."""

    def loops(self) -> tuple[RateLoop, RateLoop]:
        speed, flux = self.terms()
        return IntegralSlidingLoop(self.k1, speed), IntegralSlidingLoop(self.k2, flux)


def _errors(readings: Signals) -> tuple[Scalar, Scalar]:
    return -readings["z1"], -readings["z2"]


def _torque(task: MotorTask, readings: Signals) -> Scalar:
    return task.plant.torque(estimated_flux(readings), Measurement.among(readings).current)
