"""Jobs are saved at once, run only once, and fail alone."""

import os
import subprocess
import sys
import time

import job_helpers
import pytest
from job_helpers import jobs

from windgym.core.jobs import Job, finished_jobs, run_jobs


def starts(root):
    return [len(path.read_text()) for path in sorted(root.rglob("starts"))]


def assert_only_the_bad_jobs_failed(root):
    assert {name: result for name, (_, result) in finished_jobs(root).items()} == {
        "job/0": "work",
        "job/3": "work",
    }
    assert "a mistake in the job" in (root / "job/1/error.txt").read_text()
    assert (root / "job/2/error.txt").read_text()
    assert (root / "job/3/starts").read_text() == "x"


def test_neither_an_error_nor_a_crash_stops_the_other_jobs(tmp_path):
    failures = run_jobs(jobs("work", "raise", "crash", "work"), tmp_path, workers=2)
    assert failures == [tmp_path / f"job/{index}/error.txt" for index in (1, 2)]
    assert_only_the_bad_jobs_failed(tmp_path)
    with pytest.raises(ValueError, match="ran with how=work"):
        run_jobs(jobs("raise"), tmp_path, workers=1)


def test_jobs_of_a_group_share_a_process_until_it_crashes(tmp_path):
    def process(folder, crash):
        return os._exit(3) if crash else os.getpid()

    groups = {"0": "a", "1": None, "2": "a", "3": None, "4": "a", "5": "a", "6": "b"}
    given = [Job(name, process, {"crash": name == "4"}, group=g) for name, g in groups.items()]
    assert run_jobs(given, tmp_path, workers=1) == [tmp_path / "4/error.txt"]
    assert "status 3" in (tmp_path / "4/error.txt").read_text()
    processes = {name: result for name, (_, result) in finished_jobs(tmp_path).items()}
    assert processes.pop("0") == processes["2"]
    assert len(set(processes.values())) == 5


@pytest.mark.parametrize("scratch", ["", "too-long-for-a-socket" * 5], ids=["usual", "long TMPDIR"])
def test_a_script_needs_no_guard_and_its_functions_can_be_jobs(scratch, tmp_path, monkeypatch):
    if scratch:
        (tmp_path / scratch).mkdir()
        monkeypatch.setenv("TMPDIR", str(tmp_path / scratch))
    script = (
        "from pathlib import Path; from windgym.core.jobs import Job, run_jobs\n"
        "print('once'); ANSWER = 42\n"
        "run_jobs([Job('a', lambda folder: ANSWER, {})], Path('jobs'), workers=1, tell=len)"
    )
    (tmp_path / "script.py").write_text(script)
    assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path) == b"once\n"
    assert finished_jobs(tmp_path / "jobs") == {"a": ({}, 42)}


def test_a_killed_run_resumes_and_repeats_no_finished_job(tmp_path):
    again = jobs("work", "hang at first", "work")
    with subprocess.Popen([sys.executable, job_helpers.__file__, "local", tmp_path]) as process:
        while starts(tmp_path) != [1, 1]:
            assert process.poll() is None
            time.sleep(0.05)
        with pytest.raises(ValueError, match="Another run is at work"):
            run_jobs(again, tmp_path, workers=1)
        process.kill()
    assert run_jobs(again, tmp_path, workers=1) == []
    assert starts(tmp_path) == [1, 2, 1]


def test_an_interrupted_run_stops_its_jobs_which_remove_their_scratch_files(tmp_path, monkeypatch):
    def interrupted(_):
        while not any(tmp_path.rglob("scratch*")):
            time.sleep(0.05)
        raise KeyboardInterrupt

    monkeypatch.setattr("windgym.core.jobs.wait", interrupted)
    monkeypatch.setattr("windgym.core.jobs._GRACE", 30)  # however busy the machine is
    with pytest.raises(KeyboardInterrupt):
        run_jobs(jobs("hang at first"), tmp_path, workers=1)
    assert [path.name for path in (tmp_path / "job/0").iterdir()] == ["starts"]


@pytest.mark.long
def test_a_ray_cluster_runs_the_jobs_and_sends_their_files_back(tmp_path):
    pytest.importorskip("ray")
    # These keep Ray on loopback. Without the file, it asks the network which cloud it is in.
    (tmp_path / "ray_bootstrap_config.yaml").write_text("provider: {type: local}")
    local = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_USAGE_STATS_ENABLED": "0"}
    output = subprocess.check_output(
        [sys.executable, job_helpers.__file__, "ray", tmp_path / "jobs"],
        env=os.environ | local | {"HOME": str(tmp_path)},
        text=True,
    )
    assert output.startswith("127.0.0.1:")
    assert_only_the_bad_jobs_failed(tmp_path / "jobs")
