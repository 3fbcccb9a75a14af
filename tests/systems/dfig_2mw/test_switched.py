"""The switched task: its metrics, its bridge, its baselines and its agents."""

import functools
import math

import gymnasium as gym
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from one_of import one_of

import windgym
from windgym import baselines
from windgym.baselines.catalogue import find
from windgym.baselines.dfig_2mw.modulation import Carrier
from windgym.control.gains import with_gains
from windgym.simulation.build import build
from windgym.simulation.seeds import evaluation_key
from windgym.systems.dfig_2mw.base_task import wind_for
from windgym.tasks.parts import Interval

ID, PERIOD = "WindDFIG-Switched-v0", 25e-6
FAMILIES = ("predictive", "hysteresis", "direct-power", "pi", "super-twisting")
RATED_CURRENT, TORQUE, POWER = 1760, 13_390, 2.103e6  # rms; and 1 pu of each
LEGS = ("sa", "sb", "sc")


def law(name, **gains):
    """Return a baseline in a form in which all families share one compiled program."""
    others = [find(ID, family).build() for family in FAMILIES]
    return one_of(with_gains(find(ID, name).build(), gains), others)


def means(policy, scenario="rated", **options):
    result = windgym.compare(ID, {"it": policy}, scenario=scenario, **options)
    return {name: estimate.mean for name, estimate in result.estimates("it").items()}


@functools.cache
def rated(name):
    return means(law(name))


@pytest.mark.parametrize("name", FAMILIES)
def test_the_metrics_are_those_of_an_fft_and_a_count(name):
    signals = windgym.simulate(ID, law(name), signals=["ia", "ib", "ic", *LEGS], scenario="rated")
    currents = np.array([signals[phase][1:] for phase in ("ia", "ib", "ic")], float)
    assert currents.shape == (3, 4000)  # five cycles
    power = (np.abs(np.fft.fft(currents) / 4000) ** 2).mean(axis=0)
    fundamental = power[5] + power[-5]
    beside = math.sqrt(power.sum() - fundamental)
    changes = sum(np.count_nonzero(np.diff(signals[leg])) for leg in LEGS)
    found = rated(name)
    assert found["distortion"] == pytest.approx(100 * beside / RATED_CURRENT, rel=5e-3)
    assert found["thd"] == pytest.approx(100 * beside / math.sqrt(fundamental), rel=5e-3)
    assert found["switching_frequency"] == pytest.approx(changes / 6 / 0.1, rel=1e-4)
    product = found["distortion"] * found["switching_frequency"] / 1e3
    assert found["ripple_product"] == pytest.approx(product, rel=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("preset", "hertz"), [("", 1000), (":500hz", 500), (":2khz", 2000)])
def test_each_preset_switches_at_its_rate(family, preset, hertz):
    assert rated(family + preset)["switching_frequency"] == pytest.approx(hertz, rel=0.06)


@pytest.mark.parametrize(
    ("name", "product", "share"),
    [
        ("pi", 2.25, 0.01),
        ("super-twisting", 2.25, 0.01),
        ("predictive", 2.8, 0.06),
        ("hysteresis", 4.1, 0.06),
    ],
)
def test_the_products_are_those_of_a_model_of_the_ripple_alone(name, product, share):
    assert rated(name)["ripple_product"] == pytest.approx(product, rel=share)


@pytest.mark.parametrize("seed", range(5))
def test_modulation_has_the_ripple_of_its_closed_form(seed):
    """That is the harmonic distortion factor of space-vector modulation, for the index m."""
    random = np.random.default_rng(seed)
    slip, carrier = random.choice([-0.2, -0.1, 0.1]), random.uniform(600, 1500)
    modulator, options = law("pi", carrier=carrier), {"scenario": "rated", "wind": wind_for(slip)}
    signals = windgym.simulate(ID, modulator, signals=["vdr", "vqr"], **options)
    link, M, L = 1150 / 3, 2.5e-3, 2.587e-3
    m = math.hypot(signals["vdr"].mean(), signals["vqr"].mean()) / (link / 2)
    root = math.sqrt(3) / math.pi
    factor = 1.5 * m**2 - 4 * root * m**3 + (27 / 16 - 81 / 64 * root) * m**4
    ripple = M / L * link * math.sqrt(factor) / (24 * (L - M**2 / L) * carrier)
    found = means(modulator, episodes=1, **options)["distortion"]
    assert found == pytest.approx(100 * ripple / RATED_CURRENT, rel=0.02)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.tuples(*[st.floats(0.05, 0.95)] * 3), st.integers(11, 60))
def test_a_carrier_gives_each_leg_its_duty_with_two_edges_a_cycle(duties, periods):
    carrier, highs, legs = Carrier(), [], [np.zeros(3)]
    for _ in range(periods):
        carrier, shares, _ = jax.jit(Carrier.compared)(carrier, duties, 2 / periods)
        highs.append(shares)
        legs.append(carrier.legs)
    np.testing.assert_allclose(np.mean(highs, axis=0), duties, atol=1e-3)
    assert np.abs(np.diff(legs, axis=0)).sum(axis=0).tolist() == [2, 2, 2]


@pytest.mark.parametrize("current", [-900.0, 900.0])
def test_dead_time_takes_its_volt_seconds_against_the_current(current):
    plant = build(ID, {}).task.plant.replace(dead_time=4e-6)
    x = plant.State(*plant.trim(180.0, 0.0, 0.0)[0], 0.0, 0.0)._replace(idr=current, iqr=0.0)
    pulse = [plant.Input(high_a=1.0, edge_a=1 / PERIOD), plant.Input(edge_a=-1 / PERIOD)]
    volt_seconds = sum(plant.rotor_voltage(x, legs).vdr * PERIOD for legs in pulse)
    width = PERIOD - math.copysign(4e-6, current)
    assert volt_seconds == pytest.approx(2 / 3 * 1150 / 3 * width, rel=1e-5)


def reward_of(error, switched, **weights):
    task = build(ID, {"reward_weights": weights}).task
    before = dict.fromkeys(LEGS, 0.0)
    after = before | dict.fromkeys(LEGS[:switched], 1.0) | {"s1": error * TORQUE, "s2": 0.0}
    return float(task.reward(Interval(before, after, {}, PERIOD)))


@pytest.mark.parametrize("price", [0.0, 0.25, 1.0, 8.0])
def test_the_reward_is_never_negative_and_keeps_the_ratio_of_its_weights(price):
    assert reward_of(0.0, 0, switching=price) == 1
    assert reward_of(2.0, 3, switching=price) >= 0
    of_error, of_leg = (1 - reward_of(*case, switching=price) for case in ((0.015, 0), (0.0, 1)))
    assert of_leg / of_error == pytest.approx(price / 3 / 0.1**2, rel=0.015)


def test_an_action_is_the_three_legs_in_all_four_ways_in():
    pytest.importorskip("stable_baselines3")
    env, envs, sim = gym.make(ID), gym.make_vec(ID, 64), windgym.make_jax(ID)
    sb3 = windgym.make_vec_env(ID, 64, 0, info_keys=LEGS)
    spaces = env.action_space, envs.single_action_space, sim.action_space, sb3.action_space
    assert spaces == (gym.spaces.Discrete(8),) * 4
    env.reset(seed=0), envs.reset(seed=0), sb3.reset()
    actions, state = np.arange(64) % 8, sim.reset(evaluation_key(0, 0))[1]

    def number(info):
        return np.asarray(4 * info["sa"] + 2 * info["sb"] + info["sc"]).tolist()

    assert [number(env.step(action)[4]) for action in actions] == actions.tolist()
    assert number(envs.step(actions)[4]) == actions.tolist()
    assert [number(info) for info in sb3.step(actions)[3]] == actions.tolist()
    assert number(jax.vmap(sim.step, (None, 0))(state, jnp.array(actions))[5]) == actions.tolist()


def through_predict(name):
    env = gym.make(ID, scenario="rated")
    policy, state, rewards = baselines.make(name, env), None, []
    observation = env.reset(seed=0)[0]
    for _ in range(4000):
        action, state = policy.predict(observation, state)
        assert action in env.action_space
        observation, reward, *_ = env.step(action)
        rewards.append(reward)
    return np.mean(rewards)


@pytest.mark.parametrize(
    "name", ["direct-power", *(pytest.param(f, marks=pytest.mark.long) for f in FAMILIES[:2])]
)
def test_a_baseline_that_chooses_a_state_earns_the_same_through_predict(name):
    assert through_predict(name) == pytest.approx(rated(name)["reward"], abs=3e-3)


@pytest.mark.long
@pytest.mark.parametrize("name", FAMILIES[3:])
def test_a_modulator_loses_a_little_through_predict(name):
    assert 0 < rated(name)["reward"] - through_predict(name) < 0.02


def test_a_step_rises_as_fast_as_the_link_allows():
    found, signals = (
        means(law("pi"), "steps"),
        windgym.simulate(ID, law("pi"), signals=["Te", "Qs"], scenario="steps"),
    )
    held = {name: signals[name][1:].reshape(5, -1)[:, 800:].mean(axis=1) for name in ("Te", "Qs")}
    np.testing.assert_allclose(held["Te"] / TORQUE, [0.8, 0.3, 0.3, 0.8, 0.8], atol=0.01)
    np.testing.assert_allclose(held["Qs"] / POWER, [0, 0, -0.5, -0.5, 0], atol=0.01)
    # A switch state gives 0.454 pu, across the slip's 0.2 pu at best, behind a reactance of 0.238.
    least = 0.8 * 0.5 * 0.238 / 0.454 / (100 * math.pi)
    for quantity in ("torque", "reactive"):
        assert least < found[f"rise_time_{quantity}"] < found[f"settling_time_{quantity}"] < 4e-3
        assert found[f"overshoot_{quantity}"] < 5
    assert found["distortion"] == pytest.approx(rated("pi")["distortion"], rel=0.05)
    assert found["current_error"] > 10 * rated("pi")["current_error"]


@pytest.mark.long
def test_a_users_schedule_is_followed_and_its_ramp_is_no_distortion():
    references = {"T_ref": [(0, 4000), (0.02, 9000, 0.05)], "Q_ref": 3e5}
    options = {"scenario": "rated", "references": references}
    signals = windgym.simulate(ID, law("pi"), signals=["Te", "Qs"], **options)
    wanted = np.interp(signals["t"], [0.02, 0.07], [4000, 9000])
    assert np.abs((signals["Te"] - wanted)[1:].reshape(-1, 200).mean(axis=1)).max() < 50
    assert signals["Qs"].mean() == pytest.approx(3e5, rel=0.01)
    found = means(law("pi"), **options)
    assert found["distortion"] == pytest.approx(rated("pi")["distortion"], rel=0.05)


@pytest.mark.long
def test_an_offset_is_a_current_error_and_no_distortion():
    """Without an integrator, a rotor resistance that is too high leaves one."""
    options = {"plant_error": {"Rr": 2.0}, "scenario": "rated"}
    loose = law("pi", kp=0.5, ki=0.0)
    signals = windgym.simulate(ID, loose, signals=["s1", "s2"], **options)
    offset = 100 * math.hypot(signals["s1"].mean() / TORQUE, signals["s2"].mean() / POWER)
    found = means(loose, **options)
    assert offset > 1
    assert found["current_error"] == pytest.approx(offset, rel=0.05)
    assert found["distortion"] == pytest.approx(rated("pi")["distortion"], rel=0.05)


def test_the_shipped_agent_learned_from_nothing_and_comes_near_modulation():
    assert all(windgym.agents.load(ID, preset=p).card.corrects is None for p in ("random", "field"))
    own = means("pretrained")
    assert own["ripple_product"] < rated("predictive")["ripple_product"]
    assert own["ripple_product"] < 1.1 * rated("pi")["ripple_product"]
    assert own["switching_frequency"] == pytest.approx(1000, rel=0.2)
