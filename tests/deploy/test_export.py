"""Exports act as `predict` does, and refuse what they cannot do."""

import copy
import json
import math
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

import gymnasium as gym
import jax.numpy as jnp
import numpy as np
import pytest
from export_helpers import (
    compile_c,
    episode,
    replay,
    self_test,
    session,
    stepper,
    stepper_c,
    stepper_onnx,
)

import windgym
from windgym.adapters.policy import LawPolicy
from windgym.agents.storage import pretrained_path
from windgym.baselines.catalogue import defaults
from windgym.cli import main
from windgym.core import registry
from windgym.core.tree import static
from windgym.custom import Law
from windgym.deploy.controller import Controller
from windgym.evaluation.runnable_policies import EnvSetup
from windgym.policies.network import Layer, Network

TURBINE = "WindNREL5MW-v0"
SHIPPED = [name for name, entry in registry.environments().items() if entry.is_shipped]
TOLERANCE = 1e-3  # of an action, as docs/export.md states


def rounded(observations, copies):
    """Return copies that differ by about as much as rounding makes them."""
    nudges = np.random.default_rng(0).uniform(-1e-6, 1e-6, (copies, *observations.shape))
    return np.float32(observations + nudges * (1 + np.abs(observations)))


def is_a_tie(predictor, observations, action):
    """Return whether `predict` gives this action too, for a last observation within rounding."""
    state, (*earlier, last) = None, observations
    for observation in earlier:
        _, state = predictor.predict(observation, state)
    nearby = (predictor.predict(near, copy.deepcopy(state))[0] for near in rounded(last, 200))
    return any(np.abs(other - action).max() <= TOLERANCE for other in nearby)


def assert_both_match(env_id, policy, folder, predictor=None, **options):
    """Return the observations and actions of the whole episode in which they do."""
    env = gym.make(env_id, **options)
    if predictor is None:
        runnable = EnvSetup(env_id, options).prepare(policy)
        predictor = LawPolicy(runnable.law, runnable.simulator)
    observations, actions, rewards = episode(env, stepper(predictor))
    actions = actions.reshape(len(actions), -1)  # a discrete one is a number
    for target in ("c", "onnx"):
        windgym.export(env_id, policy, to=target, out=folder, **options)
    steppers = {
        "C": lambda: stepper_c(folder, actions.shape[1]),
        "ONNX": lambda: stepper_onnx(folder),
    }
    for target, new_stepper in steppers.items():
        exported = replay(new_stepper(), observations)
        errors = np.abs(exported - actions).max(1)
        off = np.flatnonzero(~(errors <= TOLERANCE))
        print(env_id, folder.name, target, f"{np.median(errors):.0e} {errors.max():.1e}", len(off))
        ties = (is_a_tie(predictor, observations[: step + 1], exported[step]) for step in off)
        if len(off) <= len(errors) / 1000 and all(ties):
            continue
        # Only a law with which `predict` cannot match itself is judged by its reward instead.
        others = (replay(stepper(predictor), near) for near in rounded(observations, 8))
        departures = ((np.abs(other - actions).max(1) > TOLERANCE).mean() for other in others)
        assert any(share > 1e-3 for share in departures), (folder.name, target)
        earned = episode(env, new_stepper())[2].mean()
        print("  departs at step", off[0], "and earns", earned, "against", rewards.mean())
        assert earned == pytest.approx(rewards.mean(), abs=0.01), (folder.name, target)
    assert self_test(folder).returncode == 0, folder.name
    return observations, actions


class Counting(Law):
    """Its state has flags, a matrix, and a count too large for float32."""

    def start(self, task, readings):
        return {"count": jnp.int32(2**30), "odd": jnp.array(False), "past": jnp.zeros((2, 2))}

    def act(self, task, state, readings):
        past = jnp.stack([state["past"][1], jnp.array([readings["b"], readings["x"]])])
        pitch = 0.01 * (state["count"] % 7) + 0.005 * state["odd"] + 0.1 * state["past"][0, 1]
        state = {"count": state["count"] + 1, "odd": ~state["odd"], "past": past}
        return state, (readings["Qg_cmd"], pitch)


class Undecided(Law):
    """The last digits of a reading switch both its relays."""

    def act(self, task, state, readings):
        side = jnp.sign(jnp.sin(1e7 * readings["wr"]))
        return state, task.command_for((side, side), readings)


class Asking(Law):
    """Its pitch is any function of the readings."""

    pitch: Any = static()
    gain: float = 1.0

    def act(self, task, state, readings):
        return state, (readings["Qg_cmd"], self.gain * self.pitch(readings))


@pytest.fixture(scope="module")
def agent(tmp_path_factory):
    """The shipped agent of the turbine: its folder, and an episode under `predict`."""
    folder = tmp_path_factory.mktemp("agent")
    return folder, *assert_both_match(TURBINE, "pretrained", folder, windgym.agents.load(TURBINE))


@pytest.fixture(scope="module")
def chattering(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chattering")
    windgym.export("WindDFIG-v0", "super-twisting", to="c", out=folder)
    return folder


def test_policy_control_does_the_same_in_si_units(agent):
    folder, observations, actions = agent
    # The scaling comes from the header, as a user would take it.
    pattern = r"(asinh\()?\(reading - (\S+)\) / ([^\s)]+)"
    squashed, offsets, scales = np.array(re.findall(pattern, (folder / "policy.h").read_text())).T
    scaled = np.where(squashed != "", np.sinh(3 * observations), observations)
    readings = scaled * scales.astype(float) + offsets.astype(float)
    commands = replay(stepper_c(folder, 2, "policy_control"), readings)
    largest_move = np.array([1500, math.radians(0.8)])
    np.testing.assert_allclose((commands - readings[:, [3, 5]]) / largest_move, actions, atol=1e-3)


def test_c_needs_only_libm_and_keeps_no_state_of_its_own(agent):
    compile_c(agent[0], "-O2", "-fno-stack-protector", "-c", "policy.c")
    listed = subprocess.check_output(["nm", "policy.o"], cwd=agent[0], text=True)
    symbols = [line.split()[-2:] for line in listed.splitlines()]
    assert {kind for kind, _ in symbols} <= set("TtrU")
    needed = {name for kind, name in symbols if kind == "U"}
    assert needed <= {"asinhf", "sinhf", "tanhf", "expf", "expm1f", "logf", "memcpy", "memset"}


def agreeing_steps(folder):
    """Return how many of the self-test's 200 steps agree."""
    done = self_test(folder)
    agreeing, _, steps, *_ = done.stdout.split()
    assert (steps, done.returncode) == ("200", agreeing != steps)
    return int(agreeing)


@pytest.mark.parametrize("other", ["variable-gain", "super-twisting:tuned"])
def test_a_chattering_laws_self_test_fails_with_other_code(other, chattering, tmp_path):
    windgym.export("WindDFIG-v0", other, to="c", out=tmp_path)
    shutil.copy(chattering / "selftest.c", tmp_path)
    assert agreeing_steps(tmp_path) < 20


def test_the_self_test_notices_a_wrong_state_behind_right_outputs(chattering, tmp_path):
    assert agreeing_steps(chattering) == 200
    shutil.copytree(chattering, tmp_path, dirs_exist_ok=True)
    source = (tmp_path / "policy.c").read_text()
    (tmp_path / "policy.c").write_text(source.replace("*state = next;", ""))
    assert agreeing_steps(tmp_path) < 20


def test_an_export_that_fails_leaves_the_earlier_one_whole(chattering, tmp_path, monkeypatch):
    def write_bytes(path, data, write=Path.write_bytes):
        if path.name == "selftest.c":
            raise OSError("No space left on device")
        return write(path, data)

    shutil.copytree(chattering, tmp_path, dirs_exist_ok=True)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(Path, "write_bytes", write_bytes)
    with pytest.raises(OSError, match="No space"):
        windgym.export("WindDFIG-v0", "pi", to="c", out=tmp_path, overwrite=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_each_row_of_an_onnx_batch_is_its_own_episode(agent):
    folder, observations, actions = agent
    batch = np.stack([observations[100:200], observations[:100]], 1)
    np.testing.assert_allclose(
        replay(stepper_onnx(folder, 2), batch)[:, 1], actions[:100], atol=TOLERANCE
    )
    about = json.loads(
        session(folder / "policy.onnx").get_modelmeta().custom_metadata_map["windgym"]
    )
    assert (about["control_period"], about["channels"][0]["unit"]) == (0.1, "rad/s")


@pytest.mark.long
def test_a_law_of_your_own_keeps_any_kind_of_state(tmp_path):
    assert_both_match(TURBINE, Counting(), tmp_path)


@pytest.mark.parametrize(
    ("env_id", "policy", "to", "message"),
    [
        (TURBINE, "reference", "rust", "Unknown target 'rust'"),
        (TURBINE, "random", "c", "only by calling Python"),
        (TURBINE, "clairvoyant", "c", "knows the future"),
        (TURBINE, Asking(lambda r: math.sin(r["b"])), "c", r"(?s)JAX can trace.*`float` function"),
        (TURBINE, Asking(lambda r: jnp.sort(jnp.array([r["b"], r["x"]]))[0]), "onnx", "`sort`"),
        (TURBINE, Asking(lambda r: r["b"], math.nan), "onnx", "gain is nan"),
        (TURBINE, Network((Layer(np.full((10, 2), np.inf), np.zeros(2)),)), "c", "weights is inf"),
        (TURBINE, Asking(lambda r: jnp.log(-r["wr"])), "c", "command is not finite"),
        (TURBINE, Undecided(), "c", "Rounding decides"),
        ("WindPMSG-MPPT-v0", "speed-cascade", "c", "its own inner loop"),
        ("WindDFIG-v0", "pi", "discon", "is for WindNREL5MW-v0"),
    ],
)
def test_a_refusal_gives_its_cause_and_writes_nothing(env_id, policy, to, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        windgym.export(env_id, policy, to=to, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_command_overwrites_nothing_unasked(tmp_path, capsys):
    (tmp_path / "selftest.c").write_text("mine")
    command = ["export", TURBINE, "reference", "--to", "c", "--out", str(tmp_path)]
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("selftest.c", "mine")
    ]
    assert main([*command, "--overwrite"]) == 0
    assert capsys.readouterr().out.split() == [
        str(tmp_path / name) for name in ("policy.h", "policy.c", "selftest.c")
    ]


def test_the_fingerprint_tells_every_weight():
    def fingerprint(last_weight):
        weights = np.float32([*range(19), last_weight]).reshape(10, 2)
        return Controller(TURBINE, Network((Layer(weights, np.zeros(2)),)), {}).fingerprint

    assert fingerprint(1) == fingerprint(1) != fingerprint(1.001)


def test_a_users_text_stays_text(tmp_path):
    text = "é */ #error /* ??/\n#error \\"

    class Keyed(Law):
        def start(self, task, readings):
            return {text: 0.0}

        def act(self, task, state, readings):
            return state, (readings["Qg_cmd"], state[text])

    Keyed.__name__ = text
    windgym.export(TURBINE, Keyed(), to="c", out=tmp_path)
    assert self_test(tmp_path).returncode == 0
    assert (tmp_path / "policy.h").read_text().count("#error") == 4


@pytest.mark.long
@pytest.mark.parametrize("every_id", SHIPPED)
def test_every_shipped_agent_matches(every_id, tmp_path):
    folder = pretrained_path(every_id, "random").parent
    weights = [
        path for path in folder.rglob("*.safetensors") if every_id in str(path.relative_to(folder))
    ]
    assert weights
    for number, path in enumerate(weights):
        shipped = windgym.agents.load(path)
        assert_both_match(
            every_id, path, tmp_path / f"agent{number}", shipped, **shipped.card.options
        )


@pytest.mark.long
@pytest.mark.parametrize("scenario", ["random", "field"])
@pytest.mark.parametrize("every_id", SHIPPED)
def test_every_baseline_family_matches(every_id, scenario, tmp_path):
    setup, in_field = EnvSetup(every_id, {"scenario": scenario}), scenario == "field"
    names = [n for n in defaults(every_id, in_field=in_field) if in_field or ":" not in n]
    assert names
    for name in names:
        if setup.prepare(name).simulator is setup.simulator:
            assert_both_match(every_id, name, tmp_path / name.replace(":", "-"), scenario=scenario)
        else:
            with pytest.raises(ValueError, match="its own inner loop"):
                windgym.export(every_id, name, to="c", out=tmp_path, scenario=scenario)


@pytest.mark.long
def test_a_task_in_float64_is_exported_in_double(tmp_path):
    options = {"control_period": 1e-4, "episode_seconds": 0.2}
    assert_both_match("WindDFIG-v0", "super-twisting", tmp_path, **options)
    assert "typedef double real" in (tmp_path / "policy.c").read_text()


@pytest.mark.long
def test_an_sb3_action_is_not_rounded_to_the_switch_that_it_sets(tmp_path):
    env_id = "SinglePhaseMotor-v0"
    model = pytest.importorskip("stable_baselines3").PPO("MlpPolicy", gym.make(env_id), seed=0)
    _, actions = assert_both_match(env_id, model, tmp_path, model)
    assert np.abs(actions[:, 1]).max() < 0.5


@pytest.mark.long
@pytest.mark.parametrize("wrappers", ["none", "normalised", "stacked", "gymnasium"])
@pytest.mark.parametrize("algo", ["PPO", "SAC", "TD3"])
def test_sb3_perceptrons_match_behind_their_wrappers(algo, wrappers, tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

    if wrappers == "gymnasium":
        env = gym.wrappers.FrameStackObservation(gym.make(TURBINE), 3)
        # A new network's outputs are near 0, which must lie within the range or they are clipped.
        env = gym.wrappers.RescaleAction(env, np.float32(-0.5), np.float32(1))
    else:
        env = windgym.make_vec_env(TURBINE, 1)
        env = VecFrameStack(env, 3) if wrappers == "stacked" else env
        env = env if wrappers == "none" else VecNormalize(env)
    settings = {"n_steps": 64} if algo == "PPO" else {"buffer_size": 100}
    model = getattr(sb3, algo)("MlpPolicy", env, seed=0, **settings).learn(64)
    windgym.agents.save(model, tmp_path / "saved")
    _, actions = assert_both_match(
        TURBINE, model, tmp_path, windgym.agents.load(tmp_path / "saved")
    )
    assert np.ptp(actions, 0).max() > 5 * TOLERANCE
