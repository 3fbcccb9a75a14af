"""Stored agents open whole, or are refused with the cause."""

import json
import shutil
import sys
import types
import warnings
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import safetensors.numpy

import windgym
from windgym import agents, custom
from windgym.agents.agent import Agent
from windgym.baselines import releases
from windgym.baselines.catalogue import find
from windgym.control.gains import gains_of
from windgym.evaluation.runnable_policies import EnvSetup

ENV, SHORT = "WindDFIG-v0", {"episode_seconds": 0.1}
STORED = Path(__file__).parents[1] / "fixtures" / "agents"  # by the commit that saved them
LATEST = STORED / "601017f"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def sb3():
    pytest.importorskip("torch").set_num_threads(1)
    return pytest.importorskip("stable_baselines3")


def bare():
    return gym.make(ENV, **SHORT)


def prepare(policy):
    return EnvSetup(ENV, SHORT).prepare(policy)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def edit_zip(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in members.items():
            archive.writestr(member, change(content.decode()) if member == name else content)


@pytest.mark.parametrize("release", sorted(path.name for path in STORED.iterdir()))
def test_what_a_release_stored_scores_what_it_did_there(release, sb3):
    then = json.loads((STORED / release / "rewards.json").read_text())
    for name, rewards in then.items():
        model = "full" if name.startswith("full") else "reduced"
        policy = {name: STORED / release / name}
        result = windgym.compare(ENV, policy, episodes=4, against=name, model=model, **SHORT)
        earned = result.policies[name].values["reward"]
        np.testing.assert_allclose(earned, rewards, atol=1e-4, err_msg=name)


def test_every_preset_of_an_earlier_release_can_still_be_built():
    for file in Path(releases.__file__).parent.glob("*.json"):
        for env_id, recorded in json.loads(file.read_text()).items():
            for name, fields in recorded["presets"].items():
                built = gains_of(find(env_id, name, file.stem).build())
                stated = {k: v for k, v in fields.get("gains", {}).items() if k in built}
                assert stated.items() <= built.items()
                assert name in windgym.baselines.names(env_id)


def test_an_agent_reads_its_own_channels_by_name_on_any_model(sb3):
    """Naming the full model adds the stator's flux to the observation."""
    wide, narrow = LATEST / "full.safetensors", LATEST / "stacked.zip"
    policies = {"wide": wide, "narrow": narrow, "weights": LATEST / "residual.safetensors"}
    default, named = (
        windgym.compare(ENV, policies, episodes=4, against="wide", **model, **SHORT)
        for model in ({}, {"model": "full"})
    )
    assert default.rewards() == pytest.approx(named.rewards(), abs=1e-5)
    assert default.policies["weights"].notes == ('Trained on model="reduced", not on "full".',)

    env = gym.make(ENV, model="full")
    observation, _ = env.reset(seed=0)
    for path in (narrow, policies["weights"]):
        with warnings.catch_warnings(action="ignore"):
            in_wide, bare = agents.load(path, env), agents.load(path, ENV)
        np.testing.assert_array_equal(
            in_wide.predict(observation, deterministic=True)[0],
            bare.predict(observation[:12], deterministic=True)[0],
        )
    with pytest.raises(ValueError, match="reads flux_d, flux_q, which this environment does not"):
        agents.load(wide, gym.make(ENV))


@pytest.mark.parametrize(
    ("arrays", "card", "message"),
    [
        ({"bias.1": [np.nan, 0]}, {}, r"bias\.1 is nan"),
        ({"mean": [np.inf] * 12}, {}, "mean is inf"),
        ({"deviation": [0] * 12}, {}, "deviation must be greater than 0"),
        ({"bias.0": [0] * 5}, {}, r"weights\.0 has shape \(12, 4\), not \(12, 5\)"),
        ({"gate.0": [1]}, {}, "No layer has the array 'gate.0'"),
        ({}, {"activations": ["Tanh"]}, "No layer has the array 'bias.1'"),
        ({}, {"activations": ["Tanh", "Warp"]}, "Unknown activation 'Warp'"),
        ({}, {"format": 2}, "format 2"),
        ({}, {"memroy": 2}, "Unknown key 'memroy'"),
        ({}, {"memory": 0.5}, "memory must be a whole number"),
        ({}, {"seconds": np.nan}, "seconds is nan"),
        ({}, {"interface": {"period": 1}}, "Unknown key 'period'"),
        ({}, {"interface": {"observation": []}}, "lacks 'action'"),
        ({}, {"residual": {"baseline": "pi", "gains": {}, "scale": 2}}, "Unknown key 'scale'"),
    ],
)
def test_weights_with_anything_not_finite_or_not_known_are_refused(arrays, card, message):
    source = LATEST / "normalised.safetensors"
    with safetensors.safe_open(source, "numpy") as opened:
        metadata = {"windgym": json.dumps(json.loads(opened.metadata()["windgym"]) | card)}
    changed = {name: np.array(array, np.float32) for name, array in arrays.items()}
    safetensors.numpy.save_file(
        safetensors.numpy.load_file(source) | changed, "it.safetensors", metadata
    )
    with pytest.raises(ValueError, match=rf"it\.safetensors .*{message}"):
        prepare("it.safetensors")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"clip": 10.0', '"clip": NaN', "clip is nan"),
        ('"clip": 10.0', '"clip": 10.0, "gain": 2', "Unknown key 'gain'"),
        ('"kind": "Rescale"', '"kind": "Warp"', "Unknown kind of transform 'Warp'"),
        ('"format": 1', '"format": 2', "format 2"),
        ('"algo"', '"algorithm"', "Unknown key 'algorithm'"),
    ],
)
def test_a_zip_s_own_records_are_checked_alike(old, new, message, sb3):
    shutil.copy(LATEST / "stacked.zip", "it.zip")
    edit_zip("it.zip", "data", lambda text: text.replace(old, new))
    with pytest.raises(ValueError, match=rf"it\.zip .*{message}"):
        prepare("it.zip")


def test_a_model_or_statistics_that_are_not_finite_are_refused_wherever_they_come_in(sb3):
    env = sb3.common.vec_env.VecNormalize(windgym.make_vec_env(ENV, 1, 0, SHORT))
    model = sb3.PPO("MlpPolicy", env)
    model.save("it.zip")
    env.obs_rms.mean[3] = np.nan
    env.save("it_vecnormalize.pkl")
    with pytest.raises(ValueError, match=r"it_vecnormalize\.pkl .*mean is nan"):
        prepare("it.zip")
    with pytest.raises(ValueError, match="mean is nan"):
        prepare(model)

    env.obs_rms.mean[3] = 0
    model.policy.action_net.bias.data[0] = np.inf
    model.save("bad.zip")
    with pytest.raises(ValueError, match=r"bad\.zip .*action_net\.bias is inf"):
        agents.load("bad.zip")
    for policy in (model, (model, None), windgym.Wrapped(model, gym.Wrapper)):
        with pytest.raises(ValueError, match=r"action_net\.bias is inf"):
            prepare(policy)
    for path in ("run", "it.safetensors"):
        with pytest.raises(ValueError, match="bias is inf"):
            agents.save(model, path)


def test_a_law_or_an_agent_with_nan_is_refused_and_an_infinite_limit_is_not():
    class Limited(custom.Law):
        limit: float

        def act(self, task, state, readings):
            return state, tuple(readings[s].clip(-self.limit, self.limit) for s in ("s1", "s2"))

    assert prepare(Limited(np.inf)).is_compiled
    with pytest.raises(ValueError, match="limit is nan"):
        windgym.compare(ENV, [Limited(np.nan)])
    agent = agents.load(ENV)
    with pytest.raises(ValueError, match=r"layers\.\d\.weights is"):
        prepare(Agent(agent.network.scaled(np.nan), agent.card))
    with pytest.raises(ValueError, match="inputs and outputs"):
        prepare(Agent(agent.network, agent.card._replace(memory=7)))


@pytest.mark.parametrize("name", ["pretrained", "pretrained:field", "random", "clairvoyant", "pi"])
def test_an_agent_with_one_of_windgym_s_names_is_not_passed_over(name):
    Path(name).mkdir()
    if name != "clairvoyant":  # which this id lacks
        assert prepare(name).source == name, "a folder without an agent is no rival"
    mine = agents.load(LATEST / "normalised.safetensors")
    agents.save(mine, name)
    with pytest.raises(ValueError, match=f"Write './{name}' for yours, or rename {name} "):
        prepare(name)
    for path in (f"./{name}", Path(name)):
        runnable = prepare(path)
        assert runnable.source == f"./{name}"
        np.testing.assert_array_equal(runnable.law.layers[0].bias, mine.network.layers[0].bias)


def test_a_zip_or_a_folder_named_like_an_id_is_not_passed_over():
    shipped = agents.load(ENV).card
    shutil.copy(LATEST / "stacked.zip", f"{ENV}.zip")
    with pytest.raises(ValueError, match=f"Write './{ENV}.zip' for yours"):
        agents.load(ENV)
    Path(f"{ENV}.zip").rename("mine.zip")
    assert agents.load(ENV).card == shipped
    agents.save(agents.load(LATEST / "normalised.safetensors"), ENV)
    assert agents.load(f"./{ENV}").card != shipped
    assert len(prepare(ENV).law.layers[0].bias) == 4
    assert len(prepare("pretrained").law.layers[0].bias) > 4


def test_a_save_replaces_all_of_an_earlier_one_or_nothing(sb3, monkeypatch):
    shutil.copytree(LATEST / "normalised", "run")
    before, model = contents("run"), sb3.PPO("MlpPolicy", bare())

    def fill_the_disk(*_, **__):
        raise OSError("No space left")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):  # noqa: PT012
        patch.setattr("windgym.core.stored.write", fill_the_disk)
        agents.save(model, "run", overwrite=True)
    assert contents("run") == before
    agents.save(model, "run", overwrite=True)
    assert contents("run").keys() == {"model.zip", "agent.json"}
    agents.save(agents.load(ENV), "run", overwrite=True)
    assert contents("run").keys() == {"agent.safetensors"}
    model.save("run/model.zip")
    with pytest.raises(ValueError, match="holds two agents"):
        agents.load("run")
    shutil.copy(LATEST / "normalised" / "vecnormalize.pkl", ".")
    with pytest.raises(FileExistsError, match="vecnormalize"):
        agents.save(model, ".")


@pytest.mark.parametrize("algo", ["PPO", "A2C", "SAC", "TD3"])
def test_a_loaded_model_learns_as_one_that_sb3_loads_and_saves_its_settings(algo, sb3):
    algorithm = getattr(sb3, algo)
    settings = {
        "PPO": {"n_steps": 8, "batch_size": 8, "clip_range": lambda left: 0.1 + left / 10},
        "A2C": {},
    }.get(algo, {"buffer_size": 50, "learning_starts": 4, "batch_size": 4})
    settings |= {"learning_rate": lambda left: 0.01 + left / 100, "seed": 0}
    first = algorithm("MlpPolicy", bare(), policy_kwargs={"net_arch": [4]}, **settings)
    agents.save(first, "run")
    weights = []
    for load in (algorithm.load, agents.load):
        model = load("run/model.zip")
        model.set_env(bare())
        model.set_random_seed(1)
        weights.append(model.learn(10).policy.parameters_to_vector())
    np.testing.assert_array_equal(*weights)
    assert (weights[1] != first.policy.parameters_to_vector()).any()
    agents.save(model, "again")
    again = algorithm.load("again/model.zip")
    for name, value in settings.items():
        found = getattr(again, name)
        assert found(0.5) == value(0.5) if callable(value) else found == value


@pytest.mark.parametrize("lacking", ["module", "python"])
def test_a_schedule_that_cannot_run_here_stops_only_learning(lacking, sb3, monkeypatch):
    module = types.ModuleType("my_schedules")
    exec("def rate(left): return 0.25", vars(module))
    with monkeypatch.context() as patch:
        if lacking == "module":
            patch.setitem(sys.modules, module.__name__, module)
        sb3.A2C("MlpPolicy", bare(), learning_rate=module.rate).save("it.zip")
    if lacking == "python":
        edit_zip("it.zip", "system_info.txt", lambda text: "- Python: 3.8.0")
    assert prepare("it.zip").learned
    model = agents.load("it.zip")
    agents.save(model, "again")
    model.set_env(bare())
    with pytest.raises(ValueError, match="learning_rate needs a module"):
        model.learn(5)
    monkeypatch.setitem(sys.modules, module.__name__, module)
    assert sb3.A2C.load("again/model.zip").learning_rate(1) == 0.25


def test_a_model_that_has_learned_further_claims_no_command_that_repeats_it(sb3):
    model = sb3.A2C("MlpPolicy", bare()).learn(5)
    model.windgym_card = agents.load(ENV).card._replace(steps=5).to_dict()
    agents.save(model, "run")
    assert agents.storage.saved_card("run").command
    model = agents.load("run")
    model.set_env(bare())
    agents.save(model.learn(5), "later")
    assert agents.storage.saved_card("later").command is None
