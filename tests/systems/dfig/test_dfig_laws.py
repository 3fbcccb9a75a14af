"""The defining properties of the laws beyond the thesis."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import windgym
from windgym.baselines.catalogue import find
from windgym.baselines.dfig.feed_forward import Passivity, reference_currents, reference_voltage
from windgym.control.gains import gains_of
from windgym.physics.plant import WindSpeed
from windgym.simulation.build import build
from windgym.systems.dfig.plant import DFIG, ReducedState

ENV, MPPT = "WindDFIG-v0", "WindDFIG-MPPT-v0"
PLANT, WIND = DFIG(model="reduced"), WindSpeed(7.0)
few = settings(max_examples=20, deadline=None, derandomize=True)
speeds, requests = st.floats(110, 270), st.floats(-1e4, 1e4)


def means(env_id, names, metric, **options):
    named = {str(place): policy for place, policy in enumerate(names)}
    rows = windgym.compare(env_id, named, against="0", **options).policies.values()
    return [row.values[metric].mean() for row in rows]


@few
@given(speeds, requests, st.floats(-4e4, 4e4), st.floats(0.7, 1.15))
def test_the_feed_forward_alone_follows_the_references_on_any_grid(Om, Q_ref, dQ, grid):
    true = PLANT.replace(Vs=grid * PLANT.Vs)
    readings = {"Om": Om, "Q_ref": Q_ref, "dQ": dQ, "Vs": true.Vs}
    x = ReducedState(*reference_currents(PLANT, readings), Om)
    u = reference_voltage(PLANT, readings, advance=0.0)
    outputs, rates = true.outputs(x, u, WIND), true.rates(x, u, WIND)
    assert outputs["Te"] == pytest.approx(float(PLANT.k_opt) * Om**2, rel=1e-4)
    assert outputs["Qs"] == pytest.approx(Q_ref, abs=1)
    assert (rates.idr, rates.iqr) == pytest.approx((-dQ / true.kQ, 0), abs=0.1)


@few
@given(speeds, requests, st.floats(1, 20), st.floats(-20, 20), st.floats(0, 2))
def test_passivity_drains_the_errors_energy_as_a_resistor_would(Om, Q_ref, ed, eq, damping):
    readings = {"Om": Om, "Q_ref": Q_ref, "dQ": 0.0, "Vs": PLANT.Vs}
    wanted = reference_currents(PLANT, readings)
    x = ReducedState(wanted.d + ed, wanted.q + eq, Om)
    u = Passivity(damping, elastance=0.0, advance=0.0).damped_voltage(PLANT, readings | x._asdict())
    rates = PLANT.rates(x, u, WIND)
    gained = PLANT.Lsig * (ed * rates.idr + eq * rates.iqr)
    assert gained == pytest.approx(-(PLANT.Rr + damping) * (ed**2 + eq**2), rel=1e-3)


def test_soft_stall_brakes_earlier_after_a_gust_then_forgets_it_and_lets_go_in_a_lull():
    task, law = build(MPPT, {}).task, find(MPPT, "optimal-torque:field").build()

    def act(state, Om, pull):
        readings = {"Om": Om, "Pe": pull * Om, "acceleration": 0.0, "T_cmd": 80.0, "Q_ref": 0.0}
        state, (_, torque) = law.act(task, state or law.start(task, readings), readings)
        return state, float(torque)

    state, usual = act(None, 180.0, pull=80.0)
    assert usual == pytest.approx(gains_of(law)["factor"] * task.optimal_torque(180.0))
    state, _ = act(state, 180.0, pull=190.0)
    assert act(state, 180.0, pull=80.0)[1] == 200
    for _ in range(200):
        state, torque = act(state, 180.0, pull=80.0)
    assert torque == usual
    assert act(state, 103.0, pull=10.0)[1] == 0


def test_the_thesis_gains_chatter_no_more_than_pi_once_implicit():
    names = ["implicit-super-twisting:thesis", "pi"]
    implicit, pi = means(ENV, names, "tv_torque")
    assert implicit < 2 * pi


@pytest.mark.long
def test_lqg_tuned_with_noise_and_delay_beats_a_filtered_pi():
    """The gains are those of release 0.1.0's law, on the model of that release."""
    gains = Path(__file__).with_name("noisy-lqg.json")
    (reward,) = means(
        ENV, [gains], "reward", episodes=32, seed=5, noise=1, delay=1, model="reduced"
    )
    assert reward > 0.969


@pytest.mark.long
@pytest.mark.parametrize("name", ["lqg", "passivity", "boundary-layer"])
def test_integral_action_removes_a_wrong_models_error_after_a_ramp(name):
    wrong = {"Rr": 1.4, "M": 0.9}
    run = windgym.simulate(ENV, name, signals=["s1", "s2"], plant_error=wrong, wind=9.0)
    assert np.abs(run["s1"][-100:]).max() < 0.05
    assert np.abs(run["s2"][-100:]).max() < 2


@pytest.mark.long
def test_the_wind_estimator_holds_the_tip_speed_ratio_closer_without_an_anemometer():
    names, options = ["wind-estimator", "optimal-torque"], {"anemometer": False, "episodes": 1}
    estimator, optimal = means(MPPT, names, "cp_ratio", scenario="nominal", **options)
    assert estimator > optimal


@pytest.mark.long
def test_every_bare_name_beats_the_zero_action_and_survives_the_dip():
    names = [name for name in windgym.baselines.names(ENV) if ":" not in name]
    idle, *rewards = means(ENV, ["zero", *names], "reward", episodes=16)
    assert min(rewards) > idle + 0.1
    assert not any(means(ENV, names, "trip_rate", scenario="dip"))


@pytest.mark.long
@pytest.mark.parametrize("name", ["boundary-layer", "implicit-super-twisting"])
def test_a_tight_law_needs_the_stator_flux_damped(name):
    undamped = windgym.baselines.make(name, ENV, demagnetising=0.0)
    damped, swinging = means(ENV, [name, undamped], "tv_control", episodes=16)
    assert damped < swinging / 5


@pytest.mark.long
def test_lqg_calms_the_stator_flux_after_a_dip_sooner_than_the_best_sliding_mode():
    def swing(name):
        run = windgym.simulate(ENV, name, signals=["flux_q"], scenario="dip")
        return np.ptp(run["flux_q"][(run["t"] > 2.1) & (run["t"] < 2.2)])

    assert swing("lqg:field") < swing("boundary-layer:field") / 2


@pytest.mark.long
def test_the_lqg_for_increments_rides_a_dip_through_them_as_in_compare():
    options = {"scenario": "dip", "episode_seconds": 3.0}
    env = gym.make(ENV, **options)
    policy, state, rewards = windgym.baselines.make("lqg:increment", env), None, []
    observation, _ = env.reset(seed=0)
    for _ in range(3000):
        action, state = policy.predict(observation, state)
        observation, reward, *_ = env.step(action)
        rewards.append(reward)
    (whole,) = means(ENV, ["lqg:increment"], "reward", **options)
    assert np.mean(rewards[1000:]) == pytest.approx(whole, abs=3e-3)
