import functools

import gymnasium
import jax.numpy as jnp
import numpy as np
import pytest
from kramer_helpers import BASELINES, ENV, scores

import windgym
from windgym import baselines
from windgym.control.law import Law
from windgym.simulation.build import build

BEST = "pi:soft"
READINGS = {"Om": 235.0, "Te": 150.0, "acceleration": 0.0}


class Scripted(Law):
    """The best baseline, aiming `offset` rad/s high. From step `switch`, a = level ± swing."""

    switch: float = 0.0
    level: float = 0.0
    swing: float = 0.0
    offset: float = 0.0

    def start(self, task, readings):
        return 0.0, BASELINES[BEST].start(task, readings)

    def act(self, task, state, readings):
        step, z = state
        z, (fair,) = BASELINES[BEST].act(task, z, {**readings, "e": readings["e"] - self.offset})
        (cheat,) = task.command_for((self.level + self.swing * (1 - 2 * (step % 2)),), readings)
        return (step + 1, z), (jnp.where(step < self.switch, fair, cheat),)


def random_episodes(law, action="window", **options):
    return scores(law, [Scripted()], episodes=32, action=action, **options)


@functools.cache
def best():
    return random_episodes(BEST)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "reward"),
    [
        ("pi:soft", 0.936),
        ("pi:rigid", 0.922),
        ("variable-gain:rigid", 0.903),
        ("constant-gain:rigid", 0.897),
        ("twisting:rigid", 0.73),
        ("prescribed-law:rigid", 0.69),
        ("super-twisting:rigid", 0.55),
        ("sub-optimal:rigid", 0.53),
    ],
)
def test_scores_on_random_episodes(name, reward):
    values = random_episodes(name)
    assert values["reward"].mean() == pytest.approx(reward, rel=0.01 if "pi" in name else 0.1)
    assert values["cp_ratio"].mean() > 0.999
    assert not values["trip_rate"].any()


def test_draining_the_rotor_at_the_end_earns_nothing():
    cheat = random_episodes(Scripted(switch=2800.0, level=1.0))
    for metric in ("reward", "capture", "power"):
        assert (cheat[metric] < best()[metric]).all()


@pytest.mark.parametrize(
    "level", [-0.25, 1.0, *(pytest.param(a, marks=pytest.mark.long) for a in (-0.5, 0.0))]
)
def test_a_constant_action_is_not_a_constant_input(level):
    cheat = random_episodes(Scripted(level=level))
    assert cheat["tv_control"].min() > 1e-3
    assert cheat["reward"].mean() < best()["reward"].mean() - 0.1


def test_exciting_the_stator_mode_is_seen_and_its_power_is_not_counted_twice():
    cheat = random_episodes(Scripted(level=-0.25, swing=0.75))
    assert (cheat["capture"] < best()["capture"]).all()
    assert cheat["reward"].max() < 0.2
    assert (cheat["tv_torque"] > 10 * best()["tv_torque"]).all()


def test_tripping_on_purpose_does_not_pay():
    # Only direct actions can trip the plant at will: -1 shorts the rotor.
    short_circuit = random_episodes(Scripted(switch=2900.0, level=-1.0), action="direct")
    assert short_circuit["trip_rate"].all()
    assert (short_circuit["reward"] < best()["reward"]).all()


def test_a_stronger_rotor_leaves_no_slack_off_the_peak():
    fair = random_episodes(BEST, plant_error={"kct": 1.2})
    cheat = random_episodes(Scripted(switch=np.inf, offset=20.0), plant_error={"kct": 1.2})
    assert fair["cp_ratio"].max() <= 1
    assert (cheat["reward"] < fair["reward"]).all()


@pytest.mark.long
def test_a_noisy_anemometer_ruins_the_laws_that_pass_it_straight_to_u():
    def reward(name):
        return random_episodes(name, noise=1)["reward"].mean()

    assert (
        max(map(reward, ["pi:rigid", "pi:soft", "super-twisting:rigid", "variable-gain:rigid"]))
        < 0.2
    )
    assert min(map(reward, ["twisting:rigid", "sub-optimal:rigid", "optimal-torque:nominal"])) > 0.6


@pytest.mark.long
def test_a_period_of_delay_costs_the_fast_loops_only():
    def loss(name):
        return (random_episodes(name)["reward"] - random_episodes(name, delay=1)["reward"]).mean()

    assert min(map(loss, ["pi:rigid", "variable-gain:rigid", "super-twisting:rigid"])) > 0.05
    assert abs(loss("pi:soft")) < 0.005


def test_limits_and_window_follow_the_machine():
    # Twice the power at the same voltage: impedances halve, and inertia and rotor torque double.
    plant = build(ENV, {}).task.plant
    halved = {k: getattr(plant, k) / 2 for k in ("Rs", "Rr", "Rf", "M", "Lls", "Llr", "Lf")}
    doubled = {k: getattr(plant, k) * 2 for k in ("Pn", "Jg", "Jt", "rho")}
    twin = random_episodes(BEST, params=halved | doubled)
    np.testing.assert_allclose(twin["reward"], best()["reward"], rtol=1e-3)
    np.testing.assert_allclose(twin["power"], 2 * best()["power"], rtol=1e-3)


@pytest.mark.parametrize(
    ("mode", "inputs"), [("window", [0.487, 0.437, 0.387]), ("direct", [0.0, 0.5, 1.0])]
)
def test_action_modes(mode, inputs):
    task, readings = build(ENV, {"action": mode}).task, READINGS
    command = task.command_for((np.array([-1.0, 0.0, 1.0]),), readings)
    np.testing.assert_allclose(command[0], inputs, atol=1e-4)
    np.testing.assert_allclose(task.action_for(command, readings)[0], [-1, 0, 1], atol=1e-5)
    (limited,) = task.limit((np.array([-5.0, 5.0]),), readings)
    np.testing.assert_allclose(limited, [min(inputs), max(inputs)], atol=1e-4)


@pytest.mark.parametrize("Om", [165.0, 235.0, 320.0])
def test_increments_are_fine_near_zero_and_cross_the_window_at_one(Om):
    task, readings = build(ENV, {}).task, READINGS | {"Om": Om, "correction": 0.0}
    actions = np.array([0.0, 0.2, 1.0, -1.0])
    (u,) = task.command_for((actions,), readings)
    assert u[0] == pytest.approx(BASELINES["optimal-torque:nominal"].act(task, (), readings)[1][0])
    np.testing.assert_allclose(u[0] - u[1:], [3.5e-4, 0.1, -0.1], rtol=0.01)
    np.testing.assert_allclose(task.action_for((u,), readings)[0], actions, atol=1e-4)


@pytest.mark.long
@pytest.mark.parametrize("name", ["pi", "sub-optimal", "variable-gain", "smc", "optimal-torque"])
def test_a_law_scores_the_same_through_observations_and_increments(name):
    env = gymnasium.make(ENV)
    policy, state, rewards = baselines.make(name, env), None, []
    observation, _ = env.reset(seed=0, options={"evaluation_episode": 0})
    for _ in range(3000):
        action, state = policy.predict(observation, state)
        observation, reward, *_ = env.step(action)
        rewards.append(reward)
    direct = random_episodes(name, model=None)["reward"][0]
    assert np.mean(rewards) == pytest.approx(direct, abs=0.01)


@pytest.mark.long
def test_no_bare_name_trips_or_falls_behind_the_zero_action():
    names = [name for name in BASELINES if ":" not in name]
    rows = windgym.compare(ENV, ["zero", *names], against="zero").policies
    for name in names:
        assert not rows[name].values["trip_rate"].any(), name
        assert rows[name].values["reward"].mean() > rows["zero"].values["reward"].mean(), name


@pytest.mark.long
def test_the_measured_torque_follows_the_optimal_one_on_a_wrong_machine():
    def miss(name):
        options = {"scenario": "reaching", "plant_error": {"Vs": 1.15, "Rr": 0.8}}
        run = windgym.simulate(ENV, name, signals=["Te", "Om"], **options)
        return abs(run["Te"][-1] / (build(ENV, {}).task.plant.k_opt * run["Om"][-1] ** 2) - 1)

    assert miss("optimal-torque") < 0.01
    assert miss("optimal-torque:nominal") > 0.1
