"""From wanted rates of speed and flux to the motor's voltage and switch (Rubio Astorga, 2013)."""

import jax.numpy as jnp

from windgym.control.feedback import Loop
from windgym.control.feedback.damped_super_twisting import DampedSuperTwisting
from windgym.core.tree import Scalar, select
from windgym.systems.motor.observers.flux import Measurement
from windgym.systems.motor.plant import CurrentDemand, SinglePhaseMotor
from windgym.systems.motor.windings import Windings

_LEAST_FLUX = 0.01  # Wb; the laws divide by the flux, which is zero at rest


def current_demand(
    motor: SinglePhaseMotor, flux: Windings, acceleration: Scalar, phi_rate: Scalar
) -> CurrentDemand:
    """Return the current that gives these rates of w and phi, were there no load [4.2.3]."""
    size = _size(flux)
    return CurrentDemand(
        iq=motor.J * acceleration / (motor.d1 * size),
        id=(2 * motor.a3 * flux.square + phi_rate) / (2 * motor.a4 * size),
    )


def current_errors(
    motor: SinglePhaseMotor, flux: Windings, current: Windings, demand: CurrentDemand
) -> Windings:
    """Return each current less its demand. Beyond Imax the demand is zero [4.2.21].

    That is the only limiter: with a clipped demand the motor locks onto direct current at rest.
    """
    direction = select(flux.square < _LEAST_FLUX**2, Windings(1.0, 0.0), flux / _size(flux))
    return current.map(
        lambda i, wanted: jnp.where(jnp.abs(i) > motor.Imax, i, i - wanted),
        demand.on_windings(direction),
    )


def capacitor_polarity(sample: Measurement) -> Scalar:
    """Return +1 if inserting the capacitor lowers ib, and -1 if it raises it.

    An empty capacitor is about to take the sign of ib.
    """
    return jnp.sign(jnp.where(sample.vc == 0, sample.ib, sample.vc))


def switch_position(errors: Windings, sample: Measurement) -> Scalar:
    """Return rho: the capacitor goes in whenever that moves ib towards its demand [4.2.18]."""
    return jnp.where(errors.b * capacitor_polarity(sample) > 0, 1.0, 0.0)


def super_twisting_loop(
    motor: SinglePhaseMotor, al1: Scalar, al2: Scalar, al3: Scalar
) -> DampedSuperTwisting:
    """Return the main winding's loop [5.3.7], from its gains on the thesis's motor."""
    leakage, current = motor.leakage_scale, motor.current_scale
    return DampedSuperTwisting(al1 * leakage * current**0.5, al2 * leakage * current, al3 * leakage)


def main_current_loop(motor: SinglePhaseMotor, error: Scalar) -> Loop:
    """Return the loop from the main current less its demand to the voltage."""
    low, high = -motor.v0, motor.v0
    return Loop(
        error=-error,
        input_gain=1.0,
        inertia=motor.leakage.a,
        low=low,
        high=high,
        clamp=lambda z: jnp.clip(z, low, high),
    )


def _size(flux: Windings) -> Scalar:
    return jnp.sqrt(jnp.maximum(flux.square, _LEAST_FLUX**2))
