"""The yawing turbine's published results. Its simulations are plots, so the bounds are ours."""

from typing import Any

import numpy as np

from windgym.baselines.catalogue import find
from windgym.control.gains import with_gains
from windgym.evaluation.compare import simulate
from windgym.evaluation.theses.checks import near, whether
from windgym.evaluation.theses.trial import Assumed, Checks, Thesis, Trial, Values, as_plant_error
from windgym.simulation.rollout import Recording
from windgym.systems.yaw_buck.plant import TurbineState, YawBuck
from windgym.systems.yaw_buck.rotor import yaw_share

SOURCE = "Orozco Galaviz (2020), chapters 4 and 5"
_ENV = "WindYawBuck-v0"
_PLANT = YawBuck()
_NEAR = 0.02  # the share of V_ref within which the output counts as on its reference
_BENCH_DEGREES = np.arange(0, 60, 10)
_BENCH_WATTS = np.array([0.832, 0.746, 0.648, 0.507, 0.351, 0.207])  # table 4.1, measured
_PREDICTED_WATTS = np.array([0.832, 0.794, 0.69, 0.54, 0.37, 0.22])


def _run(
    scenario: str, values: Values, policy: Any = "passivity:thesis", **options: Any
) -> Recording:
    signals = [*TurbineState._fields, "d", "v_o", "e", "gamma", "P_aero"]
    options["plant_error"] = as_plant_error(_PLANT, values)
    return simulate(_ENV, policy, signals=signals, scenario=scenario, model="averaged", **options)


def _late_swing(run: Recording) -> float:
    """Return the largest relative range of speed, link and output over the last 10 s."""
    late = run["t"] >= run["t"][-1] - 10
    return max(float(np.ptp(run[n][late]) / run[n][-1]) for n in ("w_g", "v_dc", "v_o"))


def _calm(values: Values) -> Checks:
    run = _run("s1", values)
    moved = max(float(np.abs(run[name]).max()) for name in TurbineState._fields)
    check = whether(
        "the duty rises and nothing else moves",
        f"d from {run['d'][0]:g} to {run['d'][-1]:g}, largest state {moved:g}",
        run["d"][-1] > run["d"][0] and moved == 0,
    )
    return {"calm": check}


def _rated_wind(values: Values) -> Checks:
    run = _run("s2", values, episode_seconds=180)  # a larger rotor is slow to settle
    v_o, swing = run["v_o"][-1], _late_swing(run)
    return {
        "steady": whether(
            "all is constant, with the output nearly at 48 V",
            f"{v_o:.2f} V, and a swing of {swing:.1g} of each value over the last 10 s",
            abs(v_o / _PLANT.V_ref - 1) < _NEAR and swing < 1e-3,
        ),
        "link": near("the rectified voltage is about", 110, run["v_dc"][-1], "V", 0.1),
    }


def _resistors(values: Values) -> Checks:
    """Try the thesis's R3 = 30 ohm, and one on either side of its limit of 4 R_L = 12 ohm."""
    law = find(_ENV, "passivity:non-passive").build()
    runs = {R3: _run("s3", values, with_gains(law, {"R3": float(R3)})) for R3 in (11, 13, 30)}
    error = {R3: float(run["e"][-1]) for R3, run in runs.items()}
    offsets = ", ".join(f"{R3 * run['d'][-1]:.2f}" for R3, run in runs.items())
    swing = max(map(_late_swing, runs.values()))
    return {
        "misses": whether(
            "with R3 = 30 the output never reaches its reference",
            f"it ends at {runs[30]['v_o'][-1]:.2f} V",
            error[30] > _NEAR * _PLANT.V_ref,
        ),
        "passive": whether(
            "a design that is passive by [4.17], R3 < 4 R_L, converges to 48 V (section 5.2)",
            ", ".join(f"R3 = {R3} is {volts:.2f} V off" for R3, volts in error.items()),
            abs(error[11]) < _NEAR * _PLANT.V_ref,
        )._replace(
            note=f"The errors are the controller's offsets R3 d: {offsets} V. All three runs "
            f"settle, to a swing of {swing:.1g}."
        ),
    }


def _yawing(values: Values) -> Checks:
    run, rated = _run("s5", values), _PLANT.with_params(values).P_n
    error, peak = np.abs(run["e"]).max(), run["P_aero"].max()
    check = whether(
        "the yaw moves, limits the power, and the output is held",
        f"up to {run['gamma'].max():.2f} rad off the wind, {peak:.0f} W of {rated:.0f} W, "
        f"error up to {error:.2f} V",
        np.ptp(run["gamma"]) > 0.1 and peak <= rated and error < _NEAR * _PLANT.V_ref,
    )
    return {"yawing": check}


def _bench(values: Values) -> Checks:
    ours = _BENCH_WATTS[0] * np.asarray(yaw_share(np.radians(_BENCH_DEGREES)))
    misprint, miss = (np.abs(ours / watts - 1).max() for watts in (_PREDICTED_WATTS, _BENCH_WATTS))
    check = whether(
        "power falls as cos^3 of the misalignment (table 4.1)",
        f"within {misprint:.1%} of its predictions and {miss:.1%} of its measurements",
        misprint < 0.02 and miss < 0.1,
    )
    return {"bench": check}


_RIVALS: dict[str, Values] = {
    "a radius of 1.86 m": {"r": 1.86},
    "four pole pairs": {"p": 4},
}
THESIS = Thesis(
    "yaw-buck",
    SOURCE,
    [
        Trial("passivity:thesis, s1 (no wind)", _calm),
        Trial("passivity:thesis, s2 (13 m/s)", _rated_wind, _RIVALS, fitted=["link"]),
        Trial("passivity:non-passive, s3", _resistors, _RIVALS, decisive=["passive"]),
        Trial("passivity:thesis, s5 (above rated wind)", _yawing, _RIVALS),
        Trial("bench test, 0 to 50 degrees", _bench),
    ],
    {"r": Assumed(2.0, "m", "rotor radius")},
)
claims = THESIS.claims
