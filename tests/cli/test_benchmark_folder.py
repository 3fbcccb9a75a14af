"""A benchmark's folder never mixes two runs. Stand-ins do the learning and the scoring."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from windgym.agents import training
from windgym.agents.agent import Agent
from windgym.cli import benchmark, main
from windgym.policies.network import Layer, Network

ENV = "SmallTurbine-v0"


@pytest.fixture
def world(example, tmp_path, monkeypatch):
    """`trained` lists the seeds that were trained, and the scoring is interrupted if `stop`."""
    world = SimpleNamespace(trained=[], stop=False)

    def learn(card, settings, options, run, *, progress):
        world.trained.append(card.seed)
        return Agent(Network((Layer(np.zeros((3, 1)), np.zeros(1)),)), run.card(1))

    def compared(args, *_):
        if world.stop:
            raise KeyboardInterrupt
        return SimpleNamespace(to_dict=lambda: {"algo": args.algo})

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(training, "_learn", learn)
    monkeypatch.setattr(benchmark, "_compared", compared)
    monkeypatch.setattr("windgym.evaluation.summary.summary", lambda *_: "")
    monkeypatch.setattr(
        "windgym.evaluation.pages.comparison.save_report",
        lambda all_, path: path.write_text(str(all_)),
    )
    return world


def run(flags):
    return main(f"benchmark {ENV} --out out {flags}".split())


def held():
    found = (path for path in Path("out").rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in found if "unfinished" not in path.parts}


def test_the_advice_after_an_interruption_works_and_trains_nothing_twice(world, capsys):
    world.stop = True
    assert run("--algo es --seeds 2") == 130
    assert "--out out --resume" in capsys.readouterr().err
    world.stop = False
    assert run("--algo es --seeds 2") == 2
    assert "--resume" in capsys.readouterr().err
    assert run("--algo es --resume") == run("--algo es --seeds 2 --steps 9 --resume") == 2
    assert run("--algo es --seeds 2 --resume") == 0
    assert world.trained == [0, 1]


def test_a_benchmark_replaces_the_whole_of_another_and_only_once_it_has_ended(world):
    assert run("--algo es --seeds 2") == 0
    Path("out/agents", ENV, "mine").mkdir()
    before, world.stop = held(), True
    assert run("--algo gradient --overwrite") == 130
    assert held() == before
    world.stop = False
    assert run("--algo gradient --resume") == 0
    assert sorted(path.name for path in Path("out/agents", ENV).iterdir()) == ["gradient", "mine"]
    assert "gradient" in Path("out/results.json").read_text()
    assert not Path("out/unfinished").exists()
