"""The workloads that speed.py times. Each runs in a new process and prints one line of JSON.

Imports sit inside the functions, since one peer has a Python environment of its own.
"""

import json
import resource
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

REPEATS = 5
Result = dict[str, float]


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def timed(prepare: Callable[[], Callable[[], object]], steps: float) -> Result:
    """Return the median rate of a workload, and apart from it the time to set up and compile."""
    began = time.perf_counter()
    work = prepare()
    work()
    first = time.perf_counter() - began
    median = statistics.median(seconds(work) for _ in range(REPEATS))
    return {"rate": steps / median, "compile": max(first - median, 0.0)}


def small_actions(count: int, shape: tuple[int, ...]) -> Any:
    import numpy as np

    return np.random.default_rng(0).uniform(-0.1, 0.1, (count, *shape)).astype(np.float32)


def stepping(make: Callable[[], Any], steps: int) -> Result:
    def prepare() -> Callable[[], None]:
        env = make()
        actions = small_actions(steps, env.action_space.shape)

        def work() -> None:
            env.reset(seed=0)
            for action in actions:
                _, _, terminated, truncated, _ = env.step(action)
                if terminated or truncated:
                    env.reset()

        return work

    return timed(prepare, steps)


def gem() -> Result:
    import gym_electric_motor

    return stepping(lambda: gym_electric_motor.make("Cont-CC-DFIM-v0"), 2000)


def exciting() -> Result:
    import exciting_environments
    import jax

    lanes, steps = 1024, 2000

    def prepare() -> Callable[[], object]:
        env = exciting_environments.make("PMSM-v0", batch_size=lanes)
        state, actions = env.vmap_reset()[1], jax.numpy.asarray(small_actions(steps, (lanes, 2)))

        def step(state: Any, action: Any) -> tuple[Any, None]:
            return env.vmap_step(state, action)[1], None

        scan = jax.jit(lambda state, actions: jax.lax.scan(step, state, actions)[0])
        return lambda: jax.block_until_ready(scan(state, actions))

    return timed(prepare, lanes * steps)


def single(env_id: str, steps: int) -> Result:
    import gymnasium

    return stepping(lambda: gymnasium.make(f"windgym:{env_id}"), steps)


def vector(env_id: str, steps: int, sb3: bool) -> Result:
    import gymnasium

    import windgym

    def prepare() -> Callable[[], object]:
        env: Any = windgym.make_vec_env(env_id, 64) if sb3 else gymnasium.make_vec(env_id, 64)
        actions = small_actions(steps, (64, env.action_space.shape[-1]))

        def work() -> None:
            env.reset()
            for action in actions:
                env.step(action)

        return work

    return timed(prepare, 64 * steps)


def compare(env_id: str, policy: str | None, episodes: int, options: dict[str, Any]) -> Result:
    import windgym
    from windgym.simulation.build import build

    simulator, name = build(env_id, options), policy or windgym.baselines.names(env_id)[0]
    result = timed(
        lambda: lambda: windgym.compare(env_id, [name], episodes=episodes, **options),
        episodes * int(simulator.steps),
    )
    return result | {"rk4_per_step": simulator.task.ticks * simulator.substeps}


def growth(env_id: str, episodes: int, episode_seconds: float) -> Result:
    """Return the time of one warm comparison, and the process's peak memory in GB."""
    import windgym

    def run(length: float) -> object:
        return windgym.compare(
            env_id, ["super-twisting"], episodes=episodes, episode_seconds=length
        )

    run(1.0)
    repeats = REPEATS if episodes * episode_seconds < 1e5 else 1
    took = statistics.median(seconds(lambda: run(episode_seconds)) for _ in range(repeats))
    return {"seconds": took, "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6}


def ppo_share(env_id: str) -> Result:
    """Return the share of the recipe's training time that passes inside the environment."""
    import windgym
    from windgym.adapters.sb3 import VecEnv

    inside, step = 0.0, VecEnv.step

    def timed_step(env: VecEnv, actions: Any) -> Any:
        nonlocal inside
        began = time.perf_counter()
        result = step(env, actions)
        inside += time.perf_counter() - began
        return result

    model = windgym.agents.train(env_id, steps=1)
    VecEnv.step = timed_step  # type: ignore[method-assign, assignment]
    total = seconds(lambda: model.learn(150_000))
    return {"share": inside / total}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
