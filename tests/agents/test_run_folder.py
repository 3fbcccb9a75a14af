"""A run's folder holds one run, and resumes only that. A stand-in does the learning."""

import json
from pathlib import Path

import numpy as np
import pytest

from windgym import agents
from windgym.agents import training
from windgym.agents.agent import Agent
from windgym.agents.fingerprint import fingerprint
from windgym.agents.recipe import recipe
from windgym.core import files, registry
from windgym.core.jobs import alone_in
from windgym.policies.network import Layer, Network

ENV, TIME = "SmallTurbine-v0", np.arange(1000) / 10
pytestmark = [pytest.mark.usefixtures("example"), pytest.mark.filterwarnings("error:.*no record")]


@pytest.fixture(autouse=True)
def learner(tmp_path, monkeypatch):
    """It writes a log and a checkpoint, and then raises what the test has put in this list."""
    failures = []

    def learn(card, settings, options, run, *, progress):
        files.write_text(run.logs / f"events.out.tfevents.{card.seed}", "", overwrite=True)
        run.save(b"state")
        if failures:
            raise failures.pop()
        return Agent(Network((Layer(np.zeros((3, 1)), np.zeros(1)),)), run.card(1))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(training, "_learn", learn)
    return failures


def train(**arguments):
    return agents.train(ENV, "gradient", **{"out": "run", **arguments})


def held():
    found = (path for path in Path("run").rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to("run").as_posix(): path.read_bytes() for path in found}


def wind_array(x):
    return {"wind": np.c_[TIME, 7 + np.sin(TIME * x)]}


def wind_file(x):
    np.savetxt("site.csv", wind_array(x)["wind"], delimiter=",", header="time,speed", comments="")
    return {"wind": "site.csv"}


def reward_function(x):
    weights = np.full(100, x, np.float32)
    return {"reward": lambda step: (weights * step.after["speed"]).sum()}


@pytest.mark.parametrize(
    ("options", "named", "finished"),
    [(wind_array, "wind", True), (wind_file, "wind", False), (reward_function, "reward", True)],
)
def test_a_run_resumes_only_from_the_same_inputs(options, named, finished, learner):
    if finished:
        train(**options(2))
    else:
        learner.append(KeyboardInterrupt)
        with pytest.raises(KeyboardInterrupt):
            train(**options(2))
    before = held()
    with pytest.raises(ValueError, match=f"holds another run: (the {named}.* has changed|`)"):
        train(**options(3), resume=True)
    assert held() == before
    assert train(**options(2), resume=True).card.steps == 1


def test_a_run_does_not_resume_with_other_gains_of_its_baseline(example, monkeypatch):
    train(residual="optimal-torque")
    baselines = registry.environment(ENV).baselines
    monkeypatch.setitem(baselines, "optimal-torque", example["OptimalTorque"](0.9))
    with pytest.raises(ValueError, match="a gain of the baseline has changed"):
        train(residual="optimal-torque", resume=True)


def test_the_fingerprint_follows_a_rotor_tables_content():
    def with_table(cp):
        table = "\n".join([f"{cp} {cp}"] * 2)
        parts = ["# Pitch angle vector\n0 30", "# TSR vector\n2 14", "# Wind speed vector\n11.4"]
        parts += [f"# {name} coefficient\n\n{table}" for name in ("Power", "Thrust", "Torque")]
        Path("rotor.txt").write_text("\n".join(parts))
        env_id, options = "WindNREL5MW-v0", {"rotor_table": "rotor.txt"}
        settings = recipe(env_id, "gradient", residual="none")
        return fingerprint(training.planned_card(env_id, settings, 0, options), settings, options)

    first, second = with_table(0.4), with_table(0.3)
    assert next(name for name in first if first[name] != second[name]).endswith("rotor table")


def test_a_run_without_a_record_resumes_with_a_warning():
    train()
    Path("run/training.json").unlink()
    with pytest.warns(UserWarning, match="has no record"):
        assert train(resume=True).card.steps == 1


def test_another_jax_still_notices_another_wind():
    train(**wind_file(2))
    record = json.loads(Path("run/training.json").read_text())
    record["versions"]["jax"] = "0.0.1"
    Path("run/training.json").write_text(json.dumps(record))
    with pytest.raises(ValueError, match="the wind has changed"):
        train(**wind_file(3), resume=True)


def test_an_agent_stays_whole_until_the_run_that_replaces_it_ends(learner):
    train(seed=1)
    Path("run/notes.txt").write_text("mine")
    before = held()
    learner.append(KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        train(seed=2, overwrite=True)
    assert {k: v for k, v in held().items() if not k.startswith("unfinished/")} == before
    with pytest.raises(FileExistsError, match="unfinished run"):
        train(seed=2)
    train(seed=2, resume=True)
    assert agents.load("run").card.seed == 2
    expected = {"agent.safetensors", "logs/events.out.tfevents.2", "notes.txt", "training.json"}
    assert held().keys() == expected
    assert not Path("run/unfinished").exists()


def test_a_run_keeps_out_of_a_busy_folder_and_of_one_named_like_a_file():
    with alone_in(Path("run")), pytest.raises(ValueError, match="Another run is at work"):
        train(overwrite=True)
    with pytest.raises(ValueError, match="names a file"):
        train(out="agent.safetensors")
