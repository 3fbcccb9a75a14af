"""A value that a user's code reads from outside is current in each new environment and run."""

import gymnasium as gym
import jax
import numpy as np
import pytest

import windgym
from windgym.core.user_code import renewed
from windgym.custom import Law
from windgym.simulation.build import build

ENV, SHORT = "SmallTurbine-v0", {"episode_seconds": 0.5}
pytestmark = pytest.mark.usefixtures("example")
outside = {"value": 1.0}


class Constant(Law):
    def act(self, task, state, readings):
        return state, (outside["value"],)


class Priced:
    def __call__(self, step):
        return outside["value"] + 0 * step.net_power


def for_one_and_two(measure):
    return [float(measure()) for outside["value"] in (1.0, 2.0)]


def through_gymnasium(reward):
    env = gym.make(ENV, reward=reward)
    env.reset(seed=0)
    return env.step(np.zeros(1))[1]


@jax.jit
def first_reward(sim):
    return sim.step(sim.reset(jax.random.key(0), sim.params)[1], np.zeros(1))[2]


def through_jax(reward):
    return first_reward(windgym.make_jax(ENV, reward=reward))


def through_compare(reward):
    return windgym.compare(ENV, "random", episodes=1, reward=reward, **SHORT).rewards()["random"]


def through_tune(reward):
    tiny = {"generations": 1, "population": 4, "episodes": 1}
    return windgym.tune(ENV, "optimal-torque", reward=reward, **tiny, **SHORT).record.reward_after


@pytest.mark.parametrize("way", [through_gymnasium, through_jax, through_compare, through_tune])
def test_a_reward_is_current(way):
    reward = Priced()
    assert for_one_and_two(lambda: way(reward)) == pytest.approx([1, 2])


def test_a_law_is_current():
    law, (name,) = Constant(), (c.name for c in build(ENV, {}).task.commands)
    assert for_one_and_two(lambda: windgym.simulate(ENV, law, **SHORT)[name][-1]) == [1, 2]


def test_a_plant_is_current(example, monkeypatch):
    plant = type(build(ENV, {}).task.plant)
    outputs = plant.outputs
    monkeypatch.setattr(plant, "outputs", lambda *args: outputs(*args) | outside)
    assert for_one_and_two(lambda: gym.make(ENV).reset(seed=0)[1]["value"]) == [1, 2]


def test_only_a_users_code_is_traced_again_and_not_by_a_reset():
    shipped = build("WindDFIG-v0", {})
    assert jax.tree.structure(renewed(shipped)) == jax.tree.structure(shipped)
    env = gym.make(ENV).unwrapped
    before = jax.tree.structure(env.simulator)
    assert jax.tree.structure(renewed(env.simulator)) != before
    env.reset(options={"wind_mean": 7.0})
    assert jax.tree.structure(env.simulator) == before


def test_parameters_pass_from_one_environment_to_another():
    params, key = windgym.make_jax(ENV).params, jax.random.key(0)
    sim = windgym.make_jax(ENV)
    np.testing.assert_allclose(sim.reset(key, params)[0], sim.reset(key)[0], atol=1e-6)
