"""Record what each id does in a release, for the test that holds later ones to it.

Run `python scripts/release_trajectories.py FILE.json` with that release installed. Add the output
of a new release beside the others; never replace one.
"""

import json
import sys
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import windgym  # noqa: F401

STEPS, EVERY = 24, 8
CASES: dict[str, dict[str, Any]] = {"default": {}, "noisy": {"noise": 1, "delay": 1}}


def trajectory(env_id: str, case: str, **options: Any) -> list[list[float]]:
    """Return the reward so far and the observation, at some steps of a seeded episode."""
    env, earned = gym.make(env_id, **CASES[case], **options), 0.0
    rows = [[earned, *env.reset(seed=1)[0].tolist()]]
    for step in range(1, STEPS + 1):
        channels = np.arange(*env.action_space.shape or ())
        observation, reward, *_ = env.step(0.2 * np.sin(0.7 * step + channels))
        earned += float(reward)
        if step % EVERY == 0:
            rows.append([earned, *observation.tolist()])
    return [[round(value, 6) for value in row] for row in rows]


if __name__ == "__main__":
    ids = [name for name, spec in gym.registry.items() if "windgym" in str(spec.entry_point)]
    recorded = {f"{name} {case}": trajectory(name, case) for name in ids for case in CASES}
    lines = (f"{json.dumps(key)}: {json.dumps(rows)}" for key, rows in recorded.items())
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
