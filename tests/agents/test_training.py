"""Training by each algorithm, on the example's small turbine."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import windgym
from windgym import agents
from windgym.agents.arrays import flat
from windgym.agents.ascent_updates import _robust_mean
from windgym.agents.recipe import BEST, algorithms_for, recipe
from windgym.agents.run import Run
from windgym.cli import main, make_parser
from windgym.core import registry
from windgym.policies.features import Augmentation
from windgym.simulation.build import build

ENV = "SmallTurbine-v0"
FIXTURES = Path(__file__).parents[1] / "fixtures"
AUGMENTATION = {"residual": "optimal-torque", "memory": 2, "correlate": ["speed", "wind"]}
FLOAT64 = {"steps": 100_000, "episode_seconds": 2.0, "control_period": 0.005}
pytestmark = pytest.mark.usefixtures("example")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rewards(*policies, env_id=ENV, **options):
    result = windgym.compare(env_id, dict(enumerate(policies)), episodes=4, **options)
    return [row.values["reward"] for row in result.policies.values()]


def played(agent, env_id=ENV):
    env, state, earned, done = gym.make(env_id), None, [], False
    observation, _ = env.reset(seed=0, options={"evaluation_episode": 0})
    while not done:
        action, state = agent.predict(observation, state)
        observation, reward, terminated, truncated, _ = env.step(action)
        earned.append(reward)
        done = terminated or truncated
    return np.mean(earned)


def interrupt_at(monkeypatch, checkpoint):
    saved, save = [], Run.save

    def save_and_stop(self, state):
        save(self, state)
        saved.append(state)
        if len(saved) == checkpoint:
            raise KeyboardInterrupt

    monkeypatch.setattr(Run, "save", save_and_stop)
    return saved


def logged(folder):
    return EventAccumulator(str(Path(folder, "logs"))).Reload()


@pytest.mark.long
@pytest.mark.parametrize("algo", ["gradient", "es"])
def test_a_residual_agent_beats_its_baseline_and_acts_alike_wherever_it_runs(algo):
    agent = agents.train(ENV, algo, steps=3_000_000, out="run", **AUGMENTATION)
    learned, loaded, base = rewards(agent, "run", "optimal-torque")
    assert learned.mean() > base.mean()
    np.testing.assert_array_equal(loaded, learned)
    assert played(agents.load("run")) == pytest.approx(learned[0], abs=1e-4)
    assert len(logged("run").Tensors("test/reward")) == 9


@pytest.mark.long
def test_ppo_in_jax_calms_a_chattering_baseline_and_logs():
    env_id, law = "WindDFIG-v0", "super-twisting:thesis"
    alike = {"control_period": 1e-3}  # or the law alone would run at the period that it needs
    agent = agents.train(env_id, "ppo-jax", steps=500_000, residual=law, memory=1, out="run")
    learned, loaded, base = rewards(agent, "run", law, env_id=env_id, **alike)
    assert learned.mean() > 2 * base.mean()
    np.testing.assert_array_equal(loaded, learned)
    assert len(logged("run").Tensors("test/reward")) == 3
    assert logged("run").Tensors("rollout/reward")[-1].step == agent.card.steps


@pytest.mark.parametrize(
    ("env_id", "algo", "settings"),
    [
        (ENV, "gradient", AUGMENTATION | {"steps": 100_000}),
        (ENV, "ppo-jax", {"memory": 1, "steps": 32_768, "episode_seconds": 10.0}),
        pytest.param("WindKramer-v0", "gradient", FLOAT64, marks=pytest.mark.long),
        pytest.param("WindKramer-v0", "es", FLOAT64, marks=pytest.mark.long),
        pytest.param("WindKramer-v0", "ppo-jax", FLOAT64, marks=pytest.mark.long),
    ],
)
@pytest.mark.filterwarnings("error:Explicitly requested dtype")
def test_a_run_in_jax_resumes_to_the_very_same_agent_and_its_command_repeats_it(
    env_id, algo, settings, monkeypatch, capsys
):
    unbroken = interrupt_at(monkeypatch, None)
    whole = agents.train(env_id, algo, seed=3, **settings)
    command = [*shlex.split(whole.card.command)[1:], "--out", "run"]
    saved = interrupt_at(monkeypatch, 3)
    assert main(command) == 130
    assert main(command) == 2
    assert "--resume" in capsys.readouterr().err
    assert main([*command, "--resume", "--seed", "4"]) == 2
    assert "another run" in capsys.readouterr().err
    assert main([*command, "--resume"]) == main([*command, "--resume"]) == 0
    assert len(saved) == 8, "a stage ran twice"
    assert saved[-1] == unbroken[7]
    jax.tree.map(np.testing.assert_array_equal, agents.load("run").network, whole.network)
    assert agents.load("run").card.curve == whole.card.curve
    assert whole.card.curve[-1][0] == whole.card.steps
    assert not Path("run/checkpoint").exists()


def test_a_checkpoint_of_format_1_resumes_to_the_agent_that_it_would_have_become():
    heading, _, state = (FIXTURES / "checkpoint-format-1").read_bytes().partition(b"\n")
    then = json.loads(heading)
    then["versions"]["windgym"] = "0.0.1"
    Path("run").mkdir()
    settings = AUGMENTATION | {"steps": 100_000, "seed": 3, "out": "run", "resume": True}
    Path("run/checkpoint").write_bytes(heading + b"\n" + state[:-1])
    with pytest.raises(ValueError, match="checkpoint is damaged"), pytest.warns(match="no record"):
        agents.train(ENV, "gradient", **settings)
    Path("run/checkpoint").write_bytes(json.dumps(then).encode() + b"\n" + state)
    with pytest.warns(UserWarning, match="is from windgym 0.0.1"):
        agent = agents.train(ENV, "gradient", **settings)
    assert len(logged("run").Tensors("test/reward")) == 2
    expected = agents.load(FIXTURES / "checkpoint-format-1.safetensors").network
    np.testing.assert_allclose(flat(agent.network), flat(expected), atol=1e-4)


@pytest.mark.parametrize(("algo", "steps"), [("ppo", 16_384), ("sac", 6400), ("td3", 6400)])
def test_sb3_resumes_from_its_checkpoint_and_logs(algo, steps, monkeypatch):
    command = ["train", ENV, "--algo", algo, "--steps", str(steps), "--out", "run"]
    command += ["--episode-seconds", "2"]
    saved = interrupt_at(monkeypatch, 2)
    assert main(command) == 130
    assert main([*command, "--resume"]) == 0
    model = agents.load("run")
    assert (type(model).__name__.lower(), model.num_timesteps) == (algo, steps)
    assert len(saved) == (3 if algo == "ppo" else 7), "a stage ran twice"
    assert max(event.step for event in logged("run").Scalars("rollout/ep_rew_mean")) > steps / 2
    curve = np.array(agents.storage.saved_card("run").curve)
    assert curve[0, 0] < steps / 4 < steps * 0.75 < curve[-1, 0]


def test_a_run_in_jax_that_diverges_stores_neither_agent_nor_checkpoint(monkeypatch):
    def diverged(self, state, updates):
        learner = state.learner._replace(weights=state.learner.weights * np.nan)
        return state._replace(learner=learner), {}

    monkeypatch.setattr("windgym.agents.ascent_stages.Climb.advance", diverged)
    with pytest.raises(ValueError, match="diverged"):
        agents.train(ENV, "gradient", steps=100_000, out="run", **AUGMENTATION)
    assert not [*Path("run").glob("agent.*"), *Path("run").glob("checkpoint")]


def test_a_run_of_sb3_that_diverges_stores_no_agent(monkeypatch):
    def diverge(self):
        self.policy.action_net.bias.data[:] = np.nan

    monkeypatch.setattr("stable_baselines3.PPO.train", diverge)
    with pytest.raises(ValueError, match="diverged"):
        agents.train(ENV, "ppo", steps=64, out="run")
    assert not Path("run/model.zip").exists()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"jax": {"lanes": 10**9}}, "lanes must be at most"),
        ({"jax": {"hidden": [10**6]}}, "hidden layer's size"),
        ({"jax": {"learning_rate": np.nan}}, "learning_rate is nan"),
        ({"jax": {"lane": 4}}, "Did you mean 'lanes'"),
        ({"field": {"gradiant": {}}}, "Did you mean 'gradient'"),
    ],
)
def test_a_faulty_recipe_is_refused(tables, message, monkeypatch):
    monkeypatch.setattr(registry, "read_manifests", lambda _: [{ENV: tables}])
    with pytest.raises(ValueError, match=message):
        recipe(ENV, "gradient")


def test_a_recipes_cases_override_it_in_order(monkeypatch):
    tables = {
        "best": {"algo": "es", "memory": 1},
        "benchmark": {"ppo": {"memory": 2, "steps": 5}},
        "field": {"ppo": {"memory": 3}, "best": {"algo": "gradient"}},
    }
    monkeypatch.setattr(registry, "read_manifests", lambda _: [{ENV: dict(tables)}])
    assert [recipe(ENV, "ppo", benchmark=flag).memory for flag in (False, True)] == [0, 2]
    both = recipe(ENV, "ppo", benchmark=True, scenario="field")
    assert (both.memory, both.steps) == (3, 5)
    assert recipe(ENV, BEST, benchmark=True).algo == "es"
    assert recipe(ENV, BEST, scenario="field").memory == 0


def test_sb3_learns_in_an_augmentation_and_barely_moves_from_its_baseline_at_first():
    agent = agents.train(ENV, "ppo", steps=45_000, out="run", **AUGMENTATION)
    learned, base = rewards("run", "optimal-torque")
    assert agent.card.algo == "ppo"
    assert (learned != base).all()
    np.testing.assert_allclose(learned, base, rtol=0.1)


@pytest.mark.long
def test_sb3_sees_the_observation_first_also_in_float64():
    from windgym.agents.feature_env import AugmentedEnv

    plain, inner = (
        windgym.make_vec_env("WindKramer-v0", 2, 0, {"control_period": 0.005}) for _ in "ab"
    )
    observations = plain.reset()
    expected = np.hstack([observations, 0 * observations])
    np.testing.assert_allclose(
        AugmentedEnv(inner, Augmentation(memory=1)).reset(), expected, atol=1e-6
    )


def test_an_sb3_model_exports_its_weights():
    model = agents.train(ENV, "ppo", steps=64)
    agents.save(model, "weights.safetensors")
    observations = np.random.default_rng(0).normal(size=(5, 3)).astype(np.float32)
    expected = model.predict(observations, deterministic=True)[0]
    actions, _ = agents.load("weights.safetensors").predict(observations)
    np.testing.assert_allclose(actions, expected, atol=1e-5)
    with pytest.raises(FileExistsError):
        agents.save(model, "weights.safetensors")


def test_memory_holds_running_averages_and_correlations():
    task, augmentation = build(ENV, {}).task, Augmentation(memory=2, correlate=("speed", "wind"))

    def readings(x):
        return {"speed": 25 + 10 * x, "torque": 0.0, "wind": 7 - 2 * x}

    seen = augmentation.start(task, readings(0.0))
    for _ in range(3):
        seen = augmentation.see(task, seen, readings(1.0))
    unit = np.array([1, 0, -1])
    expected = [*unit, *(0 * unit), *(0.75**2 * unit), -1, -1]
    np.testing.assert_allclose(seen.features, expected, atol=1e-5)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(width=32), st.integers(0, 7))
def test_no_lane_can_steer_an_update_far(wild, lane):
    gradients = np.ones((8, 4), np.float32)
    gradients[lane] = wild
    mean, usual = _robust_mean(gradients, np.float32(2))
    assert np.all((mean > 0.2) & (mean < 1.6))
    assert 1.9 < usual < 2.2


@pytest.mark.parametrize("env_id", [e for e in registry.environments() if e != ENV])
def test_every_recipe_reads_and_the_shipped_agent_came_from_the_best(env_id):
    assert all(recipe(env_id, algo).algo == algo for algo in algorithms_for(env_id))
    best, card = recipe(env_id, BEST), agents.load(env_id).card
    args = make_parser().parse_args(shlex.split(card.command)[1:])
    assert (args.env, args.algo, args.steps, args.seed) == (env_id, best.algo, best.steps, 0)
    assert (args.residual, args.memory or 0) == (best.residual, best.memory)
    assert "jax" in card.versions
    assert agents.storage.pretrained_path(env_id, "random").stat().st_size < 200_000


def test_a_shipped_agent_needs_no_torch_and_refuses_another_environment():
    script = (
        "import sys, numpy, windgym; agent = windgym.agents.load('WindDFIG-v0');"
        "print(agent.predict(numpy.zeros(12))[0].shape, 'torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "(2,) False\n"
    with pytest.raises(ValueError, match="trained on WindDFIG-v0, not on SmallTurbine-v0"):
        windgym.compare(ENV, [agents.load("WindDFIG-v0")])
    with pytest.raises(ValueError, match="trained with the observation"):
        agents.load("WindDFIG-MPPT-v0", gym.make("WindDFIG-MPPT-v0", anemometer=False))


def test_weights_stored_in_format_1_still_score_what_they_did():
    (now,) = rewards(FIXTURES / "weights-format-1.safetensors")
    then = json.loads((FIXTURES / "weights-format-1.json").read_text())["rewards"]
    np.testing.assert_allclose(now, then, atol=1e-4)
