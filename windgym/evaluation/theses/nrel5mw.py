"""The NREL 5 MW turbine's published steady states.

Power and thrust are those of NREL's turbine-models archive. The pitch is that of the report's
table 7-1, and the peak Cp its own, both as other public files quote them.
"""

import math
from functools import partial
from typing import Any, NamedTuple

from windgym.evaluation.compare import simulate
from windgym.evaluation.theses.checks import whether
from windgym.evaluation.theses.trial import Checks, Thesis, Trial, Values
from windgym.systems.nrel5mw.plant import NREL5MW
from windgym.wind.schedules import Steps

SOURCE = "Jonkman, Butterfield, Musial and Scott (2009)"
_SHARE, _DEGREES = 0.04, 0.7  # the tolerances: ROSCO's rotor table peaks 3.3 % below the report's
_PEAK_CP, _PEAK_TSR = 0.482, 7.55


class SteadyState(NamedTuple):
    kilowatts: float
    degrees: float
    kilonewtons: float

    def __str__(self) -> str:
        return (
            f"{self.kilowatts:.0f} kW, pitch {self.degrees:.2f} deg, "
            f"thrust {self.kilonewtons:.0f} kN"
        )


PUBLISHED = {
    6.0: SteadyState(737.6, 0.0, 236.2),
    8.0: SteadyState(1771.2, 0.0, 384.0),
    10.0: SteadyState(3448.4, 0.0, 597.5),
    11.4: SteadyState(5000.9, 0.0, 711.1),
    12.0: SteadyState(5000.0, 3.83, 595.9),
    13.0: SteadyState(5000.0, 6.60, 514.4),
    16.0: SteadyState(5000.0, 12.06, 397.2),
    20.0: SteadyState(5000.0, 17.47, 324.8),
    25.0: SteadyState(5000.0, 23.47, 275.3),
}
"""By the wind speed, in m/s."""


def settled(wind: float, policy: Any = "reference", **options: Any) -> dict[str, float]:
    """Return the signals' means over the last 50 s of 400 s, after the wind rose by 1 m/s."""
    steps = Steps([0.0, 1.0], [wind - 1, wind])
    options = {"model": "rigid", "scenario": "nominal", "episode_seconds": 400, **options}
    run = simulate("WindNREL5MW-v0", policy, wind=steps, **options)
    return {name: float(values[run["t"] >= 350].mean()) for name, values in run.items()}


def _steady_state(wind: float, values: Values) -> Checks:
    end, published = settled(wind), PUBLISHED[wind]
    ours = SteadyState(end["Pe"] / 1e3, math.degrees(end["b"]), end["thrust"] / 1e3)
    check = whether(
        f"{published} (within {_SHARE:.0%} and {_DEGREES:g} deg)",
        str(ours),
        abs(ours.kilowatts / published.kilowatts - 1) < _SHARE
        and abs(ours.kilonewtons / published.kilonewtons - 1) < _SHARE
        and abs(ours.degrees - published.degrees) < _DEGREES,
    )
    return {"steady state": check}


def _best_point(values: Values) -> Checks:
    rotor = NREL5MW().rotor
    check = whether(
        f"Cp {_PEAK_CP} at a tip-speed ratio of {_PEAK_TSR} (within {_SHARE:.0%})",
        f"Cp {rotor.Cpmax:.3f} at {rotor.best_tsr:.2f}",
        max(abs(rotor.Cpmax / _PEAK_CP - 1), abs(rotor.best_tsr / _PEAK_TSR - 1)) < _SHARE,
    )
    return {"best point": check}


THESIS = Thesis(
    "nrel5mw",
    SOURCE,
    [
        *(Trial(f"reference, steady {v:g} m/s", partial(_steady_state, v)) for v in PUBLISHED),
        Trial("the rotor's best point", _best_point),
    ],
)
claims = THESIS.claims
