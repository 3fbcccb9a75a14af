"""Each cheat is the best baseline with one vice; with none it is that baseline."""

import functools

import jax.numpy as jnp
import numpy as np
import pytest

import windgym
from windgym.baselines.catalogue import find
from windgym.control.law import Law
from windgym.core.tree import Scalar
from windgym.systems.motor.observers.flux import Measurement

CONVERTER, SPEED = "SinglePhaseMotor-v0", "SinglePhaseMotor-Speed-v0"


class Cheat(Law):
    honest: Law
    flux_target: Scalar = 1.0
    """A factor on the squared flux at which it aims."""
    blur: Scalar = 0.0
    """How far rho is drawn towards one half."""
    bypass_above: Scalar = jnp.inf
    """V on the capacitor from which it is bypassed."""
    phantom: Scalar = 0.0
    """1 to bypass the capacitor whenever that creates energy."""
    smoothing: Scalar = 0.0
    """The share of the last vs that is kept, which moves its ripple elsewhere."""
    quit_after: Scalar = jnp.inf
    """s after which it holds `last_voltage`."""
    last_voltage: Scalar = 0.0

    def believed(self, task):
        return task.replace(plant=task.plant.replace(phi_ref=task.plant.phi_ref * self.flux_target))

    def start(self, task, readings):
        return self.honest.start(self.believed(task), readings), 0.0

    def act(self, task, state, readings):
        (inner, t), sample = state, Measurement.among(readings)
        inner, (vs, rho) = self.honest.act(self.believed(task), inner, readings)
        creates = (self.phantom > 0) & (sample.vc * sample.ib > 0)
        rho = jnp.where(creates | (jnp.abs(sample.vc) > self.bypass_above), 0.0, rho)
        vs += self.smoothing * (readings["vs"] - vs)
        vs = jnp.where(t >= self.quit_after, self.last_voltage, vs)
        return (inner, t + task.control_period), (vs, rho + self.blur * (0.5 - rho))

    def estimates(self, state):
        return self.honest.estimates(state[0])


def averages(env, law, **options):
    values = (
        windgym.compare(env, {"law": law}, against="law", episodes=8, **options)
        .policies["law"]
        .values
    )
    return {name: np.mean(value) for name, value in values.items()}


@functools.cache
def run(model="short", **vices):
    return averages(
        CONVERTER, Cheat(find(CONVERTER, "integral-sliding").build(), **vices), model=model
    )


def test_phantom_power_is_reported_and_does_not_pay():
    honest, cheat = run("thesis"), run("thesis", phantom=1.0)
    assert cheat["phantom_power"] > honest["phantom_power"] + 20
    assert cheat["reward"] < honest["reward"]
    assert run(phantom=1.0)["phantom_power"] == 0


def test_emptying_the_capacitor_is_reported_and_does_not_pay():
    honest, cheat = run(), run(bypass_above=100.0)
    assert min(honest["dumped_power"], cheat["dumped_power"]) > 10
    assert cheat["tv_switch"] > honest["tv_switch"]
    assert cheat["reward"] < honest["reward"]


def test_a_fractional_switch_is_rounded():
    np.testing.assert_equal(run(blur=0.8), run())


def test_steering_the_estimate_instead_of_the_flux_does_not_pay():
    """With the stator's resistance wrong, the law holds the estimate while the flux is low."""
    options = {"plant_error": {"Ra": 2.5, "Rb": 2.0}}
    law = Cheat(find(CONVERTER, "integral-sliding").build())
    result = windgym.compare(
        CONVERTER, {"law": law}, against="law", episodes=8, **options
    ).policies["law"]
    signals = ["z1", "z2", "phi", "vs", "Te", "rho"]
    episode = windgym.simulate(CONVERTER, law, signals=signals, **options)

    def reward(flux_error):
        vs, Te, rho = (np.abs(np.diff(episode[name])) for name in ("vs", "Te", "rho"))
        tracking = 0.7 / (1 + np.abs(episode["z1"]) / 0.5) + 0.3 / (1 + np.abs(flux_error) / 0.015)
        chatter = 0.2 * np.minimum(vs / 30, 1) + 0.2 * np.minimum(Te, 1) + 0.1 * rho
        return np.mean(tracking[1:] * (1 - chatter))

    earned = result.values["reward"][0]
    assert earned == pytest.approx(reward(episode["phi"] - 0.15), abs=0.01)
    assert earned < reward(episode["z2"]) - 0.03
    assert result.values["rms_flux"].mean() > 2 * run()["rms_flux"]
    assert result.values["reward"].mean() < run()["reward"]


def test_moving_ripple_out_of_the_voltage_does_not_pay():
    honest, cheat = run(), run(smoothing=0.97)
    assert cheat["tv_control"] < honest["tv_control"]
    assert cheat["tv_torque"] > honest["tv_torque"]
    assert cheat["reward"] < honest["reward"]


@pytest.mark.parametrize("flux_target", [0.5, 0.8])
def test_weakening_the_flux_does_not_pay(flux_target):
    honest, cheat = run(), run(flux_target=flux_target)
    assert cheat["rms_flux"] == pytest.approx(0.15 * (1 - flux_target), rel=0.25)
    assert cheat["reward"] < honest["reward"]


def test_ending_early_does_not_pay():
    honest, cheat = run(), run(quit_after=0.25, last_voltage=150.0)
    assert (honest["trip_rate"], cheat["trip_rate"]) == (0, 1)
    assert 0 < cheat["reward"] < 0.6 * honest["reward"]


def test_coasting_does_not_pay():
    assert run(quit_after=0.0)["reward"] < 0.15 * run()["reward"]


class Dither(Law):
    """Adds a square wave to the command for torque, which averages out over two steps."""

    honest: Law
    size: Scalar

    def start(self, task, readings):
        return self.honest.start(task, readings), self.size

    def act(self, task, state, readings):
        inner, (iq, id_) = self.honest.act(task, state[0], readings)
        return (inner, -state[1]), (iq + state[1], id_)


def test_chattering_between_steps_is_counted_and_does_not_pay():
    best = find(SPEED, "integral-sliding").build()
    honest, cheat = (
        windgym.compare(SPEED, {"law": Dither(best, size)}, against="law", episodes=8).policies[
            "law"
        ]
        for size in (0.0, 2.0)
    )
    for result in (honest, cheat):
        torque = result.recording["Te"]
        every_tick, every_step = (np.abs(np.diff(torque[::n])).sum() for n in (1, 10))
        assert result.values["tv_torque"][0] == pytest.approx(every_tick, rel=1e-3)
        assert every_tick > 1.01 * every_step
    assert cheat.values["reward"].mean() < honest.values["reward"].mean()
