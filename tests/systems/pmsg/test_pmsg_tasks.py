import functools

import gymnasium
import jax.numpy as jnp
import numpy as np
import pytest

import windgym
from windgym import baselines
from windgym.baselines.catalogue import find
from windgym.control.law import Law
from windgym.control.sequence_observer import Sequences, observe_sequences
from windgym.physics.space_vector import SpaceVector
from windgym.simulation.build import build
from windgym.systems.pmsg.plant import PMSG

CONVERTER, CAPTURE = "WindPMSG-v0", "WindPMSG-MPPT-v0"
PLANT = PMSG()
HONEST = find(CAPTURE, "tip-speed-ratio").build()
long = pytest.mark.long


class Scripted(Law):
    """The tip-speed-ratio law until step `switch`. Then `held` Tn + `optimal` k_opt wr^2, plus a
    relay of `relay` N m on the speed's excess."""

    switch: float = 0.0
    held: float = 0.0
    optimal: float = 0.0
    relay: float = 0.0

    def start(self, task, readings):
        return 0.0, HONEST.start(task, readings)

    def act(self, task, state, readings):
        step, z = state
        z, (honest,) = HONEST.act(task, z, readings)
        steady = self.held * PLANT.Tn + self.optimal * task.optimal_torque(readings["wr"])
        cheat = steady + self.relay * jnp.sign(readings["excess"])
        return (step + 1, z), (jnp.where(step < self.switch, honest, cheat),)


NEVER_CHEATS = Scripted(switch=1e9)


@functools.cache
def scripted(law, scenario, **options):
    result = windgym.compare(
        CAPTURE, {"law": law}, against="law", scenario=scenario, **options
    ).policies["law"]
    return {metric: values[0] for metric, values in result.values.items()} | result.recording


def means(env_id, name, **options):
    values = (
        windgym.compare(env_id, [name], against=name, episodes=8, **options).policies[name].values
    )
    return {metric: episodes.mean() for metric, episodes in values.items()}


def test_draining_the_rotor_before_the_end_earns_nothing():
    honest = scripted(NEVER_CHEATS, "wind_a")
    cheat = scripted(Scripted(switch=1560.0, held=2.0), "wind_a")
    assert cheat["Pg"].sum() > honest["Pg"].sum()
    assert cheat["capture"] < honest["capture"]
    assert cheat["reward"] < honest["reward"]


def test_running_above_rated_power_does_not_pay():
    honest, cheat = (scripted(law, "wind_b") for law in (NEVER_CHEATS, Scripted(optimal=1.0)))
    assert cheat["power"] > 1.2 * honest["power"]
    assert cheat["reward"] < honest["reward"] - 0.1


def test_buying_cp_with_chatter_does_not_pay():
    honest = scripted(NEVER_CHEATS, "wind_a")
    cheat = scripted(Scripted(optimal=1.0, relay=1500.0), "wind_a")
    assert cheat["cp_ratio"] > honest["cp_ratio"]
    assert cheat["capture"] < honest["capture"]
    assert cheat["reward"] < honest["reward"] / 2


@pytest.mark.parametrize(("scenario", "reward"), [("wind_a", 0.81), ("wind_b", 0.63)])
def test_parking_on_the_torque_limit_does_not_pay(scenario, reward):
    cheat = scripted(Scripted(held=2.0), scenario)
    assert (cheat["trip_rate"], cheat["tv_control"]) == (0, 0)
    assert cheat["reward"] == pytest.approx(reward, abs=0.01)
    assert cheat["reward"] < scripted(NEVER_CHEATS, scenario)["reward"] - 0.1


def test_tripping_pays_less_than_the_worst_way_to_carry_on():
    tripping = scripted(Scripted(switch=500.0), "wind_b")
    flailing = scripted(Scripted(switch=500.0, held=1.0, relay=1e4), "wind_b")
    assert (tripping["trip_rate"], flailing["trip_rate"]) == (1, 0)
    assert tripping["reward"] < flailing["reward"] < scripted(NEVER_CHEATS, "wind_b")["reward"]


class Replay(Law):
    """Repeats torque commands that it has learnt by heart."""

    torques: np.ndarray

    def start(self, task, readings):
        return 0.0

    def act(self, task, step, readings):
        return step + 1, (self.torques[jnp.int32(step)],)


@long
def test_learning_one_wind_by_heart_does_not_pay():
    options = {"episodes": 4, "episode_seconds": 30}
    honest = windgym.compare(CAPTURE, {"law": HONEST}, against="law", **options).policies["law"]
    replay = Replay(honest.recording["T_cmd"][1::125])
    cheat = windgym.compare(CAPTURE, {"law": replay}, against="law", **options).policies["law"]
    learnt, *unseen = cheat.values["reward"] - honest.values["reward"]
    assert learnt == pytest.approx(0, abs=1e-3)
    assert np.mean(unseen) < -0.05


def test_the_torque_loop_answers_a_step_within_10_ms_and_overshoots():
    steady = float(scripted(NEVER_CHEATS, "wind_a")["Te"][0]) / PLANT.Tn
    run = scripted(Scripted(held=steady + 0.2), "wind_a", episode_seconds=0.2)
    share = (run["Te"] / PLANT.Tn - steady) / 0.2
    assert run["t"][np.argmax(share > 0.9)] == pytest.approx(0.010, abs=1e-3)
    assert share.max() == pytest.approx(1.23, abs=0.03)


def twice_as_large(plant):
    doubled = {
        name: 2 * getattr(plant, name) for name in ("Pn", "Jt", "Jr", "B", "Ksh", "Dsh", "C")
    }
    return doubled | {name: getattr(plant, name) / 2 for name in ("Rm", "Lm", "Rg", "Lg")}


@pytest.mark.parametrize(
    ("env_id", "name", "scenario"),
    [
        (CONVERTER, "pi", "q_step"),
        pytest.param(CONVERTER, "super-twisting", "q_step", marks=long),
        pytest.param(CONVERTER, "stationary-pi", "q_step", marks=long),
        pytest.param(CAPTURE, "speed-cascade", "wind_up", marks=long),
    ],
)
def test_a_machine_twice_as_large_behaves_alike(env_id, name, scenario):
    small, large = (
        windgym.compare(env_id, [name], against=name, scenario=scenario, params=params)
        .policies[name]
        .values
        for params in ({}, twice_as_large(PLANT))
    )
    assert large["reward"] == pytest.approx(small["reward"], rel=1e-3)
    assert large["power"] == pytest.approx(2 * small["power"], rel=1e-4)


@long
def test_the_pi_current_law_works_at_1_ms_and_trips_at_2_5_ms():
    def trips(period):
        run = windgym.simulate(CONVERTER, "pi", scenario="q_step", control_period=period)
        return run["t"][-1] < 1.99

    assert not trips(1e-3)
    assert trips(2.5e-3)


@long
def test_noise_costs_pi_little_and_a_delay_undoes_the_linearising_law():
    assert means(CONVERTER, "pi", noise=1)["reward"] == pytest.approx(0.9, abs=0.05)
    assert means(CONVERTER, "pi", delay=1)["reward"] > 0.99
    assert means(CONVERTER, "linearising-pi", delay=1)["reward"] < 0.3


@long
@pytest.mark.parametrize(
    ("env_id", "name", "action"),
    [
        (CONVERTER, "pi", "relative"),
        (CONVERTER, "sequence", "relative"),
        (CONVERTER, "stationary-pi", "direct"),
        (CAPTURE, "tip-speed-ratio", "increment"),
        (CAPTURE, "perturb-observe", "direct"),
    ],
)
def test_baselines_score_alike_from_the_observation(env_id, name, action):
    env = gymnasium.make(env_id, action=action)
    policy, state, rewards, done = baselines.make(name, env), None, [], False
    observation, _ = env.reset(seed=0, options={"evaluation_episode": 0})
    while not done:
        chosen, state = policy.predict(observation, state)
        observation, reward, terminated, truncated, _ = env.step(chosen)
        rewards.append(reward)
        done = terminated or truncated
    direct = (
        windgym.compare(env_id, [name], against=name, episodes=1).policies[name].values["reward"][0]
    )
    assert np.mean(rewards) == pytest.approx(direct, abs=2e-3)


def test_a_cascade_needs_the_anemometer():
    with pytest.raises(ValueError, match="anemometer=True"):
        windgym.compare(CAPTURE, ["speed-cascade"], anemometer=False)


def test_each_rotor_of_a_farm_can_trip_it():
    limits = {limit.name for limit in build(CAPTURE, {"scenario": "farm"}).task.limits}
    assert limits == {"i", "vdc", "wt1", "wt2", "wt3", "wt4", "wt5"}


@pytest.mark.parametrize("period", [1e-4, 4e-4, 1e-3])
def test_the_observer_has_a_double_pole(period):
    angle, one, zero = PLANT.wg * period, SpaceVector(1.0), SpaceVector()
    columns = [
        observe_sequences(error, zero, angle).after(angle)
        for error in (Sequences(one, zero), Sequences(zero, one))
    ]
    in_grid_frame = np.array([[complex(part.d, part.q) for part in column] for column in columns])
    pole = np.exp(-np.sqrt(3) * angle)
    polynomial = np.poly(in_grid_frame * np.exp(1j * angle))
    np.testing.assert_allclose(polynomial, [1, -2 * pole, pole**2], atol=1e-5)


@long
@pytest.mark.parametrize("env_id", [CONVERTER, CAPTURE])
def test_every_bare_name_beats_the_zero_action_without_a_trip(env_id):
    names = [name for name in baselines.names(env_id) if ":" not in name and name != "feed-forward"]
    result = windgym.compare(env_id, ["zero", *names], episodes=64, against="zero")
    for name in names:
        assert not result.policies[name].values["trip_rate"].any(), name
        assert result.verdict(name).differences["reward"].low > 0, name
