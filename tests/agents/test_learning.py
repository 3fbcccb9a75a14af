"""Agents learn. These take minutes each: `pytest -m long tests/agents/test_learning.py`."""

import json

import gymnasium as gym
import pytest
from stable_baselines3 import PPO

import windgym
from windgym.cli import main
from windgym.core import registry

pytestmark = pytest.mark.long


def means(result):
    return {
        name: {metric: estimate["mean"] for metric, estimate in row.items()}
        for name, row in result["policies"].items()
    }


def benchmark(folder, *arguments):
    assert main(["benchmark", *map(str, arguments), "--out", str(folder)]) == 0
    return [
        means(result) for result in json.loads((folder / "results.json").read_text())["results"]
    ]


def test_default_ppo_learns_the_dfig_on_two_seeds_of_three():
    def learns(seed):
        model = PPO("MlpPolicy", gym.make("WindDFIG-v0"), seed=seed).learn(100_000)
        result = windgym.compare("WindDFIG-v0", [model, "smc:fast"], against="smc:fast")
        ppo, smc = means(result.to_dict()).values()
        smooth = ppo["tv_torque"] < smc["tv_torque"] / 10
        return ppo["trip_rate"] == 0 and ppo["rms_torque"] < 1 and smooth

    assert sum(map(learns, range(3))) >= 2


@pytest.mark.parametrize("measured", [False, True], ids=["generated wind", "measured wind"])
def test_the_main_job_matches_pi_and_beats_optimal_torque(measured, tmp_path, request):
    wind = []
    if measured:
        record = request.getfixturevalue("shared_data") / "wind" / "sonic_10hz_ameriflux.csv"
        wind = ["--wind", record, "--wind-mean", 7.5]
    converter, outer = benchmark(tmp_path, *wind)
    assert converter["ppo"]["rms_torque"] < 0.05
    assert converter["ppo"]["tv_torque"] <= 2 * converter["pi"]["tv_torque"]
    assert outer["ppo"]["reward"] > outer["optimal-torque"]["reward"]
    assert outer["ppo"]["capture"] > outer["optimal-torque"]["capture"]


def test_in_the_field_ppo_from_nothing_beats_first_order_sliding_mode():
    agent = windgym.agents.train("WindDFIG-v0", "ppo", scenario="field")
    rows = {"ppo": agent, "smc:field": "smc:field"}
    result = windgym.compare("WindDFIG-v0", rows, against="smc:field", scenario="field")
    assert agent.card.corrects is None
    assert result.verdict("ppo").outcome == "win"


@pytest.mark.parametrize("every_id", list(registry.environments()))
def test_the_recipe_closes_four_fifths_of_the_gap_to_the_best_baseline(every_id, tmp_path):
    (rows,) = benchmark(tmp_path, every_id)
    agent, floor = rows.pop("ppo")["reward"], rows.pop("random")["reward"]
    assert agent - floor >= 0.8 * (max(row["reward"] for row in rows.values()) - floor)
