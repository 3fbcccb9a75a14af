"""The score, its interval, its file and its report, from runs that are made up."""

import dataclasses
import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy.stats

import windgym
from windgym.cli import main
from windgym.core import registry
from windgym.evaluation.anchors import Anchors, measure_anchors
from windgym.evaluation.suite import protocol
from windgym.evaluation.suite.result import SuiteResult, published
from windgym.evaluation.suite.scores import Run, TaskResult

ROOT = Path(__file__).parents[3]
FIXTURE = ROOT / "tests" / "fixtures" / "suite-format-1.json"
SCRIPT = runpy.run_path(str(ROOT / "scripts" / "suite_page.py"))
ANCHORS = Anchors(zero=-1.0, random=1.0, strongest=3.0, baseline="pi")


def result_with(scores, algo="mine", **run):
    """`scores` has a row for each task and a column for each seed."""

    def runs(row):
        plain = (Run(i, 1 + s / 50, 0.25, 100, 0, False, False, [], 1.0) for i, s in enumerate(row))
        return [one._replace(**run) for one in plain]

    tasks = {f"task {i}": TaskResult({}, ANCHORS, runs(row)) for i, row in enumerate(scores)}
    return SuiteResult(1, algo, 100_000, tasks, {}, {}, {})


def test_the_score_is_linear_between_the_anchors_and_drops_the_outer_quarters():
    assert ANCHORS.score([1, 3, 4, 0]).tolist() == [0, 100, 150, -50]
    assert ANCHORS._replace(zero=2.0).score(2.5) == 50
    result = result_with([[-900, 10], [20, 30], [40, 50], [60, 900]])
    assert result.score.mean == pytest.approx(35)
    assert result.tasks["task 1"].score.mean == pytest.approx(25)


@pytest.mark.parametrize("seed", range(3))
def test_the_interval_is_that_of_scipys_bootstrap_within_each_task(seed):
    random = np.random.default_rng(seed)
    scores = random.normal(random.uniform(0, 100, (7, 1)), 10, (7, 5))

    def statistic(*tasks, axis):
        return scipy.stats.trim_mean(np.concatenate(tasks, axis), 0.25, axis)

    expected = scipy.stats.bootstrap(scores, statistic, method="percentile", random_state=random)
    assert result_with(scores).score[1:] == pytest.approx(expected.confidence_interval, abs=0.4)


def test_seeds_that_agree_leave_no_interval_however_the_tasks_differ():
    assert result_with([[0] * 5, [50] * 5, [100] * 5]).score == pytest.approx((50, 50, 50))


@pytest.mark.parametrize("seed", range(3))
def test_swapping_two_results_mirrors_their_comparison(seed):
    scores = np.random.default_rng(seed).normal(50, 10, (2, 6, 5))
    own, other = result_with(scores[0] + 20), result_with(scores[1])
    there, back = own.against(other), other.against(own)
    mean, low, high = back.difference
    assert there.difference == pytest.approx((-mean, -high, -low), abs=0.4)
    assert "is ahead of" in str(there)
    assert "is behind" in str(back)
    assert "cannot be told apart" in str(own.against(own))
    wins = scipy.stats.mannwhitneyu(scores[0] + 20, scores[1], axis=1).statistic
    assert there.probability_of_improvement == pytest.approx(wins.mean() / 25)


def test_a_comparison_covers_the_shared_tasks_of_one_version():
    whole, part = result_with([[10, 10], [90, 90]]), result_with([[15, 15]])
    assert part.against(whole).difference.mean == pytest.approx(5)
    assert "too few seeds" in str(result_with([[98, 99]]).against(whole))
    with pytest.raises(ValueError, match="suite 1 and suite 2"):
        whole.against(dataclasses.replace(part, suite=2))
    with pytest.raises(ValueError, match="no task in common"):
        part.against(whole.on(["task 1"]))


@pytest.mark.parametrize(
    ("run", "words"),
    [
        ({"declared": 1}, "declared, not counted"),
        ({"counted": 0}, "budget is unchecked"),
        ({"uses_gradient": True}, "simulator's gradient"),
        ({"uses_baseline": True}, "does not allow"),
    ],
)
def test_the_result_says_what_sets_it_apart(run, words):
    assert result_with([range(5)]).notes() == []
    (note,) = result_with([range(5)], **run).notes()
    assert words in note


def test_a_result_of_format_1_opens_and_saves_as_it_was(tmp_path):
    result = windgym.load_suite(FIXTURE)
    result.save(tmp_path / "suite.json")
    assert windgym.load_suite(tmp_path) == result
    assert result.score.mean == pytest.approx(json.loads(FIXTURE.read_text())["score"]["mean"])
    with pytest.raises(FileExistsError):
        result.save(tmp_path / "suite.json")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format": 1', '"format": 2', "newer windgym"),
        ('"algo"', '"algorithm"', "damaged"),
        ('"reward": 0.', '"reward": "high", "was": 0.', "damaged"),
        ('"strongest": ', '"strongest": -', "strongest must be greater"),
        ('"seed": 0', '"seed": NaN', "not a finite number"),
    ],
)
def test_a_damaged_result_is_refused(old, new, words, tmp_path, capsys):
    (tmp_path / "bad.json").write_text(FIXTURE.read_text().replace(old, new, 1))
    assert main(["suite", str(tmp_path / "bad.json")]) == 2
    assert words in capsys.readouterr().err


def test_the_command_compares_stored_results_and_keeps_their_names_as_text(tmp_path, capsys):
    own = dataclasses.replace(windgym.load_suite(FIXTURE), algo="<b>$x_$")
    own.save(tmp_path / "own.json")
    report = tmp_path / "both.html"
    command = ["suite", str(tmp_path / "own.json"), "--against", str(FIXTURE), "--json"]
    assert main([*command, "--report", str(report)]) == 0
    assert json.loads(capsys.readouterr().out)["against"]["difference"]["mean"] == 0
    page = report.read_text("utf-8")
    assert "<b>$x" not in page
    assert all(words in page for words in ("&lt;b&gt;$x_$", "profiles", "Learning curves"))
    assert main([*command, "--seeds", "3"]) == 2


def test_the_page_shows_the_published_results_with_the_present_anchors():
    for path in SCRIPT["PAGES"]:
        assert path.read_text("utf-8") == SCRIPT["page"](path), "run scripts/suite_page.py"
    shipped = {name for name, one in registry.environments().items() if one.is_shipped}
    assert sorted([*protocol.TASKS, *SCRIPT["trials"]()]) == sorted(shipped)
    for result in published():
        assert (result.suite, result.failed) == (protocol.VERSION, {})
        assert max(run.steps for run in result.runs) <= result.steps
        for env_id, task in result.tasks.items():
            assert task[:2] == (protocol.TASKS[env_id], protocol.anchors()[env_id])


def test_the_reference_results_tell_algorithms_apart_and_leave_room():
    assert min(SCRIPT["spread"](env_id, published()) for env_id in protocol.TASKS) >= 10
    model_free = [one for one in published() if not (one.uses_gradient or one.partial)]
    early, late = (
        max(one.score.mean for one in model_free if one.steps == steps)
        for steps in protocol.BUDGETS
    )
    assert early + 10 <= late < 90


@pytest.mark.long
@pytest.mark.parametrize("env_id", protocol.TASKS)
def test_the_anchors_hold_within_a_point(env_id):
    fixed, now = protocol.anchors()[env_id], measure_anchors(env_id, protocol.TASKS[env_id])
    assert fixed.score([now.floor, now.strongest]) == pytest.approx([0, 100], abs=1)
