"""The static Kramer drive's published results.

The ripple of each law is a limit cycle that settles within seconds. So where a run of 600 s at the
identified sample time would take too long, it is enough to hold its worst moment still.
"""

import functools
import itertools
from typing import Any

import numpy as np

from windgym.baselines.catalogue import find
from windgym.baselines.kramer.laws import sliding_variable
from windgym.evaluation.compare import simulate
from windgym.evaluation.theses.checks import Check, at_most, whether
from windgym.evaluation.theses.dfig import PERIOD
from windgym.evaluation.theses.trial import Assumed, Checks, Thesis, Trial, Values
from windgym.simulation.rollout import Recording
from windgym.systems.kramer.scenarios import (
    SCENARIOS,
    SETTLING,
    SLOW_WIND,
    THESIS_MACHINE,
    Script,
    perturbations,
)

SOURCE = "Evangelista (2012), chapters 5 and 6"
_ENV = "WindKramer-v0"
_LONG_RUN_PERIOD = 2e-4  # s; a tenth of it changes the limit cycles of chapter 5 by under 10 %
_CHAPTER_5 = ("prescribed-law", "sub-optimal", "twisting", "super-twisting")
_ERROR_BOUNDS = dict.fromkeys(_CHAPTER_5, 0.1) | {"super-twisting": 0.001}  # rad/s
_RIPPLE_BOUNDS = {"twisting": 13, "super-twisting": 1.5, "variable-gain": 0.2, "constant-gain": 4}
_DRIFTING = ("Rs", "Rr", "Rf", "Vs", "kct")


def thesis_run(policy: Any, scenario: Any, **options: Any) -> Recording:
    """Return e, u and Te on the thesis's rigid shaft, with u free; by default sampled at 1 ms."""
    options = {"control_period": 1e-3, "model": "full", **options, "action": "direct"}
    return simulate(_ENV, policy, signals=["e", "u", "Te"], scenario=scenario, **options)


def ripple(run: Recording) -> float:
    """Return the settled torque's largest deviation from its centred 1 s mean, in % of it."""
    return float(_deviations(run, SETTLING)[1].max())


def reaching_time(run: Recording) -> float:
    """Return from when |e| stays below 0.5 rad/s, in s; infinity if it never does."""
    worst_to_come = np.maximum.accumulate(np.abs(run["e"])[::-1])[::-1]
    return float(run["t"][worst_to_come < 0.5].min(initial=np.inf))


def steady_run(law: str, wind: float, seconds: float, **options: Any) -> Recording:
    """Return a run of the thesis's gains in steady wind, with friction."""
    # It has the shape of the slow wind, so that both run one compiled program.
    still = [wave._replace(amplitude=0.0) for wave in SLOW_WIND.waves]
    scenario = SCENARIOS["reaching"]._replace(
        seconds=seconds, wind=SLOW_WIND.replace(mean=wind, waves=still), script=Script(friction=1.0)
    )
    return thesis_run(f"{law}:thesis", scenario, **options)


def _deviations(run: Recording, begin: float) -> tuple[np.ndarray, np.ndarray]:
    """Return times, and the torque's deviation from its centred 1 s mean at each, in %."""
    settled, width = run["t"] >= begin, round(1 / (run["t"][1] - run["t"][0]))
    t, torque = run["t"][settled], run["Te"][settled]
    sums = np.cumsum(np.append(0.0, torque))
    mean = (sums[width:] - sums[:-width]) / width
    centres = slice(width // 2, width // 2 + len(mean))
    return t[centres], 100 * np.abs(torque[centres] / mean - 1)


def _long_run(law: str, values: Values) -> Recording:
    """Run the thesis's case, or 30 s of it held still if `values` name constant `errors`."""
    if "errors" in values:
        options = {"control_period": _LONG_RUN_PERIOD, "plant_error": values["errors"]}
        return steady_run(law, values["wind"], SETTLING + 10, **options)
    scenario = SCENARIOS["slow-perturbed"]._replace(wind=SLOW_WIND.with_mean(values["wind"]))
    return thesis_run(f"{law}:thesis", scenario, control_period=_LONG_RUN_PERIOD)


def _settled_errors(run: Recording) -> np.ndarray:
    return run["e"][run["t"] >= SETTLING]


def _ripple_check(law: str, percent: float) -> Check:
    return at_most(f"{law}: torque ripple of", _RIPPLE_BOUNDS[law], percent, "%")


def _chapter_5(values: Values) -> Checks:
    checks, peaks = {}, {}
    for law in _CHAPTER_5:
        run = _long_run(law, values)
        peaks[law] = float(np.abs(_settled_errors(run)).max())
        checks[f"{law} error"] = at_most(f"{law}: |e| of", _ERROR_BOUNDS[law], peaks[law], "rad/s")
        if law in _RIPPLE_BOUNDS:
            checks[f"{law} ripple"] = _ripple_check(law, ripple(run))
    ranking = sorted(peaks, key=peaks.__getitem__)
    checks["ranking"] = whether(
        "super-twisting tracks best, then prescribed-law, and twisting worst",
        ", ".join(ranking),
        ranking == ["super-twisting", "prescribed-law", "sub-optimal", "twisting"],
    )
    return checks


def _reaching(values: Values) -> Checks:
    """The thesis compares these on its design model [section 5.5.2]."""
    options = {"model": "reduced", "wind": values["wind"], "control_period": _LONG_RUN_PERIOD}
    runs = (thesis_run(f"{law}:thesis", "reaching", **options) for law in _CHAPTER_5)
    times = dict(zip(_CHAPTER_5, map(reaching_time, runs), strict=True))
    check = whether(
        "their reaching times are of the same order, which is within a factor of 10",
        ", ".join(f"{law} {time:.2g} s" for law, time in times.items()),
        max(times.values()) < 10 * min(times.values()),
    )
    return {"reaching": check}


def moment_at(t: float, mean_wind: float) -> Values:
    """Return the wind and the plant's errors at `t` seconds of the thesis's case."""
    drifted = perturbations(THESIS_MACHINE, SCENARIOS["slow-perturbed"].script, t)
    return {
        "wind": mean_wind + sum(float(wave.at(t)) for wave in SLOW_WIND.waves),
        "errors": {k: float(drifted[k]) / getattr(THESIS_MACHINE, k) for k in _DRIFTING},
    }


def settled_ripple(law: str, moment: Values) -> float:
    """Return the torque ripple, in %, with the wind and errors of a moment held still."""
    options = {"control_period": moment["period"], "plant_error": moment["errors"]}
    return float(_deviations(steady_run(law, moment["wind"], 3.0, **options), 1.5)[1].max())


@functools.cache
def _worst_moment(mean_wind: float) -> Values:
    """Return the moment at which the variable gains ripple most."""
    times, deviations = _deviations(_long_run("variable-gain", {"wind": mean_wind}), SETTLING)
    return moment_at(float(times[deviations.argmax()]), mean_wind)


def _chapter_6(values: Values) -> Checks:
    moment = values if "errors" in values else {**values, **_worst_moment(values["wind"])}
    variable, constant = (settled_ripple(law, moment) for law in ("variable-gain", "constant-gain"))
    return {
        "variable": _ripple_check("variable-gain", variable),
        "constant": _ripple_check("constant-gain", constant),
        "order": whether(
            "variable gains give less ripple than constant ones",
            f"{variable:.3g} % against {constant:.3g} %",
            variable < constant,
        ),
    }


def _variable_gains(values: Values) -> Checks:
    law = find(_ENV, "variable-gain:thesis").build()
    s = sliding_variable(THESIS_MACHINE, _settled_errors(_long_run("variable-gain", values)))
    k1, k2 = (float(np.median(gain)) for gain in law.algorithm.gains(s))
    check = whether(
        "k1 and k2 hover near 32.83 and 10.35, read here as medians within 5 %",
        f"{k1:.2f} and {k2:.2f}",
        np.allclose([k1, k2], [32.83, 10.35], rtol=0.05),
    )
    return {"gains": check}


def _held_still(wind: float, resistance: float = 0.0, voltage: float = 0.0) -> tuple[str, Values]:
    errors = dict.fromkeys(("Rs", "Rr", "Rf"), 1 + resistance) | {"Vs": 1 + voltage}
    words = f"resistances {resistance:+.0%} and grid {voltage:+.0%}"
    words = words if resistance or voltage else "no errors"
    return f"a steady {wind:g} m/s, {words}", {"wind": wind, "errors": errors}


# The thesis's runs have errors, so the corners of their range come first. The rest are easier than
# its case, and keep us from calling a claim contradicted that a mild wind would have met.
_CONDITIONS = dict(
    [
        *itertools.starmap(_held_still, itertools.product([13.5], (0.2, -0.2), (-0.15, 0.15))),
        *map(_held_still, (8, 11, 13.5)),
    ]
)
THESIS = Thesis(
    "kramer",
    SOURCE,
    [
        Trial("chapter 5, slow-perturbed, 0.2 ms", _chapter_5, _CONDITIONS, ["twisting ripple"]),
        Trial("chapter 5, reaching on the design model, 0.2 ms", _reaching),
        Trial(
            "chapter 6, the worst moment of slow-perturbed",
            _chapter_6,
            {"a sample time of 0.2 ms": {"period": _LONG_RUN_PERIOD}, **_CONDITIONS},
            decisive=["variable"],
        ),
        Trial("variable-gain:thesis, slow-perturbed, 0.2 ms", _variable_gains),
    ],
    {"period": PERIOD, "wind": Assumed(11.4, "m/s", "mean of a wind that swings by 2.5 m/s")},
)
claims = THESIS.claims
