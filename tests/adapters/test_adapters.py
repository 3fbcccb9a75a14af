import functools
import pickle

import gymnasium as gym
import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import windgym
from windgym import baselines

ENV = "WindDFIG-v0"
SHORT = {"episode_seconds": 0.02}


def from_sb3(module):
    return pytest.importorskip(f"stable_baselines3.common.{module}")


def test_lanes_match_single_environments_across_trips_and_time_limits():
    pytest.importorskip("stable_baselines3")
    options = {"action": "direct", "episode_seconds": 0.003}
    sb3 = windgym.make_vec_env(ENV, 4, 7, options, info_keys=["ir"])
    singles = [gym.make(ENV, **options) for _ in range(4)]
    expected = [env.reset(seed=7 + lane)[0] for lane, env in enumerate(singles)]
    np.testing.assert_allclose(sb3.reset(), expected, atol=1e-3)
    generator, endings = np.random.default_rng(0), []
    for _ in range(40):
        actions = generator.uniform(-1, 1, (4, 2))
        observations, _, dones, infos = sb3.step(actions)
        for lane, env in enumerate(singles):
            observation, reward, terminated, truncated, info = env.step(actions[lane])
            assert dones[lane] == (terminated or truncated)
            assert infos[lane]["ir"] == pytest.approx(info["ir"], rel=1e-4)
            if dones[lane]:
                endings.append(terminated)
                assert infos[lane]["TimeLimit.truncated"] == truncated != terminated
                assert not terminated or (reward == 0 and info["ir"] > 200)
                np.testing.assert_allclose(
                    infos[lane]["terminal_observation"], observation, atol=1e-3
                )
                observation = env.reset()[0]
            np.testing.assert_allclose(observations[lane], observation, atol=1e-3)
    assert set(endings) == {True, False}


def test_the_native_vector_env_resets_on_the_next_step_and_suits_gymnasium_wrappers():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec(ENV, 4, **SHORT))
    assert envs.metadata["autoreset_mode"] == gym.vector.AutoresetMode.NEXT_STEP
    envs.reset(seed=0)
    for _ in range(20):
        observations, _, _, truncated, info = envs.step(np.zeros((4, 2)))
    assert observations in envs.observation_space
    assert truncated.all()
    assert list(info["episode"]["l"]) == [20] * 4
    _, rewards, _, truncated, info = envs.step(np.ones((4, 2)))
    assert not np.any([rewards, truncated, info["t"]])


def test_a_reset_mask_leaves_the_other_lanes_alone():
    envs = gym.make_vec(ENV, 4)
    envs.reset(seed=0)
    envs.step(np.zeros((4, 2)))
    _, info = envs.reset(options={"reset_mask": np.array([True, False, False, True])})
    assert list(info["t"] > 0) == [False, True, True, False]


def test_sb3_trains_through_its_wrappers_and_callbacks(tmp_path):
    PPO = pytest.importorskip("stable_baselines3").PPO

    def wrapped(seed):
        return from_sb3("vec_env").VecNormalize(windgym.make_vec_env(ENV, 4, seed, SHORT))

    callback = from_sb3("callbacks").EvalCallback(
        wrapped(100), n_eval_episodes=4, eval_freq=32, log_path=tmp_path
    )
    model = PPO("MlpPolicy", wrapped(0), n_steps=32, n_epochs=1, seed=0).learn(256, callback)
    assert [episode["l"] for episode in model.ep_info_buffer] == [20] * 12
    assert 0 < callback.best_mean_reward <= 20


@pytest.mark.filterwarnings("ignore:The environment is already wrapped with a `Monitor`")
def test_evaluate_policy_gives_a_baselines_true_return_even_behind_normalisation():
    vec_env = from_sb3("vec_env")

    def score(env):
        return from_sb3("evaluation").evaluate_policy(baselines.make("pi", env), env, 8)[0]

    def ours():
        return windgym.make_vec_env(ENV, 4, 0, SHORT)

    normalized = functools.partial(vec_env.VecNormalize, clip_obs=1e9)
    true = score(ours())
    assert true > 19.5
    theirs = from_sb3("env_util").make_vec_env(ENV, 4, 0, env_kwargs=SHORT)
    for env in (ours(), vec_env.VecMonitor(ours()), theirs):
        assert score(normalized(env)) == pytest.approx(true, abs=0.02)


def test_subprocesses_give_the_same_episodes():
    remote = from_sb3("vec_env").SubprocVecEnv(
        [functools.partial(gym.make, f"windgym:{ENV}")], start_method="spawn"
    )
    try:
        remote.seed(5)
        np.testing.assert_array_equal(remote.reset()[0], gym.make(ENV).reset(seed=5)[0])
        assert baselines.make("pi", remote).predict(remote.reset())[0].shape == (1, 2)
    finally:
        remote.close()


def test_vector_environments_and_policies_pickle():
    pytest.importorskip("stable_baselines3")
    env = windgym.make_vec_env(ENV, 4, 0)
    observations, policy = env.reset(), baselines.make("pi", env)
    env_copy, policy_copy = pickle.loads(pickle.dumps((env, policy)))
    np.testing.assert_array_equal(
        env_copy.step(policy_copy.predict(observations)[0])[0],
        env.step(policy.predict(observations)[0])[0],
    )


def test_rendering_draws_the_episode_so_far():
    env = gym.make(ENV, render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    for _ in range(20):
        env.step(np.ones(2))
    picture = env.render()
    assert (picture.dtype, picture.shape) == (np.uint8, (*first.shape[:2], 3))
    assert (picture != first).any()


def test_a_human_gets_a_window_that_closes_with_the_environment():
    matplotlib.use("agg")
    env = gym.make(ENV, render_mode="human")
    env.reset(seed=0)
    assert pyplot.get_figlabels() == [ENV]
    env.close()
    assert pyplot.get_figlabels() == []


@pytest.mark.parametrize(
    ("action", "message"),
    [([0.0], r"shape \(2,\)"), ([0.0, np.nan], "NaN"), ("up", "array of numbers")],
)
def test_a_bad_action_is_refused_and_leaves_the_episode_as_it_was(action, message):
    env = gym.make(ENV).unwrapped
    env.reset(seed=0)
    with pytest.raises(ValueError, match=message):
        env.step(action)
    assert env.step(np.zeros(2))[4]["t"] == pytest.approx(1e-3)


def test_a_relay_warns_that_increments_cannot_express_it():
    with pytest.warns(UserWarning, match='action="direct"'):
        baselines.make("smc", ENV)


def test_dropping_the_state_of_a_baseline_warns():
    policy, observation = baselines.make("pi", ENV), gym.make(ENV).reset(seed=0)[0]
    with pytest.warns(UserWarning, match="starts afresh"):
        [policy.predict(observation) for _ in range(50)]


def test_reset_infos_describe_the_episode_that_a_lane_has_just_begun():
    pytest.importorskip("stable_baselines3")
    single = gym.make("WindDFIG-v0", episode_seconds=0.001)
    single.reset(seed=1)
    batch = windgym.make_vec_env("WindDFIG-v0", 2, 0, info_keys=["wind"], episode_seconds=0.001)
    batch.reset()
    assert batch.step(np.zeros((2, 2)))[2].all()
    assert batch.reset_infos[1] == pytest.approx({"cost": 0, "wind": single.reset()[1]["wind"]})


def test_an_unknown_option_is_also_the_type_error_that_torchrl_looks_for():
    for kind in (TypeError, ValueError):
        with pytest.raises(kind, match="unexpected keyword argument 'frameskip'"):
            gym.make("WindDFIG-v0", frameskip=1)
