"""Forked workers run or fail at once. Each case needs a process in which JAX has yet to start."""

import os
import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks workers")

START = """
import multiprocessing, gymnasium as gym, numpy as np
ID, FORK = "windgym:WindDFIG-v0", {"context": "fork"}

def refusal(work):
    def child(pipe):
        try:
            work()
        except RuntimeError as error:
            pipe.send(str(error))
    ours, theirs = multiprocessing.Pipe()
    multiprocessing.get_context("fork").Process(target=child, args=(theirs,)).start()
    theirs.close()
    return ours.recv()
"""


def run(program):
    pipes = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-c", START + program], **pipes) as process:
        try:
            errors = process.communicate(timeout=180)[1]
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    return process.returncode, errors


def test_forked_workers_run_until_jax_starts_and_then_name_spawn():
    status, errors = run("""
envs = gym.make_vec(ID, 1, "async", FORK, max_episode_steps=2001)
first = envs.reset(seed=4)[0]
assert [envs.step(np.zeros((1, 2)))[3][0] for _ in range(2001)][-2:] == [False, True]
envs.close()
env = gym.make(ID)
assert (env.reset(seed=4)[0] == first[0]).all()

import windgym
assert "spawn" in refusal(env.reset)
assert "spawn" in refusal(lambda: env.step(np.zeros(2)))
assert "spawn" in refusal(lambda: windgym.make_jax("WindDFIG-v0"))
assert "spawn" in refusal(lambda: windgym.compare("WindKramer-v0"))
try:
    gym.make_vec(ID, 2, "async", FORK)
except (EOFError, OSError):
    raise SystemExit(42)
""")
    assert status == 42, errors
    assert '{"context": "spawn"}' in errors


def test_a_fork_before_the_import_of_windgym_is_noticed():
    status, errors = run("""
import jax
jax.devices()
assert "spawn" in refusal(lambda: gym.make(ID))
gym.make(ID)
""")
    assert status == 0, errors


@pytest.mark.long
def test_sb3s_forked_workers_run_or_name_spawn():
    pytest.importorskip("stable_baselines3")
    status, errors = run("""
from stable_baselines3.common.vec_env import SubprocVecEnv
envs = SubprocVecEnv([lambda: gym.make(ID)], start_method="fork")
envs.seed(4)
assert (envs.reset()[0] == gym.make(ID).reset(seed=4)[0]).all()
envs.close()
try:
    SubprocVecEnv([lambda: gym.make(ID)], start_method="fork")
except (EOFError, OSError):
    raise SystemExit(42)
""")
    assert status == 42, errors
    assert 'start_method="spawn"' in errors
