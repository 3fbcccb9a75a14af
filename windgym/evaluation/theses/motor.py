"""The single-phase motor's published results."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from windgym.baselines.catalogue import find
from windgym.control.gains import with_gains
from windgym.core.tree import Scalar
from windgym.evaluation.compare import simulate
from windgym.evaluation.theses.checks import Check, at_most, near, whether
from windgym.evaluation.theses.claim import Claim
from windgym.evaluation.theses.trial import Assumed, Checks, Thesis, Trial, Values
from windgym.simulation.rollout import NotFiniteError, Recording
from windgym.systems.motor.observers.by_name import load_observer
from windgym.systems.motor.observers.load import LoadEstimate, LoadObserver
from windgym.systems.motor.plant import THESIS_MOTOR, SinglePhaseMotor
from windgym.systems.motor.scenarios import CONTROL_SCENARIOS, MAINS_SCENARIO

SOURCE = "Rubio Astorga (2013), table 2.1 and chapters 4 to 7"
_ENV = "SinglePhaseMotor-v0"
_SIGNALS = ("w", "la", "lb", "ia", "ib", "Te", "z1", "phi_error", "lha", "lhb")
_TABLE_TOLERANCE = 0.02
_from_plot = partial(near, tolerance=0.15)  # the later chapters quote what they read from plots


def table_claims(*, auxiliary_open: bool) -> Iterator[Claim]:
    """Check one row of table 2.1: the steady state on the mains under rated load."""
    return (finding.claim for finding in _table_trial(auxiliary_open).findings({}))


def _table_trial(auxiliary_open: bool) -> Trial:
    case = "open-loop:thesis, s0" + " with the auxiliary winding open" * auxiliary_open
    return Trial(case, lambda values: _table_row(auxiliary_open))


def _table_row(auxiliary_open: bool) -> Checks:
    options: dict[str, Any] = {}
    scenario = MAINS_SCENARIO
    if auxiliary_open:
        # One winding cannot start the motor, so it starts running, in phase with the mains and
        # with an empty capacitor. 10 kohm is as good as an open circuit.
        running = scenario.script._replace(from_rest=0.0, flux_angle=0.25)
        scenario = scenario._replace(script=running, model="short")
        options = {"plant_error": {"Rb": 2000}}
    run = simulate(_ENV, "open-loop:thesis", signals=_SIGNALS, scenario=scenario, **options)
    steady = {name: values[run["t"] >= scenario.scored[0][0]] for name, values in run.items()}
    power, ripple = np.mean(steady["Te"] * steady["w"]), np.ptp(steady["Te"]) / 2
    ia, ib, la, lb = (np.abs(steady[name]).max() for name in ("ia", "ib", "la", "lb"))
    n = THESIS_MOTOR.n
    return {
        what: near(what, published, float(measured), unit, _TABLE_TOLERANCE)
        for what, unit, measured, with_capacitor, without in (
            ("mechanical power", "W", power, 182, 179),
            ("peak main current", "A", ia, 1.413, 4.999),
            ("peak auxiliary current", "A", ib / n, 3.366, None),
            ("peak flux on a", "Wb", la, 0.4042, None),
            ("peak flux on b", "Wb", n * lb, 0.4912, None),
            ("torque ripple", "N m", ripple, 1.06, 1.634),
        )
        if (published := without if auxiliary_open else with_capacitor)
    }


def _chapter_4(values: Values) -> Checks:
    run = _run("block-control:thesis", "s4", values)
    return {
        "start": _start(run, 0.18),
        "torque": _torque(run, 11),
        "load": _load(run, 0.36),
        "current": _current(run),
    }


def _hot_rotor(values: Values) -> Checks:
    run = _run("block-control:thesis", "s5", values)
    before, after = _flux_estimate_error(run, 1.6, 2.0), _flux_estimate_error(run, 2.2, 3.0)
    check = whether(
        "the design is not robust to the rotor's resistance",
        f"its flux estimate's RMS error goes from {before:.2g} to {after:.2g} Wb",
        after > 2 * before,
    )
    return {"hot rotor": check}


def _chapter_5(values: Values) -> Checks:
    run = _run("robust-block-control:thesis", "s5", values)
    rise = _time_to(run, "w", 0.98 * 140, after=1.0)
    return {
        "step": _from_plot("step to 140 rad/s done in", 0.08, rise, "s"),
        "torque": _torque(run, 15),
        "load": _load(run, 0.02),
        "tracking": _tracking(run, "s5"),
        "current": _current(run),
    }


def _chapter_6(values: Values) -> Checks:
    run = _run("quasi-continuous:thesis", "s6", values)
    return {
        "start": _start(run, 0.087),
        "torque": _torque(run, 20),
        "tracking": _tracking(run, "s6"),
        "current": _current(run),
    }


def _chapter_7(values: Values) -> Checks:
    run = _run("integral-sliding:thesis", "s7", values)
    return {"start": _start(run, 0.082), "tracking": _tracking(run, "s7"), "current": _current(run)}


def _stated_step(values: Values) -> Checks:
    """Chapter 6 is tried, since it states every gain of its observer."""
    run = partial(_run, "quasi-continuous:thesis", "s6", values, control_period=1e-3)
    published = "the design works with an integration step of 1 ms"
    try:
        return {"step": _tracking(run(), "s6")._replace(published=published)}
    except NotFiniteError:
        start = run(episode_seconds=0.02)
    early, late = (np.abs(start["lha"][start["t"] <= time]).max() for time in (0.0105, 0.0205))
    note = (
        f"The flux estimate grows {(late / early) ** 0.1:.1f} times in each step, under the "
        "observer's stated gain of 7000 1/s."
    )
    return {"step": whether(published, "it diverges", False)._replace(note=note)}


class _StatedGains(LoadObserver):
    """A load observer whose gains stay the thesis's, where ours would follow the inertia."""

    def update(
        self, motor: SinglePhaseMotor, state: LoadEstimate, w: Scalar, Te: Scalar, period: float
    ) -> LoadEstimate:
        scaled = super().update(motor, state, w, Te, period)
        change = (scaled.load_torque - state.load_torque) * THESIS_MOTOR.J / motor.J
        return scaled._replace(load_torque=state.load_torque + change)


def _run(name: str, scenario: str, values: Values, **options: Any) -> Recording:
    law: Any = find(_ENV, name).build()
    signals = list(_SIGNALS)
    if (observer := law.outer.load_observer) != "none":
        law = with_gains(law, {"load_observer": _StatedGains(load_observer(observer).loop)})
        signals.append("load_estimate")
    options |= {"model": values["capacitor"], "params": {"J": values["J"], "v0": values["v0"]}}
    return simulate(_ENV, law, signals=signals, scenario=scenario, **options)


def _start(run: Recording, seconds: float) -> Check:
    return _from_plot("speed reached in", seconds, _time_to(run, "w", 98), "s")


def _torque(run: Recording, published: float) -> Check:
    return _from_plot("starting torque", published, run["Te"][run["t"] < 0.6].max(), "N m")


def _load(run: Recording, seconds: float) -> Check:
    """The estimate counts as settled at 95 % of the step from 0.5 to 1 N m."""
    settled = _time_to(run, "load_estimate", 0.975, after=1.5)
    return _from_plot("load estimate settles in", seconds, settled, "s")


def _tracking(run: Recording, name: str) -> Check:
    """Speed and flux count as held within 1 % and 10 % RMS."""
    scenario, t = CONTROL_SCENARIOS[name], run["t"]
    published = "speed and flux follow their references despite the load and the parameters' errors"
    if not np.isclose(t[-1], scenario.seconds):
        return whether(published, f"it diverges after {t[-1]:.2g} s", False)
    scored = np.any([(begin <= t) & (t < end - 1e-6) for begin, end in scenario.scored], 0)
    speed, phi = (np.sqrt(np.mean(run[error][scored] ** 2)) for error in ("z1", "phi_error"))
    miss = max(speed / (0.01 * scenario.script.speed), phi / (0.1 * THESIS_MOTOR.phi_ref))
    return Check(published, f"RMS errors of {speed:.2g} rad/s and {phi:.2g} Wb^2", float(miss))


def _current(run: Recording) -> Check:
    currents = np.array([run["ia"], run["ib"]])
    check = at_most("currents of", THESIS_MOTOR.Imax, np.abs(currents).max(), "A")
    rise = np.abs(np.diff(currents)).max()
    return check._replace(note=f"Within one sample of ours a current moves by up to {rise:.2g} A.")


def _time_to(run: Recording, signal: str, level: float, after: float = 0.0) -> float:
    """Return the seconds from `after` until the signal first exceeds the level."""
    reached = run["t"][(run["t"] >= after) & (run[signal] > level)]
    return float(reached.min(initial=np.inf)) - after


def _flux_estimate_error(run: Recording, begin: float, end: float) -> float:
    # A law's estimate is recorded at the end of the period for which it was made.
    square = sum((run[f"lh{axis}"][1:] - run[f"l{axis}"][:-1]) ** 2 for axis in "ab")
    t = run["t"][:-1]
    return float(np.sqrt(np.mean(np.asarray(square)[(begin <= t) & (t < end)])))


# The thesis gives both of these in two ways that disagree, and names no voltage limit.
_CAPACITORS = {"short": "the capacitor as described", "thesis": "the capacitor of [2.3.62]"}
_INERTIAS = {THESIS_MOTOR.J / THESIS_MOTOR.pp: "[2.3.55]", THESIS_MOTOR.J: "[2.3.53]"}
_ASSUMED = {
    "capacitor": Assumed("short", "", "the circuit as described, not equation 2.3.62"),
    "J": Assumed(0.0073, "kg m^2", "inertia, as the factor pp/J of equation 2.3.55 implies"),
    "v0": Assumed(311, "V", "largest supply voltage"),
}
_RIVALS: dict[str, Values] = {
    f"{_CAPACITORS[model]}, the shaft of {_INERTIAS[J]} and {v0} V": rival
    for model, J, v0 in itertools.product(_CAPACITORS, _INERTIAS, (311, 220, 156, 110))
    if (rival := {"capacitor": model, "J": J, "v0": v0})
    != {name: assumed.value for name, assumed in _ASSUMED.items()}
}
THESIS = Thesis(
    "motor",
    SOURCE,
    [
        _table_trial(auxiliary_open=False),
        _table_trial(auxiliary_open=True),
        Trial("block-control:thesis, s4", _chapter_4, _RIVALS, fitted=["start", "torque"]),
        Trial("block-control:thesis, s5", _hot_rotor, _RIVALS),
        Trial("robust-block-control:thesis, s5", _chapter_5, _RIVALS, fitted=["torque"]),
        Trial("quasi-continuous:thesis, s6", _chapter_6, _RIVALS, fitted=["start", "torque"]),
        Trial("integral-sliding:thesis, s7", _chapter_7, _RIVALS, fitted=["start"]),
        Trial("quasi-continuous:thesis, s6, 1 ms", _stated_step, _RIVALS, decisive=["step"]),
    ],
    _ASSUMED,
)
claims = THESIS.claims
