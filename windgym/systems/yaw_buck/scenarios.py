"""The yawing turbine's episodes: how they start, their steps and their winds."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax.numpy as jnp

from windgym.core.tree import Scalar
from windgym.tasks.clock import Clock
from windgym.tasks.events import Event
from windgym.tasks.parts import Scenario
from windgym.wind.formulas import Sines, Wave


class Step(NamedTuple):
    """From `time` seconds on, a quantity is `factor` times its parameter."""

    time: Scalar = 0.0
    factor: Scalar = 1.0


class Script(NamedTuple):
    """One episode's start and events."""

    regulated: Scalar = 0.0
    """1 to start with the output at V_ref, if the wind can hold it there."""
    duty: Scalar = 0.6
    """The duty whose steady state is the start otherwise."""
    furl: Scalar = 1.0
    """The first misalignment, as a share of the one that the default yaw law asks for."""
    voltages: tuple[Step, ...] = (Step(), Step())
    loads: tuple[Step, ...] = (Step(), Step())
    errors: Mapping[str, Scalar] | None = None
    """In `field`, a factor on some parameters of the true plant."""
    event: Event | None = None
    """In `field`, the share by which the load's resistance rises for a while."""


def swinging_wind(mean: float) -> Sines:
    """Return a wind that swings by up to 21 % in speed and 0.45 rad in direction."""
    waves = (Wave(0.12, 20), Wave(0.06, 7.3), Wave(0.03, 2.3))
    return Sines(mean, waves, veer=(Wave(0.35, 30), Wave(0.1, 6.7)), relative=True)


CAPTURE_SCENARIOS = {
    "s6": Scenario("Swinging wind around 9 m/s, below rated.", 60, swinging_wind(9), Script()),
    "s7": Scenario("Swinging wind around 17 m/s, above rated.", 60, swinging_wind(17), Script()),
}


def on_model(model: str, scenarios: Mapping[str, Scenario]) -> dict[str, Scenario]:
    """Return the scenarios on this model, unless the user names another."""
    return {name: scenario._replace(model=model) for name, scenario in scenarios.items()}


def stepped_factor(steps: Sequence[Step], clock: Clock) -> Scalar:
    factor: Scalar = 1.0
    for step in steps:
        factor = jnp.where(clock.reached(step.time), step.factor, factor)
    return factor
