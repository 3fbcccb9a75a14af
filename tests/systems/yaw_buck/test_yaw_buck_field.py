"""The scenario `field` of both ids, and the laws that came with it."""

import jax
import numpy as np
import pytest

import windgym
from windgym.baselines.catalogue import find
from windgym.simulation.build import build
from windgym.wind import Steady, Wave
from windgym.wind.formulas import Sines

VOLTAGE, POWER = "WindYawBuck-v0", "WindYawBuck-MPPT-v0"
EXACT = {"noise": 0, "delay": 0}


def scripts(env_id, scenario):
    keys = jax.random.split(jax.random.key(0), 2000)
    return jax.jit(jax.vmap(build(env_id, {"scenario": scenario}).task.draw))(keys)


def test_plant_errors_fill_their_ranges_and_a_fifth_of_the_episodes_step_the_load():
    drawn = scripts(VOLTAGE, "field")
    assert len(drawn.errors) == 13
    for name, factors in drawn.errors.items():
        most = 0.1 if name in ("rho", "Phi", "L_s", "R_L") else 0.2
        assert (factors.min(), factors.max()) == pytest.approx((1 - most, 1 + most), abs=0.002)
    sizes = np.array(drawn.event.size)
    assert np.mean(sizes > 0) == pytest.approx(0.2, abs=0.03)
    assert (sizes[sizes > 0].min(), sizes.max()) == pytest.approx((0.25, 1), abs=0.02)
    assert all(np.all(step.factor == 1) for step in drawn.loads)


def test_the_power_task_has_plant_errors_only_in_the_field_and_no_event():
    field, random = (build(POWER, {"scenario": name}).task for name in ("field", "random"))
    script = field.draw(jax.random.key(0))
    assert script.errors
    assert field.event(script) is None
    assert random.draw(jax.random.key(0)).errors is None


@pytest.mark.long
def test_episodes_start_with_the_rotor_turning_at_both_ends_of_the_range():
    simulator = build(POWER, {"scenario": "field"})
    keys = jax.random.split(jax.random.key(0), 1000)
    first = jax.jit(jax.vmap(lambda key: simulator.signals(simulator.reset(key))))(keys)
    assert (first["wind"] < 4.3).any()
    assert (first["wind"] > 25).any()
    assert not first["stalled"][first["wind"] > 3.7].any()


def first_readings(env_id, steps, **options):
    """Return the true signals and the readings of each step, with the nacelle held still."""
    simulator = build(env_id, {"scenario": "field", **EXACT, **options})

    def step(state, _):
        state, outcome = simulator.step(state, np.zeros(len(simulator.task.commands)))
        return state, (outcome.signals, state.readings)

    @jax.jit
    def run(key):
        state = simulator.reset(key)
        return state.episode.installation, jax.lax.scan(step, state, length=steps)[1]

    return jax.device_get(run(jax.random.key(3)))


@pytest.mark.long
def test_the_wind_is_read_only_through_the_lagging_anemometer_and_vane():
    wind = Sines(12.0, (Wave(2.0, 4.0),), veer=(Wave(0.3, 4.0),))
    drawn, (true, read) = first_readings(POWER, 400, wind=wind)
    passed = 1 / np.hypot(1, 2 * np.pi / 4 * drawn.anemometer_lag)
    for name, scale in (("wind", drawn.anemometer_scale), ("gamma", 1)):
        swing = np.ptp(read[name][-80:]) / np.ptp(true[name][-80:])
        assert swing == pytest.approx(scale * passed, rel=0.01)
    torque = windgym.make_plant("yaw-buck").wind_torque(read["w_b"], read["wind"], read["gamma"])
    np.testing.assert_allclose(read["P_model"], torque * read["w_b"], rtol=1e-3, atol=0.1)


@pytest.mark.long
def test_the_voltage_task_furls_by_the_anemometer_and_its_error():
    drawn, (true, _) = first_readings(VOLTAGE, 5000, wind=Steady(18.0))
    assert abs(drawn.anemometer_scale - 1) > 0.01
    assert np.cos(true["gamma"][-1]) == pytest.approx(13 / (18 * drawn.anemometer_scale), rel=1e-3)


def scores(env_id, name, **options):
    result = windgym.compare(env_id, [name], episodes=1, against=name, **options).policies[name]
    return {metric: values[0] for metric, values in result.values.items()}


@pytest.mark.long
@pytest.mark.parametrize(("env_id", "scenario"), [(VOLTAGE, "s4"), (POWER, "s6")])
@pytest.mark.parametrize(
    ("explicit", "smooth"),
    [
        ("smc", "implicit-smc"),
        ("smc", "boundary-layer"),
        ("super-twisting", "implicit-super-twisting"),
    ],
)
def test_sliding_modes_without_chattering(env_id, scenario, explicit, smooth):
    before, after = (scores(env_id, name, scenario=scenario) for name in (explicit, smooth))
    # An implicit law still answers each step of the power task's reference, which is no chatter.
    assert after["tv_control"] < before["tv_control"] / (4 if env_id == VOLTAGE else 3)
    assert after["rms_voltage"] < 1.2 * before["rms_voltage"]


@pytest.mark.long
def test_lqg_removes_the_error_that_the_feed_forward_leaves():
    lossy = {"scenario": "s4", "plant_error": {"R_1": 1000}, "signals": ["e"]}
    left = {
        name: abs(windgym.simulate(VOLTAGE, name, **lossy)["e"][-1])
        for name in ("feed-forward", "lqg")
    }
    assert left["feed-forward"] == pytest.approx(44 * 0.1 / 3.1, rel=0.02)
    assert left["lqg"] < 0.01


def test_the_wind_estimator_starts_from_the_wind_that_holds_the_rotor():
    task = build(POWER, {"anemometer": False}).task
    plant = task.plant

    @jax.jit
    def estimate(wind, gamma):
        inflow = plant.Disturbance(wind)
        x = plant.trim(0.6, inflow, gamma)
        signals = x._asdict() | plant.outputs(x, plant.Input(0.6, 0.0), inflow)
        readings = {name: signals[name] for name in ("w_b", "T_s", "gamma")}
        return find(POWER, "wind-estimator").build().start(task, readings).wind

    for wind, gamma in [(7.0, 0.0), (12.0, 0.1), (20.0, 0.85)]:
        assert estimate(wind, gamma) == pytest.approx(wind, rel=1e-3)


@pytest.mark.long
def test_the_wind_estimator_furls_without_an_anemometer():
    blind = scores(POWER, "wind-estimator", scenario="s7", anemometer=False)
    assert blind["overload"] < 0.01
    assert blind["reward"] > 0.97 * scores(POWER, "ratio", scenario="s7")["reward"]
