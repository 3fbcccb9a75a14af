"""`tune`, and the presets that it made."""

import json
from pathlib import Path

import numpy as np
import pytest

import windgym
from windgym import baselines
from windgym.baselines.catalogue import FIELD, TUNED, catalogue, family, tuned_gains
from windgym.cli import main
from windgym.control.gains import gains_of
from windgym.core import registry
from windgym.evaluation import tuning
from windgym.policies.population import rewards_of
from windgym.simulation.seeds import evaluation_keys

ENV = "SmallTurbine-v0"
pytestmark = pytest.mark.usefixtures("example")


def rewards(policies, **options):
    result = windgym.compare(ENV, policies, episodes=4, **options)
    return [row.values["reward"] for row in result.policies.values()]


def test_a_users_law_finds_the_gain_that_the_physics_predicts(example):
    """In steady wind the optimal-torque law is best with a gain of 1, on any machine."""
    options = {"wind": 7.0, "params": {"R": 2.2}}
    found = windgym.tune(ENV, example["OptimalTorque"](0.4), **options)
    assert found.gains["gain"] == pytest.approx(1, abs=0.1)
    assert found.record.reward_after > found.record.reward_before


def test_a_population_earns_what_compare_gives_each_of_its_laws(example):
    laws = {gain: example["OptimalTorque"](gain) for gain in (0.5, 1.0, 9.0)}
    setup = tuning.EnvSetup(ENV, {})
    together = rewards_of(setup.simulator, setup.task, [*laws.values()], evaluation_keys(0, 4))
    np.testing.assert_allclose(together, rewards(laws), atol=1e-5)


def test_the_search_meets_no_evaluation_episode(monkeypatch):
    met, run = [], tuning.rewards_and_trips
    monkeypatch.setattr(tuning, "rewards_and_trips", lambda *a: met.append(a[-1]) or run(*a))
    windgym.tune(ENV, "optimal-torque", generations=2)
    assert np.concatenate(met)[:, 0].max() < 2**31 <= evaluation_keys(0, 1000)[:, 0].min()


def test_the_command_saves_gains_that_compare_takes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command = ["tune", ENV, "optimal-torque", "--start", "gain=0.4", "--out", "gains.json"]
    assert main([*command, "--generations", "4", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(Path("gains.json").read_text())
    tuned, start = rewards(
        {"a": "gains.json", "b": baselines.make("optimal-torque", ENV, gain=0.4)}
    )
    assert (tuned > start).all()
    assert main(command) == 2
    with pytest.raises(ValueError, match="tuned on SmallTurbine-v0"):
        windgym.compare("WindDFIG-v0", ["gains.json"])


@pytest.mark.long
def test_the_command_takes_a_law_from_a_file(tmp_path, capsys):
    law = "class Brake(Law):\n    k: float = 0.02\n    def act(self, task, state, readings):\n"
    law += "        return state, (self.k * readings['speed'] ** 2,)\n"
    (tmp_path / "mine.py").write_text(f"from windgym.custom import Law\n{law}law = Brake()")
    assert main(["tune", ENV, f"{tmp_path / 'mine.py'}:law", "--json"]) == 0
    (found,) = json.loads(capsys.readouterr().out)["tuned"]
    assert found["gains"]["k"] > 0.04


def test_filters_are_tuned_with_a_laws_gains_and_stored_with_them(tmp_path):
    found = windgym.tune(ENV, "optimal-torque", filters=True, generations=4, noise=1)
    assert found.gains.keys() == {"gain", "filter.speed", "lead.speed"}
    found.save(tmp_path / "gains.json")
    live, stored = rewards({"live": found, "stored": tmp_path / "gains.json"}, noise=1)
    np.testing.assert_array_equal(live, stored)


def test_a_reward_that_is_not_a_number_gives_no_gains(monkeypatch):
    table = np.zeros((16, 16))
    monkeypatch.setattr(tuning, "rewards_and_trips", lambda *_: (table + np.nan, table))
    with pytest.raises(ValueError, match="reward that is not a finite number"):
        windgym.tune(ENV, "optimal-torque")


@pytest.mark.parametrize("env_id", [e for e in registry.environments() if e != ENV])
@pytest.mark.parametrize("preset", [TUNED, FIELD])
def test_every_family_has_a_preset_with_the_gains_of_its_search(env_id, preset):
    known, searches = catalogue(env_id), tuned_gains(env_id, preset)
    assert searches.keys() == {family(name) + preset for name in known}
    for name, search in searches.items():
        assert gains_of(known[name].build()) == search.gains
