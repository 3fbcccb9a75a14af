"""What training in the field adds, and the agents that ship for it."""

import runpy
import shlex
from pathlib import Path

import gymnasium as gym
import jax
import numpy as np
import pytest

import windgym
from windgym import agents
from windgym.agents.agent import read_weights
from windgym.agents.ascent_updates import _robust_mean
from windgym.agents.caution import nearness
from windgym.agents.feature_scales import standardising, whitening
from windgym.agents.jax_training import method_for
from windgym.agents.quick_layer import QuickLayer
from windgym.agents.recipe import BEST, algorithms_for, recipe
from windgym.agents.storage import pretrained_path
from windgym.agents.training import planned_card
from windgym.baselines.catalogue import find
from windgym.cli import make_parser
from windgym.control.gains import gains_of
from windgym.core import registry
from windgym.policies.network import Layer
from windgym.simulation.build import build

ENV, FIELD = "WindDFIG-v0", {"scenario": "field"}
SHIPPED = [name for name, entry in registry.environments().items() if entry.is_shipped]


@pytest.mark.parametrize("env_id", SHIPPED)
def test_a_shipped_agent_came_from_the_fields_recipe_and_corrects_todays_gains(env_id):
    assert all(recipe(env_id, algo, **FIELD).algo == algo for algo in algorithms_for(env_id))
    path = pretrained_path(env_id, "field")
    best, card = recipe(env_id, BEST, **FIELD), read_weights(path).card
    args = make_parser().parse_args(shlex.split(card.command)[1:])
    assert (args.algo, args.steps, args.seed, args.scenario) == (best.algo, best.steps, 0, "field")
    assert (args.residual, args.memory or 0) == (best.residual, best.memory)
    if best.residual:
        assert card.residual["gains"] == gains_of(find(env_id, best.residual).build())
    assert path.stat().st_size < 50_000


def test_a_command_records_what_it_drops_of_a_recipe():
    assert recipe("WindKramer-v0", BEST, **FIELD).residual
    bare = recipe("WindKramer-v0", BEST, residual="none", memory=0, **FIELD)
    assert planned_card("WindKramer-v0", bare, 0, FIELD).residual is None


@pytest.mark.parametrize("env_id", SHIPPED)
def test_sb3_learns_from_nothing_unless_told_otherwise(env_id):
    of_sb3 = {"ppo", "sac", "td3", "dqn"}.intersection(algorithms_for(env_id))
    assert {recipe(env_id, algo, **FIELD).residual for algo in of_sb3} == {None}


@pytest.mark.parametrize(
    ("options", "scenario"), [({}, None), (FIELD, "field"), ({"delay": 1}, "field")]
)
def test_pretrained_is_the_agent_for_the_conditions(options, scenario):
    assert agents.load(ENV, gym.make(ENV, **options)).card.options.get("scenario") == scenario


def test_a_result_names_the_law_that_an_agent_builds_on():
    stored = Path(__file__).parents[1] / "fixtures/agents/601017f/residual.safetensors"
    rows = {"one": stored, "seeds": [stored] * 2}
    result = windgym.compare(ENV, rows, episodes=2, episode_seconds=0.05, against="pi")
    law = read_weights(stored).card.corrects
    assert all(str(result.verdict(name)).startswith(f"{law} + {name} ") for name in rows)


def test_a_recipes_reward_weights_yield_to_the_users():
    settings = recipe(ENV, BEST, **FIELD)
    card = planned_card(ENV, settings, 0, FIELD)

    def weights(**options):
        return method_for(card, settings, FIELD | options).simulator.task.weights

    assert weights()["ripple"] == settings.reward_weights["ripple"] > 2
    assert weights(reward_weights={"ripple": 1})["ripple"] == 1


def test_a_preset_is_one_of_an_ids_agents(tmp_path):
    with pytest.raises(ValueError, match="preset"):
        agents.load(ENV, preset="feild")
    with pytest.raises(ValueError, match="preset"):
        windgym.compare(ENV, ["pretrained:"])
    with pytest.raises(ValueError, match="is no environment"):
        agents.load(tmp_path, preset="field")


@pytest.mark.long
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scenario", ["random", "field"])
@pytest.mark.parametrize("env_id", SHIPPED)
def test_pretrained_earns_through_plain_predict_what_it_does_in_compare(env_id, scenario):
    chosen = {"episodes": 8, "against": "pretrained", "scenario": scenario}
    result = windgym.compare(env_id, ["pretrained"], **chosen)
    episode = result.events.index(True) if any(result.events or ()) else 0
    stalls = (env_id, scenario) == ("WindDFIG-MPPT-v0", "field")  # see docs/training.md
    env = gym.make(env_id, scenario=scenario, action="direct" if stalls else None)
    agent, state, earned, ended = agents.load(env_id, env), None, 0.0, False
    observation, _ = env.reset(seed=0, options={"evaluation_episode": episode})
    while not ended:
        action, state = agent.predict(observation, state)
        observation, reward, terminated, truncated, _ = env.step(action)
        earned, ended = earned + reward, terminated or truncated
    scored = result.policies["pretrained"].values["reward"][episode]
    assert earned / env.spec.max_episode_steps == pytest.approx(scored, abs=3e-3)


@pytest.mark.long
def test_the_recurrent_example_learns():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "recurrent_ppo.py"))
    result = example["judge"](example["train"]())
    assert result.policies["recurrent"].values["reward"].mean() > 0.85


def test_nearness_is_zero_far_from_the_limits_and_one_at_each():
    task = build(ENV, {}).task
    points = [(20, 190), (200, 190), (20, 280), (20, 100), (200, 300)]
    assert [nearness(task.limits, {"ir": ir, "Om": Om}) for ir, Om in points] == [0, 1, 1, 1, 2]


def test_a_lane_that_trips_counts_as_many_and_leaves_the_usual_length_alone():
    gradients = np.array([[1, 0], [1, 0], [1, 0], [0, -1e-3]], np.float32)
    mean, usual = _robust_mean(gradients, np.float32(1), np.array([0, 0, 0, 20]))
    np.testing.assert_allclose(mean, [0.75, -5], rtol=1e-5)
    assert 0.9 < usual <= 1


def test_whitening_reveals_the_difference_of_two_like_features_and_skips_trips():
    signal, noise = np.random.default_rng(0).normal(size=(2, 4000))
    samples = np.c_[0.01 * signal, 0.01 * (signal + 0.5 * noise)].astype(np.float32)
    scaled = standardising(np.r_[samples, [[np.nan] * 2]], fine=True)
    mixed = scaled.apply(samples) @ whitening(scaled, samples)
    np.testing.assert_allclose(np.cov(mixed.T), np.eye(2), atol=0.1)


def test_a_quick_layer_has_the_product_and_the_derivatives_of_a_plain_one():
    random = np.random.default_rng(0)
    value, weights = (random.normal(size=size).astype(np.float32) for size in (9, (9, 16)))

    @jax.jit
    def both(value, weights):
        def total(kind, value, weights):
            return (kind(weights, 0.0).product(value) ** 2).sum()

        slopes = jax.value_and_grad(total, (1, 2))
        return [slopes(kind, value, weights) for kind in (QuickLayer, Layer)]

    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, 1e-4, 1e-4), *both(value, weights))
