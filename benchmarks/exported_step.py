"""The time of one step in C: `python benchmarks/exported_step.py ENV POLICY POLICY...`.

Each policy is exported, compiled with `cc -O2`, and given the observations of one of its own
episodes. It prints the median and range of five repeats, and the ratio to the first policy's time.
"""

import ctypes
import functools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
from timing import in_turn, ratios, spread

import windgym

REPEATS, EPISODES = 5, 20
_REPLAY = """
#include "policy.c"
void replay(const float *observations, int steps, float *action)
{
    static const PolicyState zeroed;
    PolicyState state = zeroed;
    for (int i = 0; i < steps; i++)
        policy_act(&state, observations + i * POLICY_READINGS, action);
}
"""


class Exported:
    def __init__(self, env_id: str, policy: str, folder: Path) -> None:
        windgym.export(env_id, policy, to="c", out=folder)
        (folder / "replay.c").write_text(_REPLAY, encoding="utf-8")
        command = ["cc", "-O2", "-shared", "-fPIC", "replay.c", "-lm", "-o", "replay.so"]
        subprocess.run(command, cwd=folder, check=True)
        library, env = ctypes.CDLL(str(folder / "replay.so")), gym.make(env_id)
        action = np.zeros(env.action_space.shape or 1, np.float32)
        state = ctypes.create_string_buffer(library.policy_state_size())
        seen, ended = [env.reset(seed=0)[0]], False
        while not ended:
            library.policy_act(state, seen[-1].ctypes, action.ctypes)
            observation, _, *flags, _ = env.step(action if env.action_space.shape else action[0])
            seen, ended = [*seen, observation], any(flags)
        self._steps = len(seen)
        self._replay = functools.partial(
            library.replay, np.array(seen).ctypes, self._steps, action.ctypes
        )

    def microseconds(self) -> float:
        start = time.perf_counter()
        for _ in range(EPISODES):
            self._replay()
        return 1e6 * (time.perf_counter() - start) / (EPISODES * self._steps)


def main(env_id: str, *policies: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        exports = {p: Exported(env_id, p, Path(scratch, str(i))) for i, p in enumerate(policies)}
        times = in_turn({name: one.microseconds for name, one in exports.items()}, REPEATS)
    for name, own in times.items():
        print(f"{name}: {spread(own, 2)} µs, or {ratios(own, times[policies[0]])} times")


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
