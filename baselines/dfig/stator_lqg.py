"""Linear-quadratic-Gaussian control of the DFIG's stator and rotor currents."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from windgym.control.law import Command, Law
from windgym.control.lqg import Lqg, LqgState, Weights
from windgym.control.matrices import product
from windgym.core.tree import Scalar
from windgym.physics.doubly_fed import RotorVoltage
from windgym.physics.linear import LinearModel, jacobians
from windgym.physics.plant import Signals, WindSpeed
from windgym.systems.dfig.converter import DFIGConverter
from windgym.systems.dfig.plant import DFIG, State

_MEASURED, _FLUXES = ("Qs", "Te", "idr", "iqr"), ("flux_d", "flux_q")
_IGNORED = 1e3  # A: an error that is not weighed, or the noise of a sensor that is not there
_SHARE_OF_REACH = 0.9


class StatorLqgState(NamedTuple):
    design: Lqg
    estimate: LqgState
    first_offsets: Array
    design_speed: Scalar
    Vs: Scalar


class StatorLqg(Law):
    """LQG with integral action on the full model, around the voltage that the references call for.

    The Kalman filter blends the measured torque and reactive power with the measured rotor
    currents, whose references are off by an offset that it estimates too. It also estimates the
    stator's flux, which the regulator damps, and knows from the measured voltage of the grid how
    a dip upsets it. The design is for the first operating point. As the speed moves on, the change
    of the slip's coupling is cancelled with the estimated currents.

    Attributes:
        change: how far a voltage may move in a period, in V, for an error worth 1 A.
        reactive: the current on d that counts as such an error, in A.
        swing: the same for the stator's flux, in A through the transient inductance.
        integral_time: in s.
        drift: how far the voltage that the model misses wanders in a period, in V.
        offset_drift: the same for the currents' offsets, in A.
        stator_drift: the same for the stator's currents.
        delay: as in `Weights`.
        advance: as in `FeedForward`.
    """

    change: Scalar
    reactive: Scalar
    swing: Scalar
    integral_time: Scalar
    drift: Scalar
    offset_drift: Scalar
    stator_drift: Scalar
    delay: Scalar
    advance: Scalar

    def start(self, task: DFIGConverter, readings: Signals) -> StatorLqgState:
        plant, Om, Vs = _on_grid(task, readings["Vs"]), readings["Om"], readings["Vs"]
        x, at_rest = _wanted(task, readings, Vs)
        weights = Weights(
            states=[1.0] * 6,
            errors=[
                self.reactive * plant.kQ,
                plant.kT,
                *[_IGNORED] * 2,
                *[self.swing * plant.Lsig] * 2,
            ],
            integral_times=[self.integral_time] * 2,
            changes=[self.change] * 2,
            sensors=[*(task.noise_levels[name] for name in _MEASURED), *[_IGNORED] * 2],
            drifts=[self.drift] * 2,
            shocks=[*[self.stator_drift] * 2, 0.0, 0.0, *[self.offset_drift] * 2],
            delay=self.delay,
        )
        design = Lqg.design(_model(plant, x, at_rest), weights, task.control_period)
        missed = [u - b for u, b in zip(task.held_voltage(readings), at_rest, strict=True)]
        return StatorLqgState(design, design.start(missed), _current_errors(x, readings), Om, Vs)

    def act(
        self, task: DFIGConverter, state: StatorLqgState, readings: Signals
    ) -> tuple[StatorLqgState, Command]:
        Vs = readings["Vs"]
        wanted, before = (_wanted(task, readings, grid)[0] for grid in (Vs, state.Vs))
        # A step of the grid's voltage moves the references at once, and the currents not at all.
        errors = state.estimate.x + jnp.pad(jnp.array(before[:4]) - jnp.array(wanted[:4]), (0, 2))
        bias = self._feed_forward(task, readings) + _coupling(
            task.plant, errors, readings["Om"] - state.design_speed
        )
        measured = [
            -readings["s2"],
            -readings["s1"],
            *(_current_errors(wanted, readings) - state.first_offsets),
            *product(state.design.C[len(_MEASURED) :], errors),
        ]
        low, high = (list(self._bound(task, readings, side) - bias) for side in (-1, 1))
        estimate, u = state.design.step(state.estimate._replace(x=errors), measured, low, high)
        return state._replace(estimate=estimate, Vs=Vs), tuple(bias + u)

    def _bound(self, task: DFIGConverter, readings: Signals, side: int) -> Array:
        return side * jnp.array(task.voltage_limit)

    def _feed_forward(self, task: DFIGConverter, readings: Signals) -> Array:
        plant, dQ = _on_grid(task, readings["Vs"]), readings["dQ"]
        ahead = {**readings, "Q_ref": readings["Q_ref"] + self.advance * dQ}
        _, u = _wanted(task, ahead, readings["Vs"])
        return jnp.array([u.vdr - dQ * plant.Lsig / plant.kQ, u.vqr])


class IncrementLqg(StatorLqg):
    """The same within the reach of `action="increment"`, with room left for a correction.

    Behind a filter on the speed, the bound lags while a dip shakes the rotor.
    """

    def _bound(self, task: DFIGConverter, readings: Signals, side: int) -> Array:
        action = (side * _SHARE_OF_REACH,) * 2
        return jnp.array(task.replace(action="increment").command_for(action, readings))


def _on_grid(task: DFIGConverter, Vs: Scalar) -> DFIG:
    return task.plant.replace(model="full", Vs=Vs)


def _wanted(task: DFIGConverter, readings: Signals, Vs: Scalar) -> tuple[State, RotorVoltage]:
    Om = readings["Om"]
    return _on_grid(task, Vs).trim(Om, task.optimal_torque(Om), readings["Q_ref"])


def _current_errors(wanted: State, readings: Signals) -> Array:
    return jnp.array([readings["idr"] - wanted.idr, readings["iqr"] - wanted.iqr])


def _coupling(plant: DFIG, errors: Array, faster: Scalar) -> Array:
    """Return the voltage that the errors' rotor flux induces at a speed that is so much higher."""
    d, q = plant.M * errors[:2] + (plant.M + plant.Llr) * errors[2:4]
    return jnp.array([plant.pp * faster * q, -plant.pp * faster * d])


def _model(plant: DFIG, x: State, u: RotorVoltage) -> LinearModel:
    """Its states are the four currents and two offsets. The speed is too slow to count."""
    A, B, C, D = jacobians(plant, x, u, WindSpeed(1.0), outputs=_MEASURED + _FLUXES)
    offsets = jnp.pad(jnp.eye(2, dtype=A.dtype), ((2, 2), (0, 0)))
    matrices = (
        jnp.pad(A[:4, :4], (0, 2)),
        jnp.pad(B[:4], ((0, 2), (0, 0))),
        jnp.hstack([C[:, :4], offsets]),
    )
    return LinearModel._make([*matrices, D])
