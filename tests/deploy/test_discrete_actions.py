"""Discrete actions from the environment to the export, on a turbine with three braking torques."""

import gymnasium as gym
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from export_helpers import episode, replay, self_test, stepper, stepper_c, stepper_onnx

import windgym
from windgym import agents, baselines
from windgym.cli import main
from windgym.core import registry
from windgym.simulation.seeds import evaluation_key

ID, TORQUES, STEPS = "SteppedTurbine-v0", (0.0, 50.0, 120.0), 20
SHORT = {"episode_seconds": STEPS * 0.1}


@pytest.fixture(scope="module", autouse=True)
def _stepped(example):
    class Stepped(example["CapturePower"]):
        choices = tuple((torque,) for torque in TORQUES)

    windgym.register(ID, Stepped, baselines={"optimal-torque": example["OptimalTorque"]()})
    yield
    del gym.registry[ID], registry.environments()[ID]


def played(policy):
    """Return the observations, the actions and the mean reward of `compare`'s first episode."""
    env = gym.make(ID, **SHORT)
    observation, state, steps = env.reset(seed=0, options={"evaluation_episode": 0})[0], None, []
    for _ in range(STEPS):
        action, state = policy.predict(observation, state, deterministic=True)
        assert action in env.action_space
        following, reward, *_ = env.step(action)
        steps.append((observation, action, reward))
        observation = following
    observations, actions, rewards = map(np.array, zip(*steps, strict=True))
    return observations, actions, rewards.mean()


def reward_in_compare(policy):
    result = windgym.compare(ID, {"it": policy}, episodes=1, seed=0, **SHORT)
    return result.policies["it"].estimate("reward").mean


def test_every_way_in_takes_the_number_of_a_choice():
    pytest.importorskip("stable_baselines3")
    windgym.check(ID)
    env, envs, sim = gym.make(ID), gym.make_vec(ID, 64), windgym.make_jax(ID)
    sb3 = windgym.make_vec_env(ID, 64, 0, info_keys=["torque_ref"])
    spaces = env.action_space, envs.single_action_space, sim.action_space, sb3.action_space
    assert spaces == (gym.spaces.Discrete(3),) * 4
    actions = np.arange(64) % 3
    expected = np.take(TORQUES, actions)
    env.reset(seed=0), envs.reset(seed=0), sb3.reset()
    assert [env.step(action)[4]["torque_ref"] for action in range(3)] == list(TORQUES)
    assert envs.step(actions)[4]["torque_ref"].tolist() == expected.tolist()
    assert [info["torque_ref"] for info in sb3.step(actions)[3]] == expected.tolist()
    state = sim.reset(evaluation_key(0, 0))[1]
    assert sim.step(state, 2)[5]["torque_ref"] == 120
    *_, tripped, _, info = jax.vmap(sim.step, (None, 0))(state, jnp.array([0, 1, 2, 3, -1]))
    assert info["torque_ref"][:3].tolist() == list(TORQUES)
    assert tripped.tolist() == [False, False, False, True, True]


@pytest.mark.parametrize("action", [3, -1, 0.5, np.nan, [1], "1", None, True])
def test_what_is_no_choice_is_refused(action):
    env = gym.make(ID).unwrapped
    env.reset(seed=0)
    with pytest.raises(ValueError, match="a whole number from 0 to 2"):
        env.step(action)


def test_a_baseline_predicts_the_nearest_choice():
    policy, task = baselines.make("optimal-torque", ID), gym.make(ID).unwrapped.simulator.task
    speeds = np.random.default_rng(0).uniform(5, 45, 64)
    observations = np.c_[(speeds - 25) / 10, np.zeros((64, 2))]
    nearest = np.abs(np.c_[task.optimal_torque(speeds)] - TORQUES).argmin(axis=1)
    assert set(nearest) == {0, 1, 2}
    assert policy.predict(observations)[0].tolist() == nearest.tolist()


def test_functions_and_yardsticks_choose_too():
    policies = {"brake": lambda _: 2, "wrapped": windgym.Wrapped(lambda _: 2, lambda env: env)}
    policies |= {"zero": "zero", "random": "random"}
    rows = windgym.compare(ID, policies, episodes=1, **SHORT).policies
    final = {name: row.recording["torque"][-1] for name, row in rows.items()}
    assert [final[name] for name in ("brake", "wrapped", "zero")] == pytest.approx(
        [120, 120, 0], abs=0.1
    )
    assert set(np.round(rows["random"].recording["torque"][1:], -1)) == set(TORQUES)


@pytest.mark.parametrize(
    ("env_id", "arguments", "message"),
    [
        *((ID, {"algo": algo}, "needs continuous actions") for algo in ("sac", "td3", "gradient")),
        (ID, {"residual": "optimal-torque"}, "Leave out residual"),
        ("SmallTurbine-v0", {"algo": "dqn"}, "needs discrete actions"),
    ],
)
def test_an_algorithm_for_the_other_kind_of_action_is_refused(env_id, arguments, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        agents.train(env_id, **arguments, out=tmp_path / "run")
    assert not list(tmp_path.iterdir())


def varied_model(algo):
    """Return an SB3 model whose weights are so large that its choice varies."""
    sb3, torch = pytest.importorskip("stable_baselines3"), pytest.importorskip("torch")
    settings = {"PPO": {"n_steps": 8, "batch_size": 8}, "DQN": {"buffer_size": 100}}[algo]
    model = getattr(sb3, algo)("MlpPolicy", gym.make(ID), seed=3, **settings).learn(8)
    for weights in model.policy.parameters():
        torch.nn.init.normal_(weights, std=1.0 if weights.ndim > 1 else 0.01)
    return model


@pytest.mark.parametrize("algo", ["DQN", pytest.param("PPO", marks=pytest.mark.long)])
def test_a_users_model_chooses_alike_in_compare_from_its_files_and_in_c(algo, tmp_path):
    model = varied_model(algo)
    reward = played(model)[2]
    observations = np.random.default_rng(0).normal(size=(50, 3)).astype(np.float32)
    actions = model.predict(observations, deterministic=True)[0]
    assert len(set(actions)) > 1
    model.save(tmp_path / "own.zip")
    agents.save((tmp_path / "own.zip", None), tmp_path / "folder")
    agents.save(model, tmp_path / "weights.safetensors")
    bare = ["own.zip"] if algo == "PPO" else []  # DQN's does not tell whether it was normalised
    for name in (*bare, "folder", "weights.safetensors"):
        loaded = agents.load(tmp_path / name)
        assert loaded.predict(observations, deterministic=True)[0].tolist() == actions.tolist()
        assert reward_in_compare(tmp_path / name) == pytest.approx(reward, abs=1e-4)
    windgym.export(ID, model, to="c", out=tmp_path / "c")
    assert self_test(tmp_path / "c").returncode == 0
    assert [*map(stepper_c(tmp_path / "c", 1), observations)] == actions.tolist()


def test_a_model_with_other_actions_is_refused():
    sb3 = pytest.importorskip("stable_baselines3")
    fewer = gym.wrappers.TransformAction(gym.make(ID), int, gym.spaces.Discrete(2))
    with pytest.raises(ValueError, match=r"Discrete\(2\), not Discrete\(3\)"):
        reward_in_compare((sb3.PPO("MlpPolicy", fewer), None))


@pytest.mark.long
@pytest.mark.parametrize(
    ("algo", "steps", "memory"),
    [("ppo-jax", 200_000, 0), ("es", 2_000_000, 1), ("dqn", 100_000, 0), ("ppo", 100_000, 1)],
)
def test_each_algorithm_learns_and_its_agent_is_exported(algo, steps, memory, tmp_path):
    if algo in ("dqn", "ppo"):
        pytest.importorskip("stable_baselines3")
    run = tmp_path / "run"
    main(f"train {ID} --algo {algo} --steps {steps} --memory {memory} --out {run}".split())
    rows = windgym.compare(ID, {"it": run, "held": lambda _: 1, "random": "random"}, episodes=8)
    rewards = {name: row.estimate("reward").mean for name, row in rows.policies.items()}
    assert rewards["it"] > max(rewards["held"], rewards["random"])
    observations, actions, reward = played(agents.load(run))
    assert reward_in_compare(run) == pytest.approx(reward, abs=1e-4)
    windgym.export(ID, run, to="c", out=tmp_path / "c")
    assert self_test(tmp_path / "c").returncode == 0
    assert [*map(stepper_c(tmp_path / "c", 1), observations)] == actions.tolist()
    pytest.importorskip("onnx")
    windgym.export(ID, run, to="onnx", out=tmp_path / "onnx")
    step = stepper_onnx(tmp_path / "onnx")
    assert [step(row[None]).item() for row in observations] == actions.tolist()


@pytest.mark.long
@pytest.mark.parametrize("algo", ["ppo-jax", "ppo", "dqn"])
def test_each_algorithm_switches_better_than_hysteresis_also_in_c(algo, tmp_path):
    if algo != "ppo-jax":
        pytest.importorskip("stable_baselines3")
    switched, run = "WindDFIG-Switched-v0", tmp_path / "run"
    main(f"train {switched} --algo {algo} --steps 1000000 --out {run}".split())
    result = windgym.compare(switched, {"it": run}, against="hysteresis", episodes=8)
    own, theirs = (result.rows[name].values["reward"] for name in ("it", "hysteresis"))
    assert np.median(own - theirs) > 0
    if algo != "dqn":  # it still trips now and then
        assert result.verdict("it").outcome == "win"
    observations, actions, _ = episode(gym.make(switched), stepper(agents.load(run)))
    assert len(np.unique(actions)) > 3
    windgym.export(switched, run, to="c", out=tmp_path / "c")
    assert self_test(tmp_path / "c").returncode == 0
    assert np.mean(replay(stepper_c(tmp_path / "c", 1), observations)[:, 0] == actions) > 0.999
