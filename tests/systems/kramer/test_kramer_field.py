"""The scenario field, and the laws that came with it."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from kramer_helpers import BASELINES, ENV

import windgym
from windgym.baselines.kramer.laws import equivalent_control
from windgym.baselines.kramer.lqg import tracking_model
from windgym.control.gains import with_gains
from windgym.simulation.build import build
from windgym.systems.kramer.plant import Kramer
from windgym.systems.kramer.scenarios import STIFFEST, Script, perturbations, stiffest
from windgym.tasks.clock import Clock
from windgym.tasks.events import Event
from windgym.wind.source import Wind


def test_a_fifth_of_the_episodes_have_a_dip():
    task, key = build(ENV, {"scenario": "field"}).task, jax.random.key(0)
    dips = task.event(jax.jit(jax.vmap(task.draw))(jax.random.split(key, 2000)))
    size, start, end = map(np.asarray, dips)
    assert (size > 0).mean() == pytest.approx(0.2, abs=0.03)
    np.testing.assert_allclose([size[size > 0].min(), size.max()], [0.05, 0.15], atol=2e-3)
    np.testing.assert_allclose([(end - start).min(), (end - start).max()], [3, 9], atol=0.05)
    assert end.max() < 30
    assert jax.eval_shape(build(ENV, {}).task.draw, key).dip is None


def test_a_dip_lowers_the_grid_voltage_while_it_lasts():
    task, script = build(ENV, {"scenario": "field"}).task, Script(dip=Event(0.1, 4.0, 7.0))
    clock = Clock(jnp.array([399, 400, 699, 700]), 0.01, jnp.float32)
    drift = jax.jit(lambda: task.conditions(task.plant, script, clock, Wind(10.0)).drift)()
    np.testing.assert_allclose(drift["Vs"], [460, 414, 414, 460], rtol=1e-6)


def test_the_speed_error_is_read_from_the_anemometer_and_scored_on_the_rotor():
    simulator = build(ENV, {"scenario": "field", "noise": 0})

    def first(key):
        state = simulator.reset(key)
        hub = simulator.wind.at_hub(state.episode.wind, 0.0)
        scale = state.episode.installation.anemometer_scale
        return state.readings, simulator.signals(state), scale * hub

    read, true, anemometer = jax.jit(first)(jax.random.key(0))
    ko = simulator.task.plant.ko
    assert abs(anemometer - true["wind"]) > 0.05
    assert read["wind"] == pytest.approx(float(anemometer))
    assert read["e"] == pytest.approx(float(true["Om"] - ko * anemometer), abs=1e-3)
    assert true["e"] == pytest.approx(float(true["Om"] - ko * true["wind"]), abs=1e-3)


def test_the_stiffest_plant_is_that_of_its_script():
    plant = Kramer()
    for name, value in jax.jit(perturbations)(plant, STIFFEST, 0.0).items():
        assert getattr(stiffest(plant), name) == pytest.approx(float(value))


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks workers")
def test_forked_workers_run():
    program = f"""
import gymnasium as gym, numpy as np
envs = gym.make_vec("windgym:{ENV}", 1, "async", {{"context": "fork"}})
envs.reset(seed=0)
assert envs.step(np.zeros((1, 1)))[1][0] > 0
envs.close()
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=180)


def test_the_torque_that_an_estimator_expects_never_falls_in_stall():
    task, winds = build(ENV, {}).task, np.linspace(8, 40, 641)
    expected = np.asarray(jax.jit(task.shaft({"Om": 300.0}).wind_torque)(winds))
    true = np.asarray(jax.jit(task.plant.wind_torque)(300.0, winds))
    assert true[-1] < 0
    np.testing.assert_allclose(expected, np.maximum.accumulate(true), rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize(
    ("explicit", "implicit"),
    [("smc:rigid", "implicit-smc"), ("super-twisting:thesis", "implicit-super-twisting:thesis")],
)
def test_implicit_laws_stop_the_design_model_where_explicit_ones_chatter(explicit, implicit):
    task = build(ENV, {"action": "direct"}).task
    plant, steady = task.plant, {"wind": 10.0, "dv": 0.0}

    def last_errors(law):
        balanced = equivalent_control(plant, steady)

        def step(carry, _):
            e, z = carry
            z, (u,) = law.act(task, z, steady | {"e": e})
            return (e + task.control_period * plant.B1 / plant.J * (u - balanced), z), e

        first = jnp.float32(1.0), law.start(task, steady | {"u": balanced, "e": 1.0})
        return np.abs(jax.lax.scan(step, first, length=300)[1][-50:]).max()

    assert last_errors(with_gains(BASELINES[implicit], {"caution": 1.0})) < 1e-6
    assert last_errors(BASELINES[explicit]) > 1e-3


@pytest.mark.long
@pytest.mark.parametrize("model", ["full", "flexible"])
def test_the_linear_model_settles_as_the_torque_curves_say(model):
    """Near the peak of Cp, Tt - k_opt Om^2 falls by 3 k_opt Om for each rad/s of e."""
    plant = Kramer(model=model)
    A, B, C, _ = (np.array(m, float) for m in jax.jit(tracking_model)(plant, 10.0))
    stiffness = 3 * plant.k_opt * plant.ko * 10
    settled = -C @ np.linalg.solve(A, B)[:, 0]
    np.testing.assert_allclose(settled, [-1 / stiffness, 1, 0], rtol=0.02, atol=1e-4)
    assert np.linalg.eigvals(A).real.max() == pytest.approx(-stiffness / plant.J, rel=0.25)


@pytest.mark.long
def test_the_wind_estimator_beats_optimal_torque_without_an_anemometer():
    names = ["wind-estimator:field", "optimal-torque:field"]
    result = windgym.compare(
        ENV, names, against=names[1], episodes=16, scenario="field", anemometer=False
    )
    estimator, optimal = (result.policies[name].values for name in names)
    assert not estimator["trip_rate"].any()
    for metric in ("reward", "cp_ratio"):
        assert estimator[metric].mean() > optimal[metric].mean()
