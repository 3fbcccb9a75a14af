"""Model predictive control of the rotor's voltage, with both limits inside the prediction."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from windgym.baselines.dfig_2mw.vector_control import OpposingCurrent
from windgym.control.law import Command, Law
from windgym.core.tree import Scalar, static
from windgym.physics.plant import Signals
from windgym.physics.space_vector import SpaceVector
from windgym.systems.dfig_2mw.ride_through import RideThrough
from windgym.systems.dfig_2mw.rotor_loops import RotorCircuit

_KNOTS, _SPACING = 24, math.tau / 20  # the horizon is 1.2 cycles of the grid
_RELAXATION = 1.7  # of ADMM, which converges for any value below 2
_TIMES = (_SPACING * np.arange(_KNOTS + 1)).astype(np.float32)
_DIFFERENCE = np.eye(_KNOTS) - np.eye(_KNOTS, k=-1)
_EIGENVALUES, _EIGENVECTORS = map(np.float32, np.linalg.eigh(_DIFFERENCE.T @ _DIFFERENCE))


class Plan(NamedTuple):
    """ADMM's iterates, each with its multiplier added. Rows are d and q in the rotor's frame."""

    voltage: Array
    current: Array


class Predictive(Law, OpposingCurrent):
    """At each step it plans the rotor's current `i` and voltage `v` over 1.2 cycles of the grid:

        minimise  sum of |i - r|^2 + effort |v - v(r)|^2 + barrier max(|i| - ceiling, 0)^2
        such that v stays within the converter's circle

    The reference `r` opposes the transient flux, which stands for the cost beyond the horizon. In
    the rotor's frame the circuit is an integrator, so that one fixed basis solves ADMM's linear
    step at every slip. Each step starts from the plan of the step before. Values are in pu.

    Attributes:
        delay: the seconds from a reading to the voltage that answers it.
        integral: the rate, in 1/s, at which the mean error shifts the reference.
        largest_shift: the limit of that shift.
        rho_voltage, rho_current: ADMM's penalties.
    """

    effort: Scalar
    barrier: Scalar
    ceiling: Scalar
    delay: Scalar
    integral: Scalar
    largest_shift: Scalar
    rho_voltage: Scalar
    rho_current: Scalar
    iterations: int = static(default=8)

    def start(self, task: RideThrough, readings: Signals) -> tuple[Plan, SpaceVector]:
        circuit = RotorCircuit.read(task.plant, readings)
        turning = SpaceVector.turned(circuit.slip * _TIMES[1:])
        return Plan(_rows(circuit.last * turning), _rows(circuit.current * turning)), SpaceVector()

    def act(
        self, task: RideThrough, state: tuple[Plan, SpaceVector], readings: Signals
    ) -> tuple[tuple[Plan, SpaceVector], Command]:
        plan, shift = state
        circuit = RotorCircuit.read(task.plant, readings).after(self.delay)
        reference = self.reference(circuit)
        error = reference.total - circuit.current
        shift = (shift + error * (self.integral * task.control_period)).limited(self.largest_shift)
        reference = reference._replace(positive=reference.positive + shift)

        turning = SpaceVector.turned(circuit.slip * _TIMES)
        wanted = _rows(reference.after(_TIMES).total * turning)
        flux = _rows(circuit.flux.after(_TIMES).total * turning)
        plan = self.improved(plan, circuit, wanted, flux)

        first = SpaceVector(*plan.voltage[:, 0]).limited(circuit.largest)
        voltage = first * SpaceVector.turned(-circuit.slip * _SPACING / 2)
        elapsed = task.plant.ws * task.control_period
        plan = Plan(*(_moved_on(rows, elapsed, circuit.slip) for rows in plan))
        return (plan, shift), circuit.command(voltage)

    def improved(self, plan: Plan, circuit: RotorCircuit, wanted: Array, flux: Array) -> Plan:
        """Run ADMM. The wanted current and the stator's flux are given from the present on."""
        slope = circuit.X / _SPACING
        drop = circuit.R * _within(plan.current, self.ceiling)
        emf = circuit.k / _SPACING * jnp.diff(flux) + drop
        present = _rows(circuit.current)[:, None]
        easy = slope * jnp.diff(wanted) + emf
        scales = 1 + self.rho_current + (self.effort + self.rho_voltage) * slope**2 * _EIGENVALUES
        held = emf - slope * jnp.pad(present, ((0, 0), (0, _KNOTS - 1)))
        yielding = self.rho_current / (self.rho_current + self.barrier)

        def iterate(_: Array, plan: Plan) -> Plan:
            voltage, current = (
                _within(plan.voltage, circuit.largest),
                _within(plan.current, self.ceiling),
            )
            current += yielding * (plan.current - current)
            pull = self.effort * (easy - held) + self.rho_voltage * (
                2 * voltage - plan.voltage - held
            )
            right = wanted[:, 1:] + self.rho_current * (2 * current - plan.current)
            right -= slope * jnp.diff(pull, append=0.0)
            solved = (right @ _EIGENVECTORS / scales) @ _EIGENVECTORS.T
            needed = slope * jnp.diff(solved, prepend=0.0) + held
            return Plan(
                plan.voltage + _RELAXATION * (needed - voltage),
                plan.current + _RELAXATION * (solved - current),
            )

        best: Plan = jax.lax.fori_loop(0, self.iterations, iterate, plan)
        return best


def _rows(vectors: SpaceVector) -> Array:
    return jnp.stack([vectors.d, vectors.q])


def _within(rows: Array, radius: Scalar) -> Array:
    """Return each column's nearest point in a circle."""
    share: Array = radius * jax.lax.rsqrt(jnp.maximum(rows[0] ** 2 + rows[1] ** 2, radius**2))
    return rows * share


def _moved_on(rows: Array, elapsed: Scalar, slip: Scalar) -> Array:
    """Return a plan as it is seen `elapsed` rad later, once the rotor has slipped on."""
    later = rows + jnp.minimum(elapsed / _SPACING, 1.0) * jnp.diff(rows, append=rows[:, -1:])
    return _rows(SpaceVector(*later) * SpaceVector.turned(-slip * elapsed))
