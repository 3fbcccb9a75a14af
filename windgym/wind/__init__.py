"""Wind for the environments: generated, prescribed by IEC 61400-1, or read from a file.

Names load on first use, so reading a file does not import JAX, nor does simulating import pandas.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from windgym.wind.climate import Weibull, annual_energy
    from windgym.wind.formulas import Sines, Steady, Wave
    from windgym.wind.iec import CoherentGust, OperatingGust, extreme_turbulence, normal_turbulence
    from windgym.wind.reading import read
    from windgym.wind.record import WindRecord
    from windgym.wind.schedules import Ramp, Steps
    from windgym.wind.source import Site, WindSource
    from windgym.wind.turbulence import Turbulence

__all__ = [
    "CoherentGust",
    "OperatingGust",
    "Ramp",
    "Sines",
    "Site",
    "Steady",
    "Steps",
    "Turbulence",
    "Wave",
    "Weibull",
    "WindRecord",
    "WindSource",
    "annual_energy",
    "extreme_turbulence",
    "normal_turbulence",
    "read",
]

# Those that do without JAX come first: the search stops at the first module with the name.
_MODULES = ("record", "reading", "climate", "source", "formulas", "schedules", "turbulence", "iec")


def __getattr__(name: str) -> object:
    if name in __all__:
        for module_name in _MODULES:
            module = importlib.import_module(f"{__name__}.{module_name}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
