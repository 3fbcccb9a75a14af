"""The cost and the name of a trip, in all four ways in."""

import gymnasium as gym
import jax
import numpy as np
import pytest

import windgym

DFIG, LANES = "WindDFIG-v0", 64
TOO_HIGH = np.full(2, 0.5, np.float32)  # drives the rotor's current past its limit


def by_gymnasium():
    env = gym.make(DFIG, action="direct")
    env.reset(seed=0)
    while True:
        *_, terminated, _, info = env.step(TOO_HIGH)
        yield terminated, info["cost"], info.get("trip", "")


def by_vector():
    envs = gym.make_vec(DFIG, LANES, action="direct")
    envs.reset(seed=0)
    while True:
        *_, terminated, _, info = envs.step(np.tile(TOO_HIGH, (LANES, 1)))
        assert (info.get("_trip", False) == terminated).all()
        yield terminated[0], info["cost"][0], info.get("trip", [""])[0]


def by_sb3():
    pytest.importorskip("stable_baselines3")
    envs = windgym.make_vec_env(DFIG, LANES, 0, {"action": "direct"})
    envs.reset()
    while True:
        *_, dones, infos = envs.step(np.tile(TOO_HIGH, (LANES, 1)))
        yield dones[0], infos[0]["cost"], infos[0].get("trip", "")


def by_jax():
    sim = windgym.make_jax(DFIG, action="direct")
    _, state = sim.reset(jax.random.key(0))
    while True:
        _, state, _, terminated, _, info = sim.step(state, TOO_HIGH)
        yield terminated, info["cost"], sim.trip_names[info["trip"]]


def by_a_wrapper_in_compare():
    steps = []

    class Watching(gym.Wrapper):
        def step(self, action):
            *_, terminated, _, info = results = self.env.step(action)
            steps.append((terminated, info["cost"], info.get("trip", "")))
            return results

    windgym.simulate(DFIG, windgym.Wrapped(lambda _: TOO_HIGH, Watching), action="direct")
    assert steps[-1][0]
    return steps


@pytest.mark.parametrize("way", [by_gymnasium, by_vector, by_sb3, by_jax, by_a_wrapper_in_compare])
def test_only_the_step_of_a_trip_has_a_cost_and_it_names_the_limit(way):
    for step, (terminated, cost, trip) in enumerate(way()):
        assert (cost, trip) == ((1, "ir") if terminated else (0, ""))
        assert step < 100
        if terminated:
            break
    assert step > 0


def test_a_command_that_is_no_number_trips_for_another_reason():
    sim = windgym.make_jax(DFIG, action="direct")
    info = jax.jit(sim.step)(sim.reset(jax.random.key(0))[1], TOO_HIGH * np.nan)[-1]
    assert (info["cost"], sim.trip_names[info["trip"]]) == (1, "other")
