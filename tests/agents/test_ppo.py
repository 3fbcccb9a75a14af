"""`ppo-jax`, held against Stable-Baselines3 piece by piece."""

import inspect

import gymnasium as gym
import jax
import numpy as np
import pytest

import windgym
from windgym import agents
from windgym.agents.arrays import flat
from windgym.agents.ppo_stages import _TESTS, Ppo
from windgym.agents.ppo_updates import ADAM, Learner, Model, Scales, Steps, learn, scaled_rewards
from windgym.agents.recipe import PpoRecipe, recipe
from windgym.agents.reward_scaling import SIGNAL, Moments, less_wind
from windgym.core import registry
from windgym.policies.features import Augmentation
from windgym.policies.network import Layer, Network
from windgym.policies.population import rewards_and_trips
from windgym.simulation.build import build
from windgym.simulation.seeds import training_keys

sb3 = pytest.importorskip("stable_baselines3")

SHIPPED = [name for name, entry in registry.environments().items() if entry.is_shipped]
LANES, STEPS = 4, 16


class Replay(sb3.common.vec_env.DummyVecEnv):
    """Plays made-up steps whatever the actions, with trips and time limits among them."""

    def __init__(self):
        super().__init__([lambda: gym.make("Pendulum-v1")] * LANES)
        random, self.at = np.random.default_rng(0), 0
        self.seen, following = random.normal(size=(2, STEPS + 1, LANES, 3)).astype(np.float32)
        power, noise, fate = random.uniform(size=(3, STEPS, LANES)).astype(np.float32)
        following = np.where((fate < 0.2)[..., None], following[1:], self.seen[1:])
        tripped, truncated = fate < 0.1, (fate >= 0.1) & (fate < 0.2)
        actions = np.zeros((STEPS, LANES, 1), np.float32)
        self.steps = Steps(
            self.seen[:-1], actions, following, power + noise, 1e4 * power, tripped, truncated
        )

    def reset(self):
        return self.seen[0]

    def step_wait(self):
        step = Steps(*(rows[self.at] for rows in self.steps))
        self.at += 1
        infos = [
            {"terminal_observation": last, "TimeLimit.truncated": cut, SIGNAL: power}
            for last, cut, power in zip(step.following, step.truncated, step.power, strict=True)
        ]
        return self.seen[self.at], step.rewards.copy(), step.terminated | step.truncated, infos


def no_scales():
    return Scales(*[Moments(*np.zeros(5, np.float32))] * 3, np.zeros(LANES, np.float32))


def model_of(policy):
    def network(hidden, last):
        linear = [*hidden[::2], last]
        arrays = [
            (m.weight.detach().numpy().T.copy(), m.bias.detach().numpy().copy()) for m in linear
        ]
        return Network((*(Layer(*pair, "Tanh") for pair in arrays[:-1]), Layer(*arrays[-1])))

    return Model(
        network(policy.mlp_extractor.policy_net, policy.action_net),
        network(policy.mlp_extractor.value_net, policy.value_net),
        policy.log_std.detach().numpy().copy(),
    )


def test_an_update_moves_the_weights_as_sb3s_does():
    env, rate = Replay(), 0.01
    shared = {"n_steps": STEPS, "batch_size": LANES * STEPS, "n_epochs": 6}
    shared |= {"ent_coef": 0.01, "clip_range": 0.1}
    peer = sb3.PPO("MlpPolicy", env, rate, gamma=0.9, seed=0, **shared)
    before = model_of(peer.policy)
    peer.learn(LANES * STEPS)
    assert peer.logger.name_to_value["train/clip_fraction"] > 0.1

    actions = peer.rollout_buffer.actions.reshape(LANES, STEPS, 1).swapaxes(0, 1)
    settings = PpoRecipe("ppo-jax", 0, LANES, rate, gamma=0.9, **shared)
    learner = Learner(flat(before), ADAM.init(flat(before)), no_scales())
    order = np.tile(np.arange(LANES * STEPS, dtype=np.int32), (6, 1))
    learner, _ = learn(settings, before, learner, env.steps._replace(actions=actions), order, rate)
    np.testing.assert_allclose(learner.weights, flat(model_of(peer.policy)), atol=rate / 50)
    assert np.abs(learner.weights - flat(before)).mean() > rate


def test_a_policy_that_leaps_within_an_update_stays_finite():
    steps, order = Replay().steps, np.tile(np.arange(LANES * STEPS, dtype=np.int32), (2, 1))
    layers = (
        Layer(np.ones((3, 4), "f"), np.zeros(4, "f"), "Tanh"),
        Layer(np.zeros((4, 1), "f"), np.zeros(1, "f")),
    )
    before = Model(Network(layers), Network(layers), np.zeros(1, np.float32))
    settings = PpoRecipe("ppo-jax", 0, LANES, 1.0, STEPS, LANES * STEPS, 2, 0.9)
    learner = Learner(flat(before), ADAM.init(flat(before)), no_scales())
    actions = np.where(steps.rewards > 1, 30, 0)[..., None].astype("f")  # rare, and rewarded
    unlikely = steps._replace(actions=actions)
    learner, logs = learn(settings, before, learner, unlikely, order, 1.0)
    assert logs["train/approx_kl"] > 1e6
    assert np.isfinite(learner.weights).all()


def test_rewards_are_scaled_as_for_sb3():
    from windgym.agents.reward_centring import MeanOffset, WindOffset

    replay, settings = Replay(), recipe("WindDFIG-MPPT-v0", "ppo-jax")
    env = MeanOffset(WindOffset(replay), settings.gamma)
    env = sb3.common.vec_env.VecNormalize(env, norm_obs=False, gamma=settings.gamma)
    env.ret_rms.count = 0  # it would begin with a ten-thousandth of a sample
    env.reset()
    expected = [env.step(np.zeros((LANES, 1)))[1] for _ in range(STEPS)]
    _, rewards = scaled_rewards(settings, no_scales(), replay.steps)
    np.testing.assert_allclose(rewards, expected, atol=1e-4)
    assert np.max(rewards[replay.steps.terminated]) < np.min(rewards[~replay.steps.terminated])


def test_the_wind_is_taken_out_by_least_squares_even_in_float32():
    random, moments = np.random.default_rng(0), Moments(*np.zeros(5, np.float32))
    power = random.normal(2e6, 2e4, (200, 8)).astype(np.float32)
    rewards = (power / 2e6 + random.normal(0, 0.01, power.shape)).astype(np.float32)
    for step in zip(rewards, power, strict=True):
        moments, left = less_wind(moments, *step)
    slope, _ = np.polyfit(power.ravel().astype(float), rewards.ravel().astype(float), 1)
    assert left.dtype == np.float32
    np.testing.assert_allclose(left, rewards[-1] - slope * (power[-1] - power.mean()), atol=3e-4)


@pytest.mark.parametrize("env_id", SHIPPED)
def test_the_recipe_is_that_of_sb3(env_id):
    ours, theirs = recipe(env_id, "ppo-jax")._asdict(), recipe(env_id, "ppo")._asdict()
    signatures = map(inspect.signature, (sb3.PPO, sb3.common.policies.ActorCriticPolicy))
    expected = {k: p.default for s in signatures for k, p in s.parameters.items()}
    expected |= theirs | theirs["arguments"] | theirs["arguments"]["policy_kwargs"]
    expected |= {"algo": "ppo-jax", "net_arch": expected["net_arch"] or (64, 64)}
    assert ours == {name: expected[name] for name in ours}


@pytest.mark.long
def test_the_test_gives_compares_reward_for_the_saved_agent_also_through_trips():
    simulator = build("WindDFIG-v0", {"action": "direct", "episode_seconds": 0.1})
    settings = recipe("WindDFIG-v0", "ppo-jax")
    ppo = Ppo(simulator, Augmentation(), settings, 0)
    state = ppo.start()
    keys = training_keys(ppo.random(_TESTS), settings.n_envs)
    law = ppo.agent(state, state.learner.weights)
    rewards, trips = rewards_and_trips(simulator, simulator.task, [law], keys)
    assert 0 < trips.mean() < 1
    assert ppo.test(state) == pytest.approx(rewards.mean(), rel=1e-4)


@pytest.mark.long
def test_it_learns_to_avoid_trips():
    options = {"action": "direct", "episode_seconds": 0.2}
    policies = {n: agents.train("WindDFIG-v0", "ppo-jax", steps=n, **options) for n in (1, 400_000)}
    before, after = windgym.compare(
        "WindDFIG-v0", policies, episodes=64, **options
    ).policies.values()
    assert before.values["trip_rate"].sum() > after.values["trip_rate"].sum() == 0


@pytest.mark.long
def test_five_seeds_earn_what_sb3s_do_on_the_dfig():
    pytest.importorskip("stable_baselines3")
    recipes = {
        algo: [agents.train("WindDFIG-v0", algo, seed=seed, memory=2) for seed in range(5)]
        for algo in ("ppo-jax", "ppo")
    }
    ours, theirs = windgym.compare("WindDFIG-v0", recipes, episodes=64).rewards().values()
    assert ours == pytest.approx(theirs, abs=5e-4)


@pytest.mark.long
@pytest.mark.parametrize("env_id", ["WindNREL5MW-v0", "WindYawBuck-v0"])
def test_its_critic_learns_in_field(env_id):
    settings = recipe(env_id, "ppo-jax", steps=150_000)
    ppo = Ppo(build(env_id, {"scenario": "field"}), Augmentation(memory=1), settings, 0)
    _, logs = ppo.advance(ppo.start(), range(ppo.updates))
    assert np.isfinite(jax.tree.leaves(logs)).all()
    assert logs[ppo.updates]["train/value_loss"] < logs[1]["train/value_loss"]
