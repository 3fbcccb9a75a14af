"""The figures of one load case, from OpenFAST's output channels."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from windgym.deploy.bladed import TURBINE
from windgym.evaluation.columns import Column
from windgym.simulation.build import build
from windgym.simulation.fatigue import Rainflow

_STEEL, _COMPOSITE = 4, 10  # Woehler exponents
_RPM = math.tau / 60


class Load(NamedTuple):
    """A moment whose damage is the mean over these channels."""

    place: str
    exponent: int
    channels: tuple[str, ...]


def _each_blade(name: str) -> tuple[str, ...]:
    return tuple(f"{name}{blade}" for blade in (1, 2, 3))


LOADS = {
    "tower_fore_aft": Load("fore-aft moment at the tower's base", _STEEL, ("TwrBsMyt",)),
    "tower_side": Load("side-to-side moment at the tower's base", _STEEL, ("TwrBsMxt",)),
    "blade_flap": Load("flapwise moment at the blades' roots", _COMPOSITE, _each_blade("RootMyb")),
    "blade_edge": Load("edgewise moment at the blades' roots", _COMPOSITE, _each_blade("RootMxb")),
    "shaft": Load("torque in the slow shaft", _STEEL, ("RotTorq",)),
}
_PITCHES = _each_blade("BldPitch")
CHANNELS = {
    "ElastoDyn": (
        *("RotSpeed", "GenSpeed", "Azimuth", "YawBrTDxp", "YawBrTVxp", "YawBrTAxp", *_PITCHES),
        *(channel for load in LOADS.values() for channel in load.channels),
    ),
    "ServoDyn": ("GenPwr", "GenTq"),
}
"""What every run gives, beside the deck's own outputs."""

POWER = Column(
    "power", "kW", "mean electrical power, plus the rise of the rotor's energy", "higher"
)
EXCESS_POWER = Column("excess_power", "kW", "the part of the power that is above the rating", None)
PEAK_SPEED = Column("peak_speed", "rpm", "the rotor's highest speed, as a mean over seeds", "lower")
COLUMNS = (
    POWER,
    EXCESS_POWER,
    *(
        Column(
            name,
            "kN m",
            f"damage-equivalent range of the {load.place}, at 1 Hz with the Woehler exponent "
            f"{load.exponent}",
            "lower",
        )
        for name, load in LOADS.items()
    ),
    Column("pitch_travel", "deg/s", "total variation of a blade's pitch", "lower"),
    PEAK_SPEED,
)
BEYOND_LIMITS = "beyond_limits"
"""A case's flag: the rotor's speed or the tower's sway would have tripped an episode."""


def measure(channels: pd.DataFrame, settle_seconds: float) -> dict[str, float]:
    """Return the `COLUMNS` and `BEYOND_LIMITS`, over the time after settling."""
    task = build(TURBINE, {}).task
    kept = channels[channels["Time"] > settle_seconds - 1e-4]
    time, power, speed = (kept[name].to_numpy() for name in ("Time", "GenPwr", "RotSpeed"))
    plant, seconds = task.plant, time[-1] - time[0]

    def mean(values: np.ndarray) -> float:
        return float(np.trapezoid(values, time) / seconds)

    def equivalent(load: Load) -> float:
        histories = Rainflow(len(load.channels), load.exponent)
        histories.add(kept[list(load.channels)].to_numpy().T)
        ranges = histories.equivalent_load(np.asarray(seconds))
        return float(np.mean(ranges**load.exponent) ** (1 / load.exponent))

    # As in the reward: braking the rotor before the end earns nothing, nor does racing it.
    first, last = 0.5 * plant.J * np.minimum(_RPM * speed[[0, -1]], plant.wr_rated) ** 2
    limited = {"wr": _RPM * speed, "x": kept["YawBrTDxp"].to_numpy()}
    return {
        POWER.name: mean(power) + float(plant.eta * (last - first) / seconds / 1e3),
        EXCESS_POWER.name: mean(np.maximum(power - plant.Pn / 1e3, 0)),
        **{name: equivalent(load) for name, load in LOADS.items()},
        "pitch_travel": float(kept[list(_PITCHES)].diff().abs().sum().mean() / seconds),
        PEAK_SPEED.name: float(speed.max()),
        BEYOND_LIMITS: bool(np.any(task.tripped(limited, ()))),
    }
