"""The episodes of WindNREL5MW-v0."""

from typing import Any, NamedTuple

from windgym.tasks.parts import Scenario
from windgym.wind.field import FieldWind
from windgym.wind.iec import HUB_HEIGHT, OperatingGust, normal_turbulence
from windgym.wind.schedules import Steps

_TURBINE_CLASS = "IB"
_STEP_SECONDS, _STEP_WINDS = 40.0, range(6, 21)


class Errors(NamedTuple):
    """A factor on each of these parameters of the true plant."""

    rho: Any = 1.0
    kCp: Any = 1.0
    wa: Any = 1.0
    kt: Any = 1.0


ERROR_SPANS = Errors(rho=(0.95, 1.05), kCp=(0.95, 1.0), wa=(0.8, 1.2), kt=(0.9, 1.1))
"""A random episode draws each factor uniformly from its span."""
AEROELASTIC_SPANS = ERROR_SPANS._asdict() | {
    "wa": (0.8, 6.0),  # the fastest stands for a deck without an actuator
    "kb": (0.8, 1.2),
    "kL": (0.8, 1.2),
    "kw": (0.7, 1.4),
    "Tb": (0.5, 1.3),
    "kn": (0.8, 1.3),
    "cn": (0.5, 1.5),
}
"""Those of the aeroelastic model in `field`. Their logarithms are drawn uniformly."""

SCENARIOS = {
    "random": Scenario(
        "Normal turbulence of IEC class IB around a mean of 3 to 25 m/s. Errors of up to 5 % in "
        "air density and Cp, 10 % in the tower's stiffness and 20 % in the pitch actuator's speed.",
        120.0,
        normal_turbulence(14.0, _TURBINE_CLASS).replace(spread=11.0),
    ),
    "nominal": Scenario(
        "No plant errors. The wind steps from 6 to 20 m/s, by 1 m/s every 40 s.",
        _STEP_SECONDS * len(_STEP_WINDS),
        Steps([_STEP_SECONDS * i for i in range(len(_STEP_WINDS))], list(_STEP_WINDS)),
        Errors(),
    ),
    "gust": Scenario(
        "No plant errors. The extreme operating gust of IEC class IB, at 2 m/s above rated wind.",
        60.0,
        OperatingGust(13.4, turbine_class=_TURBINE_CLASS),
        Errors(),
    ),
    "field": Scenario(
        "A mean wind of 3 to 25 m/s. `x` and `vx` are an observer's, as in OpenFAST. "
        "Factors on the plant, log-uniform: "
        + ", ".join(f"`{k}` {low:g} to {high:g}" for k, (low, high) in AEROELASTIC_SPANS.items())
        + ".",
        120.0,
        FieldWind(hub_height=HUB_HEIGHT),
        field=True,
    ),
}
