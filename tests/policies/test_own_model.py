"""A user's model is scored behind what it was trained behind, or is refused."""

import json
import os
import pickle
import re
import shutil
import zipfile

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from hypothesis import given, settings
from hypothesis import strategies as st

import windgym
from windgym import agents, baselines
from windgym.policies.wrappers import Wrappers

torch = pytest.importorskip("torch")
from stable_baselines3 import A2C, PPO, SAC  # noqa: E402
from stable_baselines3.common.callbacks import CheckpointCallback  # noqa: E402
from stable_baselines3.common.env_util import make_vec_env  # noqa: E402
from stable_baselines3.common.vec_env import (  # noqa: E402
    DummyVecEnv,
    SubprocVecEnv,
    VecEnvWrapper,
    VecFrameStack,
    VecNormalize,
)
from stable_baselines3.sac.policies import SACPolicy  # noqa: E402

torch.set_num_threads(1)  # beside other workers, more threads only wait for each other

ENV, STEPS = "WindDFIG-v0", 100
SHORT = {"episode_seconds": 0.1}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bare(**options):
    return gym.make(ENV, **SHORT, **options)


def vector(env):
    return env if hasattr(env, "num_envs") else DummyVecEnv([lambda: env])


def trained(env, seed=0, callback=None):
    """A model that has met `env`, with weights large enough for every input to matter."""
    model = PPO("MlpPolicy", env, n_steps=64, n_epochs=1, learning_rate=0.0, seed=seed)
    with torch.no_grad():
        model.policy.action_net.weight *= 20
        model.policy.action_net.bias += float(np.mean(model.action_space.low) + 1) / 2
    return model.learn(64, callback=callback)


def freeze(env):
    while env is not None:
        vars(env).update(
            {
                k: False
                for k in ("training", "norm_reward", "_update_running_mean")
                if k in vars(env)
            }
        )
        env = vars(env).get("venv") or vars(env).get("env") or vars(env).get("envs", [None])[0]


def by_hand(policy, env):
    """The mean reward of a plain loop over compare's first episode."""
    env = vector(env)
    freeze(env)
    env.seed(0)
    env.set_options({"evaluation_episode": 0})
    observation, state, total, done = env.reset(), None, 0.0, [False]
    while not done[0]:
        action, state = policy.predict(observation, state, deterministic=True)
        observation, reward, done, _ = env.step(action)
        total += reward[0]
    return pytest.approx(total / STEPS, rel=1e-3)


def row(policy, **options):
    return windgym.compare(ENV, {"it": policy}, episodes=4, **SHORT, **options).policies["it"]


def score(policy, **options):
    return row(policy, **options).values["reward"][0]


def rescaled(env):
    return wrappers.RescaleAction(env, np.float32(0), np.float32(1))


WRAPS = {
    "NormalizeObservation": wrappers.NormalizeObservation,
    "RescaleAction": rescaled,
    "VecNormalize": lambda env: VecNormalize(vector(env)),
    "FrameStack": lambda env: wrappers.FrameStackObservation(env, 3),
    "flat zero stack": lambda env: wrappers.FlattenObservation(
        wrappers.FrameStackObservation(env, 3, padding_type="zero")
    ),
    "stack of normalised": lambda env: VecFrameStack(VecNormalize(vector(rescaled(env))), 2),
    "normalised stack": lambda env: VecNormalize(VecFrameStack(vector(env), 2)),
}

_QUICK = ("NormalizeObservation", "RescaleAction", "VecNormalize", "stack of normalised")
each_wrapping = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * (name not in _QUICK)) for name in WRAPS]
)


@each_wrapping
def test_a_model_scores_the_same_live_saved_and_loaded(name):
    model = trained(WRAPS[name](bare()))
    right = by_hand(model, model.get_env())
    agents.save(model, "run")
    shutil.copy("run/model.zip", "moved.zip")
    loaded = agents.load("run")
    assert [score(p) for p in (model, "run", "moved.zip", loaded)] == [right] * 4
    assert by_hand(loaded, bare()) == right
    assert by_hand(agents.load("run", model.get_env()), model.get_env()) == right
    if "stack" in name.lower():
        with pytest.raises(ValueError, match="stacks frames"):
            agents.save(model, "it.safetensors")
    else:
        agents.save(model, "it.safetensors")
        assert score("it.safetensors") == right


@each_wrapping
def test_a_baseline_and_a_shipped_agent_act_through_wrappers(name):
    env = vector(WRAPS[name](bare()))
    env.reset()
    [env.step(env.action_space.sample()[None]) for _ in range(20)]
    assert (
        by_hand(baselines.make("pi", env), env)
        == by_hand(baselines.make("pi", ENV), bare()).expected
    )
    assert by_hand(agents.load(ENV, env), env) == by_hand(agents.load(ENV), bare()).expected


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from(["NormalizeObservation", "FrameStack", "flat zero stack"]), max_size=3)
)
def test_a_chain_repeats_and_undoes_any_nesting_of_wrappers(names):
    env = wrappers.RecordEpisodeStatistics(bare())
    for name in names:
        env = WRAPS[name](env)
    env.reset(seed=1)
    [env.step(np.full(2, 0.3, np.float32)) for _ in range(9)]
    freeze(env)
    chain, twin, frames = Wrappers(env).chain(), bare(), ()
    assert (
        type(chain).from_list(json.loads(json.dumps(chain.to_list()))).to_list() == chain.to_list()
    )
    shown, raw = env.reset(seed=0)[0], twin.reset(seed=0)[0]
    for step in range(4):
        ours, frames = chain.show(raw[None], frames, np.array([step == 0]))
        np.testing.assert_allclose(ours[0], shown, rtol=1e-3, atol=1e-3)
        np.testing.assert_allclose(chain.raw(ours, len(raw))[0], raw, atol=1e-4)
        shown, raw = (e.step(np.full(2, 0.1, np.float32))[0] for e in (env, twin))


class Shaped(gym.Wrapper):
    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward - abs(info["Te"]), terminated, truncated, info


class Halved(gym.ObservationWrapper):
    def observation(self, observation):
        return observation / 2


class LateFault(gym.Wrapper):
    steps = 0

    def step(self, action):
        self.steps += 1
        return self.env.step(action * 0 if self.steps > 70 else action)


class VecHalved(VecEnvWrapper):
    def reset(self):
        return self.venv.reset() / 2

    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        return observations / 2, *rest


def test_a_vector_wrapper_that_changes_only_the_reward_needs_no_word():
    from windgym.agents.reward_centring import MeanOffset

    model = trained(MeanOffset(windgym.make_vec_env(ENV, 2, 0, SHORT), gamma=0.9))
    assert score(model) == by_hand(model, bare())


def test_a_wrapper_of_one_s_own_is_ignored_once_it_is_declared_to_pass_all_through(monkeypatch):
    class Doubled(gym.RewardWrapper):
        def reward(self, reward):
            return 2 * reward

    class Derived(Shaped):
        def step(self, action):
            return super().step(action / 2)

    model = trained(wrappers.NormalizeReward(Doubled(Shaped(bare()))))
    with pytest.raises(ValueError, match=r"`Shaped\.windgym_passes_through = True`"):
        score(model)
    monkeypatch.setattr(Shaped, "windgym_passes_through", True, raising=False)
    assert score(model) == by_hand(model, bare())
    assert not row(model).notes
    with pytest.raises(ValueError, match="wrapper Derived"):
        baselines.make("pi", Derived(bare()))


@pytest.mark.parametrize(
    ("name", "wrap"),
    [("Halved", Halved), ("LateFault", LateFault), ("VecHalved", lambda e: VecHalved(vector(e)))],
)
def test_any_other_wrapper_is_named_and_can_be_run(name, wrap):
    model = trained(wrap(bare()))
    for refused in (
        lambda: score(model),
        lambda: windgym.simulate(ENV, model),
        lambda: agents.save(model, "run"),
        lambda: baselines.make("pi", wrap(bare())),
        lambda: agents.load(ENV, wrap(bare())),
    ):
        with pytest.raises(ValueError, match=f"wrapper {name} .*windgym.Wrapped"):
            refused()
    assert score(windgym.Wrapped(model, wrap)) == by_hand(model, wrap(bare()))


def test_a_wrapped_policy_meets_the_same_episodes_and_forfeits_after_a_trip():
    def full(observation):
        return np.ones(2)

    direct, through = (row(p, action="direct") for p in (full, windgym.Wrapped(full, Shaped)))
    assert direct.tripped
    for metric, values in direct.values.items():
        np.testing.assert_allclose(through.values[metric], values, rtol=1e-3)
    with pytest.raises(ValueError, match="ended the episode"):
        score(windgym.Wrapped(lambda o: np.zeros(2), lambda env: wrappers.TimeLimit(env, 5)))
    with pytest.raises(ValueError, match="not a new one"):
        score(windgym.Wrapped(full, lambda env: bare()))


def test_the_options_of_training_are_held_against_a_model_and_its_plain_zip():
    model = trained(bare(action="direct"))
    model.save("plain.zip")
    for policy in (model, "plain.zip", PPO.load("plain.zip"), windgym.Wrapped(model, Shaped)):
        with pytest.raises(ValueError, match="trained with the action 'direct'"):
            score(policy)
    with pytest.raises(ValueError, match="control_period"):
        agents.load("plain.zip", bare(action="direct", control_period=0.002))
    with pytest.raises(ValueError, match="not on WindDFIG-MPPT-v0"):
        windgym.compare("WindDFIG-MPPT-v0", ["plain.zip"])


def test_a_sweep_may_vary_the_control_period():
    model = trained(WRAPS["FrameStack"](bare()))
    policies = {"model": model, "wrapped": windgym.Wrapped(model, WRAPS["FrameStack"])}
    over = {"control_period": [0.002]}
    result = windgym.sweep(ENV, policies, over=over, episodes=1, progress=False, **SHORT)
    (point,) = result.series["control_period"].points
    first, second = (own.values["reward"] for own in point.policies.values())
    assert first == pytest.approx(second, rel=1e-3)


@each_wrapping
def test_a_plain_zip_that_lacks_its_wrappers_is_refused_until_they_are_given(name):
    model = trained(WRAPS[name](bare()))
    model.save("plain.zip")
    for refused in (lambda: score("plain.zip"), lambda: agents.load("plain.zip")):
        with pytest.raises(ValueError, match=r"save\(\('plain.zip', env\), 'plain-agent'\)"):
            refused()
    with pytest.raises(ValueError, match=r"Give the pair \(model, "):
        score(PPO.load("plain.zip"))
    env = model.get_env()
    agents.save(("plain.zip", env), "plain-agent")
    assert score("plain-agent") == score(model)
    assert score((PPO.load("plain.zip"), env)) == score(model)
    assert by_hand(agents.load("plain.zip", env), env) == score(model)


def test_statistics_are_found_where_checkpoints_and_rl_zoo_put_them(tmp_path):
    env = VecNormalize(vector(bare()))
    saver = CheckpointCallback(64, "steps", save_vecnormalize=True)
    model = trained(VecFrameStack(env, 2), callback=saver)
    (tmp_path / "zoo" / ENV).mkdir(parents=True)
    env.save(f"zoo/{ENV}/vecnormalize.pkl")
    config = tmp_path / "zoo" / ENV / "config.yml"
    heading = "!!python/object/apply:collections.OrderedDict\n"
    config.write_text(heading + "- - - frame_stack\n    - 2\n  - - normalize\n    - true\n")
    for name in (ENV, "best_model"):
        model.save(f"zoo/{name}.zip")
        assert score(f"zoo/{name}.zip") == score(model)
    for text, message in {
        "- - - env_wrapper\n    - - mine.Halved\n": r"mine\.Halved",
        "- [[env_wrapper, !!python/name:mine.Halved '']]": r"mine\.Halved",
        "- [[env_wrapper, !!python/object/apply:os.mkdir [made]]]": "made",
        "- [[frame_stack, .nan]]": r"config\.yml .* frame_stack must be",
        "- [[frame_stack, 2]": r"config\.yml is damaged: .* line 2",
    }.items():
        config.write_text(heading + text)
        with pytest.raises(ValueError, match=message):
            score(f"zoo/{ENV}.zip")
    assert not (tmp_path / "made").exists()

    saver = CheckpointCallback(64, "steps", save_vecnormalize=True)
    model = trained(VecNormalize(vector(bare())), callback=saver)
    assert score("steps/rl_model_64_steps.zip") == score(model)


def test_statistics_go_only_to_their_own_model(tmp_path):
    own, other = (trained(VecNormalize(vector(bare())), seed) for seed in (0, 1))
    plain = trained(bare())
    own.get_env().save("vecnormalize.pkl")
    other.save("other.zip")
    with pytest.raises(ValueError, match="no statistics of its own"):
        score("other.zip")
    other.get_env().save("other_vecnormalize.pkl")
    assert score("other.zip") == score(other)
    own.save("own.zip")
    plain.save("plain.zip")
    assert [score("own.zip"), score("plain.zip")] == [score(own), score(plain)]
    with pytest.raises(ValueError, match="no statistics of its own"):
        score(PPO.load("own.zip", bare()))
    statistics = pickle.loads((tmp_path / "vecnormalize.pkl").read_bytes())
    assert score((agents.load("own.zip"), statistics)) == score(own)


def test_a_note_of_wrappers_lapses_when_the_model_learns_elsewhere():
    agents.save(trained(bare()), "run")
    model = PPO.load("run/model.zip", VecNormalize(vector(bare()))).learn(64)
    model.save("later.zip")
    with pytest.raises(ValueError, match="VecNormalize"):
        score("later.zip")


def test_statistics_that_were_saved_later_go_to_the_only_zip_with_a_note():
    model = trained(VecNormalize(vector(bare())))
    model.save("model.zip")
    model.get_env().reset()
    model.get_env().save("vecnormalize.pkl")
    assert "another step" in row("model.zip").notes[0]
    assert score("model.zip") == score(model)


def test_a_plain_zip_takes_no_statistics_of_an_earlier_run():
    agents.save(trained(VecNormalize(vector(bare()))), "run")
    plain = trained(bare(), seed=1)
    for path in ("run.zip", "run/model.zip"):
        plain.save(path)
        assert score(path) == score(plain)
    shutil.copy("run/vecnormalize.pkl", "run_vecnormalize.pkl")
    with pytest.raises(ValueError, match="is another run's"):
        score("run.zip")


def test_an_environment_stands_in_for_lost_wrappers_only_if_it_agrees_with_the_zip():
    trained(WRAPS["normalised stack"](bare())).save("both.zip")
    with pytest.raises(ValueError, match="behind VecNormalize"):
        agents.load("both.zip", VecFrameStack(vector(bare()), 2))
    trained(VecNormalize(vector(bare(action="direct")))).save("direct.zip")
    with pytest.raises(ValueError, match="trained with the action 'direct'"):
        agents.load("direct.zip", VecNormalize(vector(bare())))


def off_policy(env, path):
    model = SAC("MlpPolicy", env, buffer_size=10, seed=0, policy_kwargs={"net_arch": [8]})
    model.learn(20).save(path)
    return model


def test_an_off_policy_zip_is_refused_until_something_tells_whether_it_was_normalised():
    plain = off_policy(bare(), "plain.zip")
    normalised = off_policy(VecNormalize(vector(bare())), "normalised.zip")
    for name in ("plain.zip", "normalised.zip"):
        for policy in (name, SAC.load(name), SAC.load(name, bare())):
            with pytest.raises(ValueError, match="does not record whether"):
                score(policy)
        with pytest.raises(ValueError, match="does not record whether") as refusal:
            agents.load(name, normalised.get_env())
    (line,) = re.findall(r"run (windgym.*\)) and", str(refusal.value))
    eval(line, {"windgym": windgym, "env": normalised.get_env()})
    agents.save(("plain.zip", None), "plain-agent")
    assert score("plain-agent") == score((SAC.load("plain.zip"), None)) == score(plain)
    assert score("normalised-agent") == score(normalised)

    normalised.get_env().save("vecnormalize.pkl")
    assert score("normalised.zip") == score(normalised)
    os.remove("normalised.zip")
    with pytest.raises(ValueError, match=r"rename that file to plain_vecnormalize\.pkl"):
        score("plain.zip")


def test_an_off_policy_zip_needs_no_word_if_it_or_rl_zoo_records_raw_observations(tmp_path):
    model = off_policy(VecNormalize(vector(bare()), norm_obs=False), "rewards.zip")
    assert score("rewards.zip") == score(model)
    folder = tmp_path / f"{ENV}_1" / ENV
    folder.mkdir(parents=True)
    model = off_policy(bare(), f"{ENV}_1/best_model.zip")
    VecNormalize(vector(bare())).save(folder / "vecnormalize.pkl")
    with pytest.raises(ValueError, match="nothing ties"):
        score(f"{ENV}_1/best_model.zip")
    heading = "!!python/object/apply:collections.OrderedDict\n"
    (folder / "config.yml").write_text(heading + "- [[normalize, false]]")
    assert score(f"{ENV}_1/best_model.zip") == score(model)


def test_a_loaded_model_that_learns_further_is_scored_as_it_then_learned():
    agents.save(trained(VecNormalize(vector(bare()))), "run")
    loaded = agents.load("run")
    loaded.set_env(bare())
    inside = loaded.learn(64)
    assert score(loaded) == by_hand(inside, bare())
    assert by_hand(loaded, bare()) == score(inside)


class OwnPolicy(SACPolicy):
    pass


@pytest.mark.parametrize("name", ["A2C", "own", "TQC", "TRPO", "ARS", "CrossQ", "RecurrentPPO"])
def test_a_zip_loads_as_the_algorithm_that_saved_it(name):
    contrib = pytest.importorskip("sb3_contrib")
    algorithm = {"A2C": A2C, "own": SAC}.get(name) or getattr(contrib, name)
    policy = {"own": OwnPolicy, "RecurrentPPO": "MlpLstmPolicy"}.get(name, "MlpPolicy")
    model = algorithm(policy, bare(), seed=0)
    model.save("it.zip")
    assert type(agents.load("it.zip")) is algorithm
    assert score("it.zip") == by_hand(model, bare())


def test_a_zip_whose_package_is_absent_says_what_to_install():
    pickled = {":serialized:": "Y3NieC5hYnNlbnQKUG9saWN5Ci4="}  # the class sbx.absent.Policy
    with zipfile.ZipFile("it.zip", "w") as archive:
        archive.writestr("data", json.dumps({"policy_class": pickled}))
    with pytest.raises(ValueError, match="pip install sbx-rl"):
        score("it.zip")


@pytest.mark.long
def test_wrappers_in_other_processes_are_applied_or_refused():
    def remote(wrap):
        name = f"windgym:{ENV}"
        return make_vec_env(
            name, 1, 0, env_kwargs=SHORT, wrapper_class=wrap, vec_env_cls=SubprocVecEnv
        )

    def wrap(env):
        return WRAPS["flat zero stack"](rescaled(env))

    model, unknown = trained(remote(wrap)), remote(wrappers.TimeAwareObservation)
    try:
        assert score(model) == by_hand(model, wrap(bare()))
        with pytest.raises(ValueError, match="TimeAwareObservation"):
            baselines.make("pi", unknown)
    finally:
        model.get_env().close()
        unknown.close()
