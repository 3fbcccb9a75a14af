"""What was written against release 0.1.0 still works, and gives the same numbers."""

import importlib
import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

import windgym
from windgym.moved import moved_modules

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
RECORDED = json.loads((FIXTURES / "trajectories-0.1.0.json").read_text())
NAMES = json.loads((FIXTURES / "names-0.1.0.json").read_text())

# Internals that nothing needs any more, and that no `__all__` listed.
DELETED = (
    "windgym.agents.windows.Totals",
    "windgym.simulation.fingerprint.",
    "windgym.simulation.kernel.run_inline",
    "windgym.simulation.seeds.requested_episode",
    "windgym.wind.reading.names.second_component",
    "windgym.wind.reading.time_columns.TimeReader",
)


@pytest.mark.parametrize(
    ("every_id", "case"),
    [pytest.param(*k.split(), marks=[pytest.mark.long] * k.endswith("noisy")) for k in RECORDED],
)
def test_an_id_keeps_its_trajectory(every_id, case):
    trajectory = runpy.run_path(str(ROOT / "scripts" / "release_trajectories.py"))["trajectory"]
    # Processors round differently, and some channels magnify small errors on purpose.
    np.testing.assert_allclose(
        trajectory(every_id, case), RECORDED[f"{every_id} {case}"], atol=3e-3
    )


def test_every_class_and_function_is_still_under_its_old_path():
    pytest.importorskip("stable_baselines3")
    lost = [
        f"{path}.{name}"
        for path, names in NAMES.items()
        for name in names.split()
        if not f"{path}.{name}".startswith(DELETED)
        and not hasattr(importlib.import_module(path), name)
    ]
    assert lost == []


def test_an_old_path_gives_the_very_module_and_an_unknown_one_still_fails():
    new = importlib.import_module(f"windgym.{moved_modules()['benchmark.compare']}")
    assert windgym.benchmark.compare is new
    assert importlib.import_module("windgym.theses.dfig").__name__.startswith("windgym.evaluation")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("windgym.plants.absent")
    assert not hasattr(windgym, "absent")


def test_an_environment_and_policies_pickled_by_the_release_go_on():
    env, observation, policies, expected = pickle.loads(
        (FIXTURES / "pickle-0.1.0.pkl").read_bytes()
    )
    for policy, (action, following) in zip(policies, expected, strict=True):
        np.testing.assert_allclose(policy.predict(observation)[0], action, atol=1e-4)
        observation = env.step(action)[0]
        np.testing.assert_allclose(observation, following, atol=3e-3)
    assert env.reset(seed=0)[0] in env.observation_space


def test_vector_environments_pickled_by_the_release_go_on():
    pytest.importorskip("stable_baselines3")
    for_sb3, for_gymnasium = pickle.loads((FIXTURES / "vector-pickle-0.1.0.pkl").read_bytes())
    actions = np.zeros((2, 2), np.float32)
    np.testing.assert_array_equal(for_sb3.step(actions)[0], for_gymnasium.step(actions)[0])
    np.testing.assert_array_equal(for_sb3.reset(), for_gymnasium.reset()[0])
    assert for_gymnasium.reset(options={"wind": 9.0})[1]["wind"] == pytest.approx(9.0)
