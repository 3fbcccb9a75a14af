"""The boost converter's published results."""

from functools import partial
from typing import Any

import numpy as np

from windgym.baselines.boost.capture import RelayHillClimb
from windgym.evaluation.compare import simulate
from windgym.evaluation.theses.checks import Check, near, whether
from windgym.evaluation.theses.trial import Assumed, Checks, Thesis, Trial, Values, as_plant_error
from windgym.simulation.rollout import Recording
from windgym.systems.boost.base_task import THESIS_MACHINE

SOURCE = "Martínez Guerrero (2018), chapter 4"
_TOLERANCE = 0.1
_RIPPLE_WINDOW, _POWER_WINDOW = 0.002, 0.1  # s
_STEADY_SECONDS = 50
_BEST_POWER = 3800  # W

# Tables 4-1 and 4-3: the time in s, and the power in W of the turbine and at the load.
_POWERS = {
    "s1": (20, 1172, 922),
    "s2": (40, 3885, 3515),
    "s3": (120, 652, 490),
    "s4": (170, 5542, 5124),
}
_SETTLING = {"s1": 15, "s2": 30}  # s
# Tables 4-4 and 4-5: the time in s, the inductor's ripple and mean, and the output's ripple in A.
_RIPPLES = {"s5": (80, 7.37, 3.05, 1.14), "s6": (60, 7.59, 11.63, 2.34)}


def thesis_run(
    scenario: str, seconds: float, policy: Any = "hill-climb:thesis", **options: Any
) -> Recording:
    """Return the beginning of a case under the thesis's hill climb and relay."""
    return simulate(
        "WindBoost-MPPT-v0",
        policy,
        signals=["Pt", "Pout", "i", "ib", "U"],
        scenario=scenario,
        episode_seconds=seconds,
        **options,
    )


def _run(case: str, seconds: float, values: Values) -> Recording:
    parameters = dict(values)
    law = RelayHillClimb(pause=float(parameters.pop("pause", RelayHillClimb.pause)))
    return thesis_run(case, seconds, law, plant_error=as_plant_error(THESIS_MACHINE, parameters))


def _before(run: Recording, signal: str, time: float, window: float) -> np.ndarray:
    """Return the samples up to `time`, or NaN if the rotor has stalled by then."""
    samples = run[signal][(run["t"] > time - window) & (run["t"] <= time)]
    return samples if samples.size else np.array([np.nan])


def _powers(case: str, values: Values) -> Checks:
    time, turbine, load = _POWERS[case]
    run = _run(case, max(time, _STEADY_SECONDS), values)
    Pt, Pout = (_before(run, name, time, _POWER_WINDOW).mean() for name in ("Pt", "Pout"))
    losses = 100 * (1 - load / turbine), 100 * (1 - Pout / Pt)
    checks = {
        "power": near("turbine power", turbine, Pt, "W", _TOLERANCE),
        "losses": near("losses", round(losses[0], 1), losses[1], "%", _TOLERANCE),
    }
    if case in _SETTLING:
        reached = run["t"][np.argmax(run["Pt"] >= 0.98 * run["Pt"].max())]
        checks["peak"] = near("the power peaks after", _SETTLING[case], reached, "s", 1 / 3)
    if case == "s4":
        checks["pitch"] = _pause_in_pitching(run)
    return checks


def _pause_in_pitching(run: Recording) -> Check:
    before = _before(run, "Pout", 150, 1.0).mean()
    after = np.min([_before(run, "Pout", time, 1.0).mean() for time in range(151, 161)])
    return whether(
        "it stops generating for some seconds from 150 s, when the wind rises to 13 m/s",
        f"{before:.0f} W before, at least {after:.0f} W in each of the next 10 s",
        after < _TOLERANCE * before,
    )


def _ripples(case: str, values: Values) -> Checks:
    time, ripple, mean, output_ripple = _RIPPLES[case]
    run = _run(case, time, values)
    i, ib = (_before(run, name, time, _RIPPLE_WINDOW) for name in ("i", "ib"))
    checks = {
        "ripple": near("inductor ripple", ripple, np.ptp(i), "A", _TOLERANCE),
        "current": near("inductor current", mean, i.mean(), "A", _TOLERANCE),
        "output": near("output ripple", output_ripple, np.ptp(ib), "A", _TOLERANCE),
    }
    if case == "s5":
        checks["conduction"] = whether(
            "conduction is discontinuous below about 7 m/s",
            f"least current {i.min():.2g} A at 6.98 m/s",
            i.min() <= 0,
        )
    return checks


# The thesis gives no Cp curve, and each case runs on another part of it. So one case may have a
# higher or lower Cp than another without any conflict with the text.
_STRONG_ROTOR: dict[str, Values] = {"the Cp of the rated 5000 W": {"P_rated": 5000}}
_WEAK_ROTOR: dict[str, Values] = {
    f"{share:.0%} of the assumed Cp in this wind": {"P_rated": share * _BEST_POWER}
    for share in (0.85, 0.7)
}
_RIVALS: dict[str, dict[str, Values]] = {
    "s1": {"an inertia of 3 kg m^2, which is very heavy for this rotor": {"J": 3}},
    "s2": {"the input `on` of appendix B set after 27 s": {"pause": 27}},
    "s3": _WEAK_ROTOR | {"a friction of 0.008 N m s": {"F": 0.008}},
    "s4": _STRONG_ROTOR,
    "s5": _WEAK_ROTOR | {"a battery of 0.3 ohm": {"Rb": 0.3}},
    "s6": _WEAK_ROTOR,
}
_FITTED = dict.fromkeys(("s1", "s2"), ("power", "losses"))  # table 4-1

THESIS = Thesis(
    "boost",
    SOURCE,
    [
        Trial(
            f"{case}, {time} s",
            partial(measure, case),
            _RIVALS.get(case, {}),
            _FITTED.get(case, ()),
        )
        for measure, table in ((_powers, _POWERS), (_ripples, _RIPPLES))
        for case, (time, *_) in table.items()
    ],
    {
        "P_rated": Assumed(_BEST_POWER, "W", "the rotor's best power at 10.5 m/s"),
        "F": Assumed(0.005, "N m s", "friction, standing for every loss that is not by current"),
        "Vf": Assumed(1.6, "V", "drop of a diode or switch"),
    },
)
claims = THESIS.claims
