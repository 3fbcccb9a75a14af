"""Time training beside its peers, from a cold start. It needs two free cores.

See docs/training.md for the method.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from timing import alternating, ratios, spread

import windgym
from windgym.core.table import Cell, format_table
from windgym.core.tree import select

ENV, LAW = "WindDFIG-v0", "super-twisting:tuned"
EPISODES, SEED = 64, 2026
PPO_JAX, GRADIENT = ("--algo", "ppo-jax"), ("--algo", "gradient", "--steps", "3000000")
LANES = 64
CHECKOUT = Path(__file__).resolve().parents[1]

Table = list[Sequence[Cell]]


class Side(NamedTuple):
    name: str
    flags: Sequence[str]
    python: str = sys.executable


def train(side: Side, seed: int, folder: Path) -> tuple[float, float]:
    """Return the seconds of one `windgym train` with an empty cache, and the cores it kept busy."""
    folder.mkdir()
    command = [os.path.abspath(side.python), "-m", "windgym", "train", ENV, *side.flags]
    settings = {"WINDGYM_CACHE": str(folder / "cache"), "PYTHONPATH": str(CHECKOUT)}
    before = os.times()
    done = subprocess.run(
        [*command, "--seed", str(seed), "--out", "agent"],
        cwd=folder,
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"{side.name} failed:\n{done.stderr}")
    *_, user, system, seconds = (now - then for now, then in zip(os.times(), before, strict=True))
    print(f"{side.name}, seed {seed}: {seconds:.1f} s", file=sys.stderr, flush=True)
    return seconds, (user + system) / seconds


def race(ours: Side, peer: Side, repeats: int) -> Table:
    """Each repeat has its own training seed."""
    costs: dict[str, list[tuple[float, float]]] = {ours.name: [], peer.name: []}
    policies: dict[str, Any] = {LAW: LAW}
    with tempfile.TemporaryDirectory() as scratch:
        for seed, side in alternating((ours, peer), repeats):
            folder = Path(scratch, f"{side.name} {seed}")
            costs[side.name].append(train(side, seed, folder))
            policies[folder.name] = folder / "agent"
        result = windgym.compare(ENV, policies, episodes=EPISODES, seed=SEED)
    rewards = {name: row.values["reward"].mean() for name, row in result.policies.items()}
    rows: Table = [["median (range)", "seconds", "cores busy", "reward", f"above {LAW}"]]
    times = []
    for name, runs in costs.items():
        seconds, cores = zip(*runs, strict=True)
        earned = [rewards[f"{name} {seed}"] for seed in range(repeats)]
        ahead = f"{sum(reward > rewards[LAW] for reward in earned)} of {repeats}"
        rows.append([name, spread(seconds, 1), spread(cores, 1), spread(earned, 5), ahead])
        times.append(seconds)
    return [*rows, ["ratio", ratios(*times), "", "", ""], [LAW, "", "", f"{rewards[LAW]:.5f}", ""]]


def resets(repeats: int) -> Table:
    """Time two episodes of a batch in `make_jax`, after compiling, by how they are restarted."""
    sim, key = windgym.make_jax(ENV), jax.random.key(0)
    envs, actions = sim.autoreset(LANES), jnp.zeros((LANES, *(sim.action_space.shape or ())))

    def fresh(key: jax.Array) -> Any:
        return jax.vmap(sim.reset)(jax.random.split(key, LANES))

    def never(state: Any, _: jax.Array) -> Any:
        return jax.vmap(sim.step)(state, actions)[:3]

    def from_spares(state: Any, _: jax.Array) -> Any:
        return envs.step(state, actions)[:3]

    def always(state: Any, key: jax.Array) -> Any:
        seen, state, rewards, terminated, truncated, _ = jax.vmap(sim.step)(state, actions)
        return *jax.vmap(select)(terminated | truncated, fresh(key), (seen, state)), rewards

    def played(reset: Callable[..., Any], step: Callable[..., Any]) -> Callable[[], object]:
        def body(state: Any, key: jax.Array) -> Any:
            observations, state, rewards = step(state, key)
            return state, (observations, rewards)

        data = reset(key)[1], jax.random.split(key, 2 * sim.episode_steps)
        program = jax.jit(lambda *data: jax.lax.scan(body, *data)).lower(*data).compile()
        return lambda: jax.block_until_ready(program(*data))  # type: ignore[no-untyped-call]

    ways = {
        "no resets": played(fresh, never),
        "autoreset": played(envs.reset, from_spares),
        "a reset computed in every step": played(fresh, always),
    }
    times: dict[str, list[float]] = {name: [] for name in ways}
    for _, name in alternating(list(ways), repeats):
        began = time.perf_counter()
        ways[name]()
        times[name].append(time.perf_counter() - began)
    rows = ([name, ratios(seconds, times["no resets"])] for name, seconds in times.items())
    return [["median (range)", "time, against no resets"], *rows]


def on_newest(python: str, repeats: int) -> Table:
    rows: Table = []
    for flags in (PPO_JAX, GRADIENT):
        heading, *own = race(
            Side(f"{flags[1]}, newest", flags, python), Side(flags[1], flags), repeats
        )
        rows += own[:-1]
    return [heading, *rows]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    tables = {
        "ppo": lambda: race(
            Side("ppo-jax", PPO_JAX), Side("SB3's PPO", ("--algo", "ppo")), args.repeats
        ),
        "gradient": lambda: race(
            Side("gradient", GRADIENT), Side("ppo-jax", PPO_JAX), args.repeats
        ),
        "newest": lambda: on_newest(args.newest_python, args.repeats),
        "autoreset": lambda: resets(args.repeats),
    }
    parser.add_argument("--only", choices=tables, help="run one table")
    parser.add_argument("--repeats", type=int, default=5, help="default: 5")
    parser.add_argument("--newest-python", metavar="PATH", help="a Python with the newest JAX")
    args = parser.parse_args()
    chosen = [args.only] if args.only else list(tables)
    if args.repeats < 1:
        parser.error("--repeats must be at least 1")
    if "newest" in chosen and not args.newest_python:
        parser.error("the table of the newest JAX needs --newest-python")
    for name in chosen:
        print(format_table(tables[name]()), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
