"""Running what was exported, with nothing of windgym in the way."""

import ctypes
import shutil
import subprocess

import numpy as np
import pytest

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wdouble-promotion", "-Werror"]


def compile_c(folder, *arguments):
    if not shutil.which("cc"):
        pytest.skip("no C compiler named cc")
    done = subprocess.run(["cc", *STRICT, *arguments, "-lm"], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def library(folder, *sources):
    if not (folder / "tested.so").exists():
        compile_c(folder, "-shared", "-fPIC", *sources, "-o", "tested.so")
    return ctypes.CDLL(str(folder / "tested.so"))


def pointer(array):
    return ctypes.c_void_p(array.ctypes.data)


def self_test(folder):
    compile_c(folder, "policy.c", "selftest.c", "-o", "selftest")
    return subprocess.run([folder / "selftest"], capture_output=True, text=True)


def session(model):
    runtime = pytest.importorskip("onnxruntime")
    settings = runtime.SessionOptions()
    settings.intra_op_num_threads = 1
    return runtime.InferenceSession(model, settings, providers=["CPUExecutionProvider"])


def stepper_c(folder, outputs, function="policy_act"):
    """Return a function that takes one episode's observations or readings, one in each call."""
    policy = library(folder, "policy.c")
    policy.policy_state_size.restype = ctypes.c_size_t
    state = np.zeros(policy.policy_state_size(), np.uint8)

    def step(row):
        given, result = np.array(row, np.float32), np.zeros(outputs, np.float32)
        getattr(policy, function)(pointer(state), pointer(given), pointer(result))
        return result

    return step


def stepper_onnx(folder, episodes=1):
    policy = session(folder / "policy.onnx")
    state = np.zeros((episodes, policy.get_inputs()[1].shape[1]), np.float32)

    def step(rows):
        given = {"observation": np.atleast_2d(rows), "state": state}
        action, state[:] = policy.run(["action", "next_state"], given)
        return action if np.ndim(rows) > 1 else action[0]

    return step


def stepper(policy):
    state = None

    def step(observation):
        nonlocal state
        action, state = policy.predict(observation, state, deterministic=True)
        return action

    return step


def replay(step, rows):
    return np.array([np.atleast_1d(step(row)) for row in rows])


def episode(env, step):
    """Return the observations, actions and rewards of a whole episode."""
    (observation, _), ended, steps = env.reset(seed=1), False, []
    while not ended:
        seen, action = observation, step(observation)
        observation, reward, terminated, truncated, _ = env.step(
            np.reshape(action, env.action_space.shape)
        )
        steps.append((seen, action, reward))
        ended = terminated or truncated
    return tuple(map(np.array, zip(*steps, strict=True)))
