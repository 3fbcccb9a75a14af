import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import windgym
from windgym.cli import main

ENV = "WindDFIG-v0"
SHORT = ["--episodes", "4", "--episode-seconds", "0.1"]
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_main_job_writes_agents_results_and_a_report_and_keeps_them(capsys, monkeypatch):
    pytest.importorskip("stable_baselines3")
    laws = ["pi", "smc"]  # each takes seconds to compile
    monkeypatch.setattr(
        "windgym.evaluation.compare.defaults",
        lambda env, in_field, lidar: ["pi:field"] if in_field else laws,
    )
    monkeypatch.setattr("windgym.evaluation.compare.candidates", lambda *_: [])
    t = np.arange(0, 100, 0.1)
    np.savetxt("wind.csv", np.c_[t, 4 + np.sin(t)], delimiter=",", header="time,speed", comments="")
    wind = ["--wind", "wind.csv", "--wind-mean", "7.5"]
    job = ["benchmark", ENV, "--steps", "100", "--memory", "0", "--out", "out", *wind, *SHORT]
    assert main(job) == 0
    output = capsys.readouterr()
    lines = output.out.splitlines()
    assert len(lines) < 16
    assert {"ppo", "smc", "zero"} <= {line.split()[0] for line in lines if line}
    assert re.search(r"ppo .* smc, .*the best sliding mode", output.out)
    assert "Training ppo" in output.err
    document = json.loads(Path("out/results.json").read_text())
    (result,) = document["results"]
    assert list(result["policies"]) == ["ppo", *laws, "zero", "random"]
    assert list(result["field"]["policies"]) == ["ppo", "pi:field", "zero"]
    assert (result["outcomes"]["ppo"], result["field"]["outcomes"]["ppo"]) == ("loss", "loss")
    for shown in (output.out, result["verdict"], Path("out/report.html").read_text("utf-8")):
        assert f"ppo loses against {result['against']}" in shown
        assert f"ppo loses against {result['field']['against']}" in shown
    assert main(["verdict", "out/results.json"]) == 0
    assert capsys.readouterr().out == f"{ENV}\n\n{result['verdict']}\n"

    stored = json.loads((FIXTURES / "results-format-1.json").read_text())
    assert stored.keys() <= document.keys()
    assert stored["results"][0].keys() <= result.keys()
    assert stored["results"][0]["policies"]["ppo"].keys() <= result["policies"]["ppo"].keys()

    agent = f"out/agents/{ENV}/ppo"
    assert main(["compare", ENV, agent, *wind, "--wind-part", "evaluation", *SHORT, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["policies"][agent] == result["policies"]["ppo"]
    assert main(job) == 2
    assert "--overwrite" in capsys.readouterr().err


@pytest.mark.long
def test_the_main_job_runs_in_the_field_over_several_seeds(capsys):
    pytest.importorskip("stable_baselines3")
    job = "benchmark --scenario field --steps 64 --seeds 2 --against smc:field --out out --json"
    assert main([*job.split(), *SHORT]) == 0
    results = json.loads(capsys.readouterr().out)["results"]
    assert [result["env"] for result in results] == [ENV, "WindDFIG-MPPT-v0"]
    for result in results:
        assert (result["against"], result["training_seeds"]) == ("smc:field", {"ppo": 2})
        assert "field" not in result
    assert sorted(path.name for path in Path("out/agents", ENV).iterdir()) == ["ppo", "ppo-seed-1"]


def test_an_agent_stored_in_format_1_still_scores_what_it_did():
    pytest.importorskip("stable_baselines3")
    agent = FIXTURES / "agent-format-1"
    stored = json.loads((FIXTURES / "results-format-1.json").read_text())["results"][0]
    result = windgym.compare(ENV, {"ppo": agent}, episodes=stored["episodes"], **stored["options"])
    reward = stored["policies"]["ppo"]["reward"]["mean"]
    assert result.policies["ppo"].estimate("reward").mean == pytest.approx(reward, abs=1e-3)


def test_simulate_writes_a_table_and_a_plot_together(monkeypatch):
    assert main(["simulate", ENV, "pi", "--episode-seconds", "0.05", "--out", "run"]) == 0
    table = np.genfromtxt("run/episode.csv", delimiter=",", names=True)
    assert table["t"] == pytest.approx(np.arange(51) * 1e-3)
    assert table["Te"] == pytest.approx(table["T_ref"], abs=0.1)
    assert Path("run/episode.png").read_bytes().startswith(b"\x89PNG")

    def full_disk(*_):
        raise OSError("No space left")

    before = {path: path.read_bytes() for path in Path("run").iterdir()}
    monkeypatch.setattr("windgym.report.traces.episode_figure", full_disk)
    command = f"simulate {ENV} pi --episode-seconds 0.05 --seed 1 --out run --overwrite"
    assert main(command.split()) == 2
    assert {path: path.read_bytes() for path in Path("run").iterdir()} == before


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compare WindDFG-v0", "Did you mean 'WindDFIG-v0'"),
        (f"compare {ENV} smcc", "Did you mean 'smc'"),
        (f"compare {ENV} pi --params Rr=-1", "Rr"),
        (f"compare {ENV} pi --wind absent.csv", "absent.csv"),
        (f"compare {ENV} absent.zip", "No agent at absent.zip"),
        (f"compare {ENV} junk.zip", "not a model"),
        ("compare WindDFIG-MPPT-v0 agent", "trained on WindDFIG-v0"),
        (f"compare {ENV} agent --action direct", "action 'increment'"),
        (f"train {ENV} --algo dqn", "ppo, sac, td3"),
        (f"compare {ENV} pretrained --control-period 0.002", "control_period 0.001"),
        (f"compare {ENV} junk.safetensors", "damaged"),
        (f"compare {ENV} junk.json", "damaged"),
        (f"train {ENV} --resume", "--out"),
        (f"train {ENV} --residual pid", "Did you mean 'pi'"),
        (f"train {ENV} --memory 50", "time scales"),
        (f"train {ENV} --correlate s1", "two channels"),
        (f"tune {ENV} pi --only kp_", "Unknown gain"),
        (f"tune {ENV} pretrained", "Only a baseline"),
        ("benchmark --episodes 0", "--episodes"),
        ("benchmark --seeds 0", "--seeds"),
        ("benchmark --workers 3", "needs --all"),
        ("benchmark --against smcc", "Did you mean 'smc'"),
        ("benchmark --all --against smc", "does not go with --all"),
        (f"compare {ENV} pi smc --against nobody", "Choose from: pi, smc"),
        (f"compare {ENV} ppo:field", f"`windgym train {ENV} --algo ppo --scenario field --out"),
        ("verdict junk.json", "damaged"),
        ("benchmark --all --algo a2c", "ppo, sac, td3"),
        ("leaderboard --results junk.json", "not a leaderboard"),
        ("benchmark --seeds 1001", "at most 1,000"),
        ("benchmark --episodes 1000001", "at most 1,000,000"),
        ("benchmark --all --seeds 1001", "at most 1,000"),
        ("benchmark --all --workers 1025", "at most 1,024"),
        ("benchmark --resume", "needs --out"),
        ("benchmark --out results.json", "names a file"),
        (f"train {ENV} --steps {10**12}", "steps must be at most"),
        (f"tune {ENV} pi --population 10001", "at most 10,000"),
        (f"tune {ENV} pi --episodes 10000", "population times episodes"),
        (f"tune {ENV} pi --generations 100001", "at most 100,000"),
        (f"design {ENV} smc --episodes 131073", "at most 131,072"),
        (f"sweep {ENV} pi --episodes 1000000", "episodes times"),
        (f"compare {ENV} absent.zip --report report.png", "must end in .html"),
        (f"sweep {ENV} absent.zip --report report", "must end in .html"),
        ("leaderboard --report report.md", "must end in .html"),
        (f"tune {ENV} pi --out gains.yaml", "must end in .json"),
        (f"simulate {ENV} pi --out episode.xlsx", "names a file"),
        ("reproduce dfog", "Did you mean 'dfig'"),
    ],
)
def test_a_mistake_exits_with_2_and_one_message(command, message, capsys):
    if {"junk.zip", "agent"} & set(command.split()):
        pytest.importorskip("stable_baselines3")
    for suffix in ("zip", "safetensors", "json"):
        Path(f"junk.{suffix}").write_text("junk")
    shutil.copytree(FIXTURES / "agent-format-1", "agent")
    assert main(command.split()) == 2
    output = capsys.readouterr()
    assert message in output.err
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert not Path("runs").exists()


def test_listing_imports_neither_jax_nor_torch():
    script = (
        "import sys; from windgym.cli import main; main(['list']);"
        "print({'jax', 'torch', 'matplotlib', 'pandas'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "super-twisting:thesis" in output
    assert output.endswith("set()\n")
