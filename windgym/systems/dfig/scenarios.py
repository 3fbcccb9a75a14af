"""The DFIG's episodes: their wind, the grid's requests and the drift of the plant."""

import math
from typing import NamedTuple

import jax.numpy as jnp

from windgym.core.numerics import sin_turns
from windgym.core.tree import Scalar
from windgym.systems.dfig.plant import DFIG
from windgym.tasks.clock import Clock
from windgym.tasks.events import Event
from windgym.tasks.parts import Scenario
from windgym.wind.formulas import Sines, Wave

THESIS_WIND = Sines(7.5, (Wave(1, 200), Wave(0.6, 47, 1), Wave(0.35, 13, 2), Wave(0.15, 3.1, 3)))

_DRIFT_ONSET = 300.0  # s over which the drift grows to its full size
# Parameters that drift together, their relative amplitude, and the period in s. The leakages
# drift rather than Ls and Lr: with those fixed, 2.3 % more M would leave no leakage at all.
_DRIFTS = (
    (("Rs", "Rr"), 0.1, 170.0),
    (("M",), -0.1, 230.0),
    (("Lls", "Llr"), 0.1, 130.0),
    (("Vs",), 0.15, 90.0),
    (("ws",), 0.02, 70.0),
)
_FRICTION_NOISE = (Wave(0.4, 1.7), Wave(0.4, 0.37))


class Script(NamedTuple):
    """One episode's events. The defaults are the nominal scenario."""

    age: Scalar = 0.0
    """s for which the drift has run when the episode begins."""
    first_change: Scalar = 0.0
    """s from the beginning to the first change of the reactive request."""
    requests: tuple[Scalar, ...] = (0.0, 5e3, -5e3, 1e4, -1e4, 0.0)
    """var; they repeat."""
    drift: Scalar = 0.0
    """1 for drifting parameters and friction, 0 for neither."""
    phases: tuple[Scalar, ...] = (0.0,) * (len(_DRIFTS) + len(_FRICTION_NOISE))
    """turns."""
    cp_factor: Scalar = 1.0
    lam_factor: Scalar = 1.0
    dip: Scalar = 0.0
    """The share of the grid voltage that is lost from 2 s to 2.5 s."""
    event: Event | None = None
    """A dip of the grid voltage in `field`."""


FIELD_ERRORS = (
    "The plant errors of `random`: friction, Cp errors up to 10 %, and a drift of up to 10 % in "
    "the resistances and inductances, 15 % in the grid's voltage and 2 % in its frequency."
)


def _thesis_case(summary: str, seconds: float, script: Script) -> Scenario:
    return Scenario(summary, seconds, THESIS_WIND, script, scored=((1.0, math.inf),))


NAMED_SCENARIOS = {
    "nominal": _thesis_case("Nominal parameters and no friction.", 600, Script()),
    "drift": _thesis_case(
        "The thesis's case: drifting parameters and grid, friction, a 10 % error in the Cp curve.",
        600,
        Script(drift=1.0, cp_factor=0.9, lam_factor=1.1),
    ),
    "dip": _thesis_case("The grid voltage is 15 % low from 2 s to 2.5 s.", 5, Script(dip=0.15)),
}


def drifted(plant: DFIG, script: Script, clock: Clock) -> dict[str, Scalar]:
    """Return the present values of the parameters that the script changes."""
    t = script.age + clock.seconds
    size = script.drift * jnp.minimum(t / _DRIFT_ONSET, 1.0)
    drift = {
        name: getattr(plant, name) * (1 + amplitude * size * sin_turns(t / period + phase))
        for (names, amplitude, period), phase in zip(_DRIFTS, script.phases, strict=False)
        for name in names
    }
    drift["Vs"] *= 1 - script.dip * (clock.reached(2.0) & ~clock.reached(2.5))
    if script.event is not None:
        drift["Vs"] *= 1 - script.event.at(clock)
    shifts = script.phases[len(_DRIFTS) :]
    noise = sum(w.at(clock.seconds, s) for w, s in zip(_FRICTION_NOISE, shifts, strict=True))
    return drift | {
        "c1": plant.c1 * script.cp_factor,
        "c2": plant.c2 * script.lam_factor,
        "c3": plant.c3 * script.lam_factor,
        "cf1": plant.cf1 + 0.01 * script.drift,
        "cf2": plant.cf2 + 1e-4 * script.drift,
        "Ta": plant.Ta + noise * script.drift,
    }
