"""The scenarios that both PMSG tasks have in common. The manual imports `dip` from here."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from windgym.core.tree import Scalar
from windgym.systems.pmsg.dips import FAULTS, Dip
from windgym.tasks.events import Event
from windgym.tasks.parts import Scenario
from windgym.wind.formulas import Sines, Wave
from windgym.wind.schedules import Steps

WIND_A = Sines(9.0, (Wave(1, 30), Wave(0.5, 12, 1), Wave(0.25, 4, 2), Wave(0.1, 1.5, 3)))

_FAULTED = 0.383  # h that leaves phases a and b at 60 % of their voltage
_DIP_VOLTAGE = 0.6  # the thesis's fault takes 40 % too


class Script(NamedTuple):
    """One episode's events."""

    request: Scalar = 0.0
    """The reactive power asked for from `request_time` seconds on, as a share of Pn."""
    request_time: Scalar = 0.0
    h: Scalar = 1.0
    """The share of the voltage between phases a and b that is left for 1 s from `fault_time`."""
    fault_time: Scalar = 0.0
    Lg_factor: Scalar = 1.0
    Rg_factor: Scalar = 1.0
    speed_loop: Scalar = 1.0
    """What sets the power in `WindPMSG-v0`: 1 for the thesis's speed loop, 0 for optimal torque.
    In `field`, where that id has no anemometer, it is always the optimal torque."""
    factors: Mapping[str, Scalar] | None = None
    """On further parameters, in `field`."""
    event: Event | None = None
    """A fault of the grid in `field`."""
    unbalanced: Scalar = None
    """1 if that event's size is the negative sequence, and 0 if all three phases dip by it."""
    phase_c: Scalar = None
    """The share of phase c's voltage that is left while `h` holds, if the fault changes it."""


def _wind_step(summary: str, speed: float, script: Script, model: str | None = None) -> Scenario:
    return Scenario(summary, 20.0, Steps((0.0, 2.0), (11.0, speed)), script, model=model)


def _sines(summary: str, mean: float, script: Script) -> Scenario:
    return Scenario(summary, 80.0, WIND_A.with_mean(mean), script, scored=((20.0, math.inf),))


def _at_rated_wind(summary: str, fault: Script) -> Scenario:
    return _wind_step(summary, 11.0, fault._replace(fault_time=4.0))._replace(seconds=7.0)


def dip(kind: str, voltage: float = _DIP_VOLTAGE) -> Scenario:
    """Return the scenario `fault` with a dip of type A, B, C or D to a share `voltage`."""
    left = Dip.of_type(kind, voltage)
    summary = f"As `fault`, with a type {kind} dip to {100 * voltage:g} %: a fault {FAULTS[kind]}."
    return _at_rated_wind(summary, Script(h=left.line_ab, phase_c=left.phase_c))


_LATE_FAULT = Script(h=_FAULTED, fault_time=13.0)
NAMED_SCENARIOS = {
    "wind_down": _wind_step("The wind steps from 11 to 8 m/s at 2 s.", 8.0, Script()),
    "wind_up": _wind_step("The wind steps from 11 to 14 m/s at 2 s.", 14.0, Script()),
    "fault": _at_rated_wind(
        "Rated wind, and a fault between two phases from 4 s to 5 s.", Script(h=_FAULTED)
    ),
    **{f"dip_{kind.lower()}": dip(kind) for kind in FAULTS},
    "farm": _wind_step("Five turbines in `wind_down`, a fault at 13 s.", 8.0, _LATE_FAULT, "farm"),
    "farm_up": _wind_step("Five turbines in `wind_up`, a fault at 13 s.", 14, _LATE_FAULT, "farm"),
    "wind_a": _sines("Four sines around 9 m/s, all below rated wind.", 9.0, Script(speed_loop=0.0)),
    "wind_b": _sines("The same sines around 12 m/s, mostly above rated wind.", 12.0, Script()),
}
