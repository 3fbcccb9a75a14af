"""Steady states and speed of WindNREL5MW-v0 beside the simulator of NREL's `rosco` package.

`rosco` has many dependencies, so give it a virtual environment of its own:

    python -m venv rosco-venv && rosco-venv/bin/pip install rosco==2.10.6
    python benchmarks/rosco_peer.py FOLDER --rosco-python rosco-venv/bin/python

FOLDER holds DISCON.IN and Cp_Ct_Cq.NREL5MW.txt, as Examples/Test_Cases/NREL-5MW of ROSCO's
repository does. Both simulators use that table and steps of 25 ms. The peer runs the ROSCO
controller on a rigid rotor, and windgym the 2009 controller on its seven states. The controllers
differ by design below 8 m/s. The exit status is 1 if the steady states disagree.

Each side imports its packages where it needs them, since neither environment has the other's.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

ENV, TABLE, TUNING = "WindNREL5MW-v0", "Cp_Ct_Cq.NREL5MW.txt", "DISCON.IN"
WINDS = (8.0, 10.0, 13.0, 16.0, 20.0)
PERIOD, SECONDS, SETTLED = 0.025, 400.0, 350.0
STEPS = round(SECONDS / PERIOD)
BATCH = 256
COLUMNS = ("speed, rpm", "pitch, deg", "torque, N m", "power, kW")
RELATIVE_TOLERANCE, PITCH_TOLERANCE = 0.005, 0.2


def steady_state(t: Any, speed: Any, pitch: Any, torque: Any, power: Any) -> list[float]:
    """Return the settled means of signals in SI units, in the units of `COLUMNS`."""
    signals = (speed * 30 / np.pi, np.degrees(pitch), torque, power / 1e3)
    return [float(np.mean(signal[t >= SETTLED])) for signal in signals]


def seconds_of(work: Callable[..., object], *args: Any, **options: Any) -> float:
    start = time.perf_counter()
    work(*args, **options)
    return time.perf_counter() - start


def run_rosco(folder: Path) -> dict[str, Any]:
    from rosco import discon_lib_path
    from rosco.toolbox.control_interface import ControllerInterface
    from rosco.toolbox.sim import Sim
    from rosco.toolbox.turbine import RotorPerformance
    from rosco.toolbox.utilities import load_from_txt, read_DISCON

    tuning = read_DISCON(str(folder / TUNING))
    pitch, tsr, Cp, _, Cq = load_from_txt(str(folder / TABLE))
    turbine = SimpleNamespace(
        rotor_radius=tuning["WE_BladeRadius"],
        Ng=tuning["WE_GearboxRatio"],
        rho=tuning["WE_RhoAir"],
        J=tuning["WE_Jtot"],
        GenEff=tuning["VS_GenEff"],
        GBoxEff=100.0,
        Cp=RotorPerformance(Cp, pitch, tsr),
        Cq=RotorPerformance(Cq, pitch, tsr),
    )
    t, states, seconds = np.arange(STEPS) * PERIOD, [], []
    for wind in WINDS:
        sim = Sim(turbine, ControllerInterface(discon_lib_path, str(folder / TUNING), DT=PERIOD))
        seconds.append(seconds_of(sim.sim_ws_series, t, np.full(STEPS, wind), make_plots=False))
        states.append(steady_state(t, sim.rot_speed, sim.bld_pitch, sim.gen_torque, sim.gen_power))
    return {"states": states, "speeds": {"rosco, one turbine": STEPS / min(seconds)}}


def run_windgym(folder: Path) -> dict[str, Any]:
    import gymnasium as gym

    import windgym
    from windgym import baselines
    from windgym.wind import Steps

    options = {
        "model": "rigid",
        "rotor_table": folder / TABLE,
        "control_period": PERIOD,
        "episode_seconds": SECONDS,
    }
    signals, states = ("wr", "b", "Qg", "Pe"), []

    def simulate(wind: float) -> None:
        # An episode begins in a steady state, so this one begins in that of another wind.
        steps = Steps([0.0, 1.0], [wind - 1, wind])
        run = windgym.simulate(
            ENV, "reference", signals=signals, scenario="nominal", wind=steps, **options
        )
        states.append(steady_state(*(run[name] for name in ("t", *signals))))

    def batch() -> None:
        windgym.compare(ENV, ["reference"], against="reference", episodes=BATCH, **options)

    env = gym.make(ENV, wind=WINDS[0], **options)
    policy = baselines.make("reference", env)

    def step_by_step(steps: int) -> None:
        (observation, _), state = env.reset(seed=0), None
        for _ in range(steps):
            action, state = policy.predict(observation, state)
            observation, *_ = env.step(action)

    def plant_alone() -> None:
        env.reset(seed=0)
        hold = np.zeros(2, np.float32)
        for _ in range(STEPS):
            env.step(hold)

    seconds = [seconds_of(simulate, wind) for wind in WINDS]
    batch()  # The first call of each compiles.
    step_by_step(2)
    speeds = {
        "windgym, one turbine, predict and env.step": STEPS / seconds_of(step_by_step, STEPS),
        "windgym, one turbine, env.step alone": STEPS / seconds_of(plant_alone),
        "windgym, one turbine, simulate": STEPS / min(seconds),
        f"windgym, {BATCH} turbines in turbulence, compare": BATCH * STEPS / seconds_of(batch),
    }
    return {"states": states, "speeds": speeds}


def run_peer(python: str, folder: Path) -> dict[str, Any]:
    """Run `run_rosco` under another interpreter, in a scratch folder that takes ROSCO's logs."""
    with tempfile.TemporaryDirectory() as scratch:
        result = Path(scratch) / "result.json"
        command = [python, str(Path(__file__).resolve()), str(folder), "--peer-output", str(result)]
        done = subprocess.run(command, cwd=scratch, capture_output=True, text=True)
        if not result.exists():
            cause = (done.stderr or done.stdout).strip().rpartition("\n")[2]
            raise ChildProcessError(f"rosco did not run under {python} ({cause}). See --help.")
        return json.loads(result.read_text())


def report(ours: dict[str, Any], peer: dict[str, Any]) -> bool:
    """Print both, and return whether the steady states agree."""
    print(f"{'wind, m/s':>9} {'':<8}" + "".join(f"{column:>13}" for column in COLUMNS))
    for wind, *rows in zip(WINDS, ours["states"], peer["states"], strict=True):
        for name, row in zip(("windgym", "rosco"), rows, strict=True):
            print(f"{wind:>9g} {name:<8}" + "".join(f"{value:>13.3f}" for value in row))
    a, b = np.array(ours["states"]), np.array(peer["states"])
    pitch = np.abs(a - b)[:, 1].max()
    others = np.abs(np.delete(a, 1, axis=1) / np.delete(b, 1, axis=1) - 1).max()
    print(f"\nLargest difference: {pitch:.3f} deg in pitch, {others:.2%} in the others.\n")
    for name, speed in (peer["speeds"] | ours["speeds"]).items():
        print(f"{name:<48}{speed:>12,.0f} steps/s")
    return bool(pitch < PITCH_TOLERANCE and others < RELATIVE_TOLERANCE)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help=f"holds {TUNING} and {TABLE}")
    parser.add_argument("--rosco-python", default=sys.executable, help="a Python that has rosco")
    parser.add_argument("--peer-output", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    folder = args.folder.resolve()
    for name in (TUNING, TABLE):
        if not (folder / name).is_file():
            parser.error(f"There is no {name} in {folder}.")
    if args.peer_output:
        args.peer_output.write_text(json.dumps(run_rosco(folder)))
        return
    try:
        # Not resolved: a virtual environment's interpreter is a link that must not be followed.
        peer = run_peer(str(Path(args.rosco_python).absolute()), folder)
    except OSError as error:
        parser.error(str(error))
    sys.exit(0 if report(run_windgym(folder), peer) else 1)


if __name__ == "__main__":
    main()
