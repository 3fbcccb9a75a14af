"""What holds for every registered id."""

import pickle
import warnings

import gymnasium as gym
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import windgym
from windgym import baselines
from windgym.adapters.spaces import meaning
from windgym.baselines.catalogue import defaults
from windgym.core import registry
from windgym.simulation.build import task_type
from windgym.simulation.seeds import evaluation_key

SHIPPED = [name for name, entry in registry.environments().items() if entry.is_shipped]
LANES = 64  # the size that windgym.check compiles too
STEPS = 12
# For tests that take long to compile: one id stands for the rest, except under `-m long`.
costly = pytest.mark.parametrize(
    "every_id", [SHIPPED[0], *(pytest.param(name, marks=pytest.mark.long) for name in SHIPPED[1:])]
)


@pytest.fixture(params=SHIPPED)
def every_id(request):
    return request.param


def short(env_id):
    return {"episode_seconds": STEPS * task_type(env_id).default_period}


def gentle_actions(space, *shape):
    random = np.random.default_rng(0)
    if isinstance(space, gym.spaces.Discrete):
        return random.integers(space.n, size=shape, dtype=np.int32)
    return random.uniform(-0.3, 0.3, (*shape, *space.shape)).astype(np.float32)


@pytest.mark.parametrize("module", ["gymnasium.utils", "stable_baselines3.common"])
def test_both_checkers_pass_without_a_warning(every_id, module):
    check_env = pytest.importorskip(f"{module}.env_checker").check_env
    env = gym.make(every_id).unwrapped
    with warnings.catch_warnings(action="error"):
        check_env(env, skip_render_check=True)


@costly
def test_physics_and_values_are_sound_in_any_wind_and_under_any_action(every_id):
    assert windgym.check(every_id) is None


def test_a_seed_repeats_an_episode_and_a_pickle_continues_it(every_id):
    env = gym.make(every_id)
    actions = gentle_actions(env.action_space, 4)

    def play(env, seed):
        return [env.reset(seed=seed)[0], *(env.step(action)[0] for action in actions)]

    first = play(env, 3)
    np.testing.assert_array_equal(first, play(gym.make(every_id), 3))
    assert not np.array_equal(first, play(env, 4))
    copy = pickle.loads(pickle.dumps(env))
    np.testing.assert_array_equal(copy.step(actions[0])[0], env.step(actions[0])[0])


def test_a_thousand_resets_are_physical(every_id):
    envs = gym.make_vec(every_id, LANES)
    task = envs.unwrapped.simulator.task
    for seed in range(0, 1000, LANES):
        observations, signals = envs.reset(seed=seed)
        assert np.abs(observations).max() < 10, "a channel is clipped from the start"
        assert all(np.isfinite(values).all() for values in signals.values())
        assert (signals["stored_energy"] > 0).all()
        for limit in task.limits:
            assert (limit.low <= signals[limit.name]).all()
            assert (signals[limit.name] <= limit.high).all()


CLOSE = {"rtol": 1e-2, "atol": 1e-2}  # vector and scalar code round differently
LANE, SEED = 5, 20


def single_episode(env_id):
    """Return a lane's first observation, its steps with all lanes' actions, and the next start."""
    env = gym.make(env_id, **short(env_id))
    first, steps = env.reset(seed=SEED + LANE)[0], []
    for actions in gentle_actions(env.action_space, STEPS, LANES):
        observation, reward, terminated, truncated, _ = env.step(actions[LANE])
        steps.append((actions, observation, reward, terminated, truncated))
        if terminated or truncated:
            return first, steps, env.reset()[0]
    pytest.fail("The episode outlasted its time limit.")


def test_batched_episodes_match_single_ones_across_the_time_limit(every_id):
    first, steps, following = single_episode(every_id)
    envs = gym.make_vec(every_id, LANES, **short(every_id))
    np.testing.assert_allclose(envs.reset(seed=SEED)[0][LANE], first, **CLOSE)
    for actions, expected, reward, terminated, truncated in steps:
        observations, rewards, terminations, truncations, _ = envs.step(actions)
        np.testing.assert_allclose(observations[LANE], expected, **CLOSE)
        np.testing.assert_allclose(rewards[LANE], reward, **CLOSE)
        assert (terminations[LANE], truncations[LANE]) == (terminated, truncated)
    np.testing.assert_allclose(envs.step(actions)[0][LANE], following, **CLOSE)


def test_sb3s_batched_episodes_match_single_ones_across_the_time_limit(every_id):
    pytest.importorskip("stable_baselines3")
    first, steps, following = single_episode(every_id)
    envs = windgym.make_vec_env(every_id, LANES, SEED, short(every_id))
    np.testing.assert_allclose(envs.reset()[LANE], first, **CLOSE)
    for actions, _, reward, terminated, truncated in steps:
        observations, rewards, dones, infos = envs.step(actions)
        np.testing.assert_allclose(rewards[LANE], reward, **CLOSE)
        assert dones[LANE] == (terminated or truncated)
    np.testing.assert_allclose(infos[LANE]["terminal_observation"], steps[-1][1], **CLOSE)
    np.testing.assert_allclose(observations[LANE], following, **CLOSE)


@costly
def test_the_jax_interface_matches_gymnasium_and_has_finite_gradients(every_id):
    sim, env = windgym.make_jax(every_id), gym.make(every_id)
    actions = gentle_actions(sim.action_space, 3)

    def total_reward(actions, params):
        def step(state, action):
            _, state, reward, *_ = sim.step(state, action)
            return state, reward

        return jax.lax.scan(step, sim.reset(evaluation_key(0, 0), params)[1], actions)[1].sum()

    def along_a_direction(actions, params):
        if jnp.issubdtype(actions.dtype, jnp.integer):
            return jax.jvp(lambda params: total_reward(actions, params), (params,), (params,))
        return jax.jvp(total_reward, (actions, params), (jnp.ones_like(actions), params))

    total, slope = jax.jit(along_a_direction)(actions, sim.params)
    env.reset(seed=0, options={"evaluation_episode": 0})
    assert float(total) == pytest.approx(sum(env.step(action)[1] for action in actions), abs=5e-3)
    assert np.isfinite(slope)


@costly
def test_the_first_baseline_earns_the_same_through_predict_as_in_compare(every_id):
    name, options = baselines.names(every_id)[0], short(every_id)
    env = gym.make(every_id, **options)
    policy = baselines.make(name, env)
    observation, state, total = env.reset(seed=1, options={"evaluation_episode": 0})[0], None, 0
    for _ in range(STEPS):
        action, state = policy.predict(observation, state)
        assert action in env.action_space
        observation, reward, *_ = env.step(action)
        total += reward
    row = windgym.compare(every_id, [name], episodes=1, seed=1, **options).to_dict()["policies"]
    assert row[name]["reward"]["mean"] == pytest.approx(total / STEPS, abs=5e-3)
    assert row[name]["trip_rate"]["mean"] == 0


@pytest.mark.long
def test_every_baseline_runs_with_noise_and_delay(every_id):
    result = windgym.compare(every_id, episodes=2, noise=1, delay=1, **short(every_id))
    assert list(result.policies) == defaults(every_id, in_field=False)
    assert all(np.isfinite(row.values["reward"]).all() for row in result.policies.values())


@pytest.mark.long
def test_every_scenario_runs(every_id):
    for scenario in task_type(every_id).scenarios:
        env = gym.make(every_id, scenario=scenario)
        assert env.reset(seed=0)[0] in env.observation_space
        observation, reward, *_ = env.step(gentle_actions(env.action_space, 1)[0])
        assert observation in env.observation_space
        assert np.isfinite(reward)


def test_field_keeps_the_spaces_and_draws_a_delay_that_suits_the_level(every_id):
    field, random = (gym.make(every_id, scenario=name).unwrapped for name in ("field", "random"))
    assert field.observation_space == random.observation_space
    assert field.action_space == random.action_space
    assert meaning(field.simulator.task) == meaning(random.simulator.task)
    outer = any(word in every_id for word in ("MPPT", "Speed", "NREL"))
    longest = 1 if outer else 2
    assert field.simulator.installations.delay == (
        (1, 1) if "Switched" in every_id else (0, longest)
    )


@pytest.mark.long
def test_every_field_preset_runs(every_id):
    result = windgym.compare(every_id, episodes=2, scenario="field", **short(every_id))
    families = {name.partition(":")[0] for name in defaults(every_id, in_field=False)}
    assert set(result.policies) == {f"{family}:field" for family in families}
    assert all(np.isfinite(row.values["reward"]).all() for row in result.policies.values())
