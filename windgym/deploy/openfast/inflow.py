"""The wind of a case: steady, or a field of normal turbulence from TurbSim."""

import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

from windgym.core import files
from windgym.core.errors import number, whole_number
from windgym.deploy.openfast import programs
from windgym.wind.iec import HUB_HEIGHT

TURBULENCE_CATEGORY, SHEAR_EXPONENT = "B", 0.2
GRID_POINTS, _GRID_METRES, _TIME_STEP = 15, 145, 0.05
LARGEST_SEED = 2_000_000
_FASTEST = 50  # m/s
_LONGEST = 36_000  # s, for which a wind file has 1 GB


class Inflow(NamedTuple):
    """`speed` is the mean at the hub, in m/s. Without a .bts `file` it is steady, with no shear."""

    speed: float
    file: Path | None = None


def checked_speed(speed: object) -> float:
    checked = number("A wind speed", speed, at_least=1)
    if checked > _FASTEST:
        raise ValueError(f"A wind speed must be at most {_FASTEST} m/s, not {checked:g}.")
    return checked


def checked_seed(seed: object) -> int:
    return whole_number("A seed", seed, at_least=0, at_most=LARGEST_SEED)


def checked_seconds(name: str, seconds: object, at_least: float = 0) -> float:
    checked = number(name, seconds, at_least=at_least)
    if checked > _LONGEST:
        raise ValueError(f"{name} must be at most {_LONGEST:,} s in OpenFAST, not {checked:g}.")
    return checked


def turbulent(path: Path, speed: float, seed: int, seconds: float) -> Inflow:
    """Write a field that repeats after so many seconds, and so has exactly this mean at the hub."""
    text = _input_file(checked_speed(speed), checked_seed(seed), seconds)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "wind.inp").write_text(text)
        programs.run("turbsim", "wind.inp", Path(folder))
        with files.atomic_write(path, overwrite=True) as scratch:
            shutil.move(Path(folder, "wind.bts"), scratch)
    return Inflow(speed, path)


def _input_file(speed: float, seed: int, seconds: float) -> str:
    """TurbSim reads by position, so every entry must be there, in this order."""

    def each(value: object, names: str) -> dict[str, object]:
        return dict.fromkeys(names.split(), value)

    run = {
        "Echo": False,
        "RandSeed1": 1000 * seed + round(10 * speed),  # or all speeds would share their gusts
        "RandSeed2": "RANLUX",
        **each(False, "WrBHHTP WrFHHTP WrADHH"),
        "WrADFF": True,
        "WrBLFF": False,
        "WrADTWR": True,
        **each(False, "WrHAWCFF WrFMTFF WrACT"),
        "ScaleIEC": 0,
    }
    grid = {
        **each(GRID_POINTS, "NumGrid_Z NumGrid_Y"),
        "TimeStep": _TIME_STEP,
        "AnalysisTime": seconds,
        "UsableTime": "ALL",
        "HubHt": HUB_HEIGHT,
        **each(_GRID_METRES, "GridHeight GridWidth"),
        **each(0, "VFlowAng HFlowAng"),
    }
    weather = {
        "TurbModel": "IECKAI",
        "UserFile": "unused",
        "IECstandard": "1-Ed3",
        "IECturbc": TURBULENCE_CATEGORY,
        "IEC_WindType": "NTM",
        "ETMc": "default",
        "WindProfileType": "PL",
        "ProfileFile": "unused",
        "RefHt": HUB_HEIGHT,
        "URef": speed,
        "ZJetMax": "default",
        "PLExp": SHEAR_EXPONENT,
        "Z0": "default",
    }
    beyond_iec = {"Latitude": "default", "RICH_NO": 0} | each(
        "default", "UStar ZI PC_UW PC_UV PC_VW"
    )
    coherence = each("default", "SCMod1 SCMod2 SCMod3 InCDec1 InCDec2 InCDec3 CohExp")
    lines = ["TurbSim input"]
    for section in (run, grid, weather, beyond_iec, coherence):
        lines += ["", "-" * 10, *(f"{value}  {name}" for name, value in section.items())]
    return "\n".join(lines) + "\n"
