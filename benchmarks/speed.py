"""Time windgym beside its peers, in alternating runs. See docs/speed.md for the set-up.

It needs Linux, two free cores and a C compiler.
"""

import argparse
import functools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from timing import in_turn, ratios, spread

from windgym.core import registry
from windgym.core.table import Cell, format_table

HERE = Path(__file__).resolve().parent
ENV, LAW = "WindDFIG-v0", "super-twisting"
CORES = sorted(os.sched_getaffinity(0))
BARE_START = "import jax, gymnasium; jax.jit(lambda x: x + 1)(1.0).block_until_ready()"
OUR_START = f"import windgym, gymnasium; e = gymnasium.make('{ENV}'); e.reset(); e.step([0, 0])"
PATHS = {
    "gym.make": ("single", ENV, 8000),
    "a baseline's predict and a step": ("single", ENV, 4000, LAW),
    "an agent's predict and a step": ("single", ENV, 4000, "pretrained"),
    "make_vec_env, 64": ("vector", ENV, 4000, True),
    "gym.make_vec, 64": ("vector", ENV, 4000, False),
    "compare, 1,024 episodes": ("compare", ENV, LAW, 1024),
}

Table = list[Sequence[Cell]]
Timer = Callable[[], float]
_scratch = tempfile.TemporaryDirectory()


class Side:
    """A Python that runs this checkout, and the cores that it may use."""

    def __init__(self, python: str = sys.executable, cores: int = 2):
        self.python, self._cores = os.path.abspath(python), cores

    def start(self, command: Sequence[Any], cache: str = "off") -> "subprocess.Popen[str]":
        return subprocess.Popen(
            [str(part) for part in command],
            cwd=_scratch.name,
            env=os.environ | {"WINDGYM_CACHE": cache, "PYTHONPATH": str(HERE.parent)},
            preexec_fn=lambda: os.sched_setaffinity(0, CORES[: self._cores]),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def output(self, command: Sequence[Any], cache: str = "off") -> str:
        process = self.start(command, cache)
        text = process.communicate()[0]
        if process.returncode:
            sys.exit(f"This failed: {command}")
        return text

    def process_seconds(self, *arguments: str, cache: str | None = None) -> float:
        """Time a new process, by default with an empty cache."""
        began = time.perf_counter()
        self.output([self.python, *arguments], cache or tempfile.mkdtemp(dir=_scratch.name))
        return time.perf_counter() - began

    def timer(self, *workload: Any) -> Timer:
        """Return a timer of one of workloads.py's, which is compiled by then."""
        self.ask(*workload)
        return functools.partial(self.ask, *workload)

    def ask(self, *workload: Any) -> float:
        print(json.dumps(workload), file=self._worker.stdin, flush=True)
        return float(self._worker.stdout.readline() or sys.exit(f"This failed: {workload}"))

    @functools.cached_property
    def _worker(self) -> Any:
        return self.start([self.python, HERE / "workloads.py"])


def sides_of(args: argparse.Namespace) -> dict[str, Side]:
    newest = {"newest JAX / ours": Side(args.newest_python)} if args.newest_python else {}
    return {"ours": Side()} | newest


def against_ours(times: dict[Any, list[float]], path: str, sides: Sequence[str]) -> list[str]:
    return [ratios(times[path, side], times[path, "ours"]) for side in sides]


def c_timer(cores: int) -> Timer:
    program, lanes, steps, side = Path(_scratch.name, "dfig_limit"), 1024, 20_000, Side(cores=cores)
    flags = ["-O3", "-march=native", "-mprefer-vector-width=512", "-ffast-math", "-fopenmp"]
    side.output(["cc", *flags, HERE / "dfig_limit.c", "-o", program, "-lm"])

    def seconds() -> float:
        took, error = map(float, side.output([program, lanes, steps]).split())
        if error > 0.05:
            sys.exit("The C loop does not track its torque reference.")
        return took / (lanes * steps)

    return seconds


def peers(args: argparse.Namespace) -> list[Table]:
    sides = sides_of(args)
    ours, others = sides["ours"], [*sides][1:]
    timers: dict[Any, Timer] = {"gem": ours.timer("gem"), "call": ours.timer("trivial_call")}
    for path, workload in PATHS.items():
        for name, side in sides.items():
            timers[path, name] = side.timer(*workload)
    timers["C"] = c_timer(1)
    if args.exciting_python:
        timers["exciting"] = Side(args.exciting_python).timer("exciting")
    times = in_turn(timers, args.repeats)
    step, baseline, agent, _, _, batch = (times[path, "ours"] for path in PATHS)
    paths: Table = [["", "µs per step", "times gym-electric-motor's rate", *others]]
    for path in PATHS:
        own = times[path, "ours"]
        microseconds = f"{statistics.median(own) * 1e6:.3g}"
        speed = ratios(times["gem"], own, 1)
        paths.append([path, microseconds, speed, *against_ours(times, path, others)])
    measures: Table = [
        ["", "ratio"],
        ["a step, in trivial jitted calls", ratios(step, times["call"])],
        ["a baseline's predict and a step, in steps", ratios(baseline, step)],
        ["an agent's predict and a step, in steps", ratios(agent, step)],
        ["compare's rate / the C loop's on one core", ratios(times["C"], batch)],
    ]
    if args.exciting_python:
        measures.append(
            ["compare's rate / exciting-environments'", ratios(times["exciting"], batch)]
        )
    return [paths, measures]


def cold(args: argparse.Namespace) -> list[Table]:
    """Time `windgym compare` of an id's baselines, with an empty cache."""
    sides = sides_of(args)
    rows: Table = [["windgym compare, cold", "seconds", *[*sides][1:]]]
    for env_id in (ENV, "WindPMSG-MPPT-v0"):
        command = ("-m", "windgym", "compare", env_id)
        timers = {
            (env_id, name): functools.partial(side.process_seconds, *command)
            for name, side in sides.items()
        }
        times = in_turn(timers, args.repeats)
        own = spread(times[env_id, "ours"], 1)
        rows.append([env_id, own, *against_ours(times, env_id, [*sides][1:])])
    return [rows]


def ways(args: argparse.Namespace) -> list[Table]:
    """Time each way of running a batch where it is used, and another in its place."""
    program = "import windgym, windgym.simulation.rollout as r; {}windgym.compare('" + ENV + "')"
    start = functools.partial(functools.partial, Side().process_seconds, "-c")
    pairs = {
        "every baseline, cold: a single program each / separate programs": (
            start(program.format("r._MOST_SEPARATE_STEPS = 0; ")),
            start(program.format("")),
        ),
        "1,024 episodes: separate programs / a single program": (
            Side().timer("separately", ENV, LAW, 1024),
            Side().timer("compare", ENV, LAW, 1024),
        ),
        "16 sets of gains on 16 episodes: compare / tuning's one batch": (
            Side().timer("variants", ENV, LAW, False),
            Side().timer("variants", ENV, LAW, True),
        ),
    }
    times = in_turn({timer: timer for pair in pairs.values() for timer in pair}, args.repeats)
    rows = ([name, ratios(times[other], times[own])] for name, (other, own) in pairs.items())
    return [[["", "ratio of times"], *rows]]


def scaling(args: argparse.Namespace) -> list[Table]:
    start = functools.partial(Side().process_seconds, "-c", cache=_scratch.name)
    start(OUR_START)
    timers: dict[Any, Timer] = {
        code: functools.partial(start, code) for code in (OUR_START, BARE_START)
    }
    for cores in (1, 2):
        timers["compare", cores] = Side(cores=cores).timer("compare", ENV, LAW, 8192)
        timers["C", cores] = c_timer(cores)
    times = in_turn(timers, args.repeats)
    rows: Table = [
        ["", "ratio"],
        ["two cores / one, compare", ratios(times["compare", 1], times["compare", 2])],
        ["two cores / one, C loop", ratios(times["C", 1], times["C", 2])],
        ["start to first step / bare start", ratios(times[OUR_START], times[BARE_START])],
    ]
    sides = {size: Side() for size in [(1024, 2), (10240, 2), (1024, 20), (64, 600)]}
    times = in_turn(
        {k: side.timer("compare", ENV, LAW, *k) for k, side in sides.items()}, args.repeats
    )
    growth: Table = [["episodes of", "time per step / first row's", "peak memory, GB"]]
    for (episodes, seconds), side in sides.items():
        slower = ratios(times[episodes, seconds], times[1024, 2])
        growth.append([f"{episodes} of {seconds} s", slower, side.ask("peak_memory")])
    return [rows, growth]


def ids(args: argparse.Namespace) -> list[Table]:
    side = Side()
    rows: Table = [["times gym-electric-motor's rate", "gym.make", "64 lanes", "compare"]]
    for env_id in registry.environments():
        workloads = [
            ("single", env_id, 600),
            ("vector", env_id, 200, True),
            ("compare", env_id, None, 256),
        ]
        times = in_turn({w: side.timer(*w) for w in [("gem",), *workloads]}, args.repeats)
        rows.append([env_id, *(ratios(times["gem",], times[w], 1) for w in workloads)])
    return [rows]


if __name__ == "__main__":
    parts = {"peers": peers, "cold": cold, "ways": ways, "scaling": scaling, "ids": ids}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="run one part")
    parser.add_argument("--repeats", type=int, default=5, help="default: 5")
    parser.add_argument("--newest-python", help="a Python that has the newest JAX")
    parser.add_argument("--exciting-python", help="a Python that has exciting-environments")
    args = parser.parse_args()
    for name in [args.only] if args.only else parts:
        for table in parts[name](args):
            print(format_table(table), end="\n\n", flush=True)
