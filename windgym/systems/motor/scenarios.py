"""The motor's episodes: speed references, loads and plant errors, on the thesis's machine."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from windgym.core.numerics import sin_turns
from windgym.core.tree import Scalar
from windgym.systems.motor.plant import THESIS_MOTOR
from windgym.tasks.clock import Clock
from windgym.tasks.events import Event
from windgym.tasks.parts import Scenario

RAMP_SLOPE = 200.0  # rad/s^2
_SPEEDS = (80.0, 140.0)  # rad/s
_LOADS = (0.25, 1.0)  # N m; never zero, so that coasting does not hold the speed
_SWING_FREQUENCY = 2.5 / math.tau  # Hz
_STARTED, _SETTLING = 0.6, 0.4  # s left unscored after the start and after a change of speed
# In `field`, as factors. The nominal resistances are those of a cold motor, as in `random`.
_FIELD_ERRORS = {
    "rotor": (1.0, 1.4),
    "stator": (1.0, 1.2),
    "inductances": (0.9, 1.15),
    "inertia": (0.8, 1.3),
    "capacitance": (0.9, 1.1),
}
_OVERLOADS = (0.5, 1.0)  # N m


class Change(NamedTuple):
    """A rise by `size` that begins at `time` and takes `seconds`."""

    time: Scalar = 0.0
    size: Scalar = 0.0
    seconds: Scalar = 0.0

    def value(self, clock: Clock) -> Scalar:
        share = jnp.clip(clock.since(self.time) / jnp.maximum(self.seconds, clock.period), 0, 1)
        return self.size * jnp.where(self.seconds > 0, share, clock.reached(self.time))

    def slope(self, clock: Clock) -> Scalar:
        """Return the rate of a ramp; that of a step counts as zero."""
        under_way = clock.reached(self.time) & ~clock.reached(self.time + self.seconds)
        return jnp.where(under_way, self.size / jnp.maximum(self.seconds, clock.period), 0.0)


NO_CHANGE = Change()


class Script(NamedTuple):
    """One episode's events, in rad/s, N m and s."""

    speed: Scalar = 100.0
    speed_changes: tuple[Change, ...] = (NO_CHANGE,) * 2
    load: Scalar = 0.5
    load_changes: tuple[Change, ...] = (NO_CHANGE,) * 3
    load_swing: Scalar = 0.0
    """The amplitude of a sine of 2.5 rad/s in the load."""
    heating: Change = NO_CHANGE
    """The relative rise of Rr."""
    inductance_factor: Scalar = 1.0
    """On La, Lb, Lr and Lm together: on Lm alone it would leave no leakage."""
    from_rest: Scalar = 1.0
    """1 to start from rest, which no controller does within the limits; 0 to start running."""
    flux_angle: Scalar = 0.0
    """In turns, at a running start."""
    factors: dict[str, Scalar] | None = None
    """On further parameters, by name."""
    overload: Event | None = None
    """A load that comes and goes on top of the rest."""

    def load_torque(self, clock: Clock) -> Scalar:
        swing = self.load_swing * sin_turns(_SWING_FREQUENCY * clock.seconds)
        load = self.load + swing + sum(change.value(clock) for change in self.load_changes)
        return load if self.overload is None else load + self.overload.at(clock)


def draw_script(key: Array, seconds: float) -> Script:
    """Return a random episode whose events fall within `seconds`."""
    shares = iter(jax.random.uniform(key, (9,), jnp.float32))

    def uniform(low: float, high: float) -> Scalar:
        return low + (high - low) * next(shares)

    speed, load = uniform(*_SPEEDS), uniform(*_LOADS)
    rise = jnp.clip(speed + uniform(-20, 20), *_SPEEDS) - speed
    ramp = Change(seconds * uniform(0.1, 0.4), rise, jnp.abs(rise) / RAMP_SLOPE)
    load_step = Change(seconds * uniform(0.2, 0.8), uniform(*_LOADS) - load)
    return Script(
        speed=speed,
        speed_changes=(ramp,),
        load=load,
        load_changes=(load_step,),
        heating=Change(size=uniform(0, 0.3)),
        inductance_factor=uniform(1, 1.15),
        from_rest=0.0,
        flux_angle=uniform(0, 1),
    )


def random_scenario(seconds: float) -> Scenario:
    """Return the default scenario. It has the passive model, with no phantom power to live on."""
    summary = (
        "A running start at 80 to 140 rad/s, one ramp of speed, one step of load, Rr up to 30 % "
        "and the inductances up to 15 % high."
    )
    return Scenario(summary, seconds, wind=None, model="short")


def draw_field_script(key: Array, seconds: float, *, overloads: bool) -> Script:
    """Return a random episode with wider plant errors and, if asked, the chance of an overload.

    It keeps the step of load that every random episode has, so that none is easier than those.
    """
    key, error_key, event_key = jax.random.split(key, 3)
    low, high = jnp.array([*_FIELD_ERRORS.values()], jnp.float32).T
    drawn = jax.random.uniform(error_key, low.shape, jnp.float32, low, high)
    rotor, stator, inductances, inertia, capacitance = drawn
    return draw_script(key, seconds)._replace(
        heating=Change(size=rotor - 1),
        inductance_factor=inductances,
        factors={"Ra": stator, "Rb": stator, "J": inertia, "C": capacitance},
        overload=Event.draw(event_key, _OVERLOADS, seconds) if overloads else None,
    )


def field_scenario(seconds: float, *, overloads: bool) -> Scenario:
    """Return the scenario whose episodes `draw_field_script` draws."""
    summary = (
        "The start, ramp and step of load of `random`. Rr is {} to {} times nominal, Ra and Rb "
        "{} to {}, the inductances {} to {}, J {} to {} and C {} to {}."
    ).format(*(f"{end:g}" for ends in _FIELD_ERRORS.values() for end in ends))
    if overloads:
        summary += (
            " The event, in a fifth of the episodes, is a further load of {:g} to {:g} times rated "
            "torque for 10 to 30 % of the episode."
        ).format(*_OVERLOADS)
    return Scenario(summary, seconds, wind=None, model="short", field=True)


def _thesis_case(summary: str, seconds: float, script: Script) -> Scenario:
    changes = [change.time for change in script.speed_changes if change.size]
    begins = [_STARTED, *(time + _SETTLING for time in changes)]
    scored = tuple(zip(begins, [*changes, math.inf], strict=True))
    return Scenario(summary, seconds, None, script, scored, model="thesis")


_HOT_ROTOR = Change(2.0, 0.3)
_TWO_STEPS = Script(
    speed_changes=(Change(1.0, 40.0), NO_CHANGE),
    load_changes=(Change(1.5, 0.5), NO_CHANGE, NO_CHANGE),
)

MAINS_SCENARIO = Scenario(
    "Table 2.1, for `open-loop:thesis`: from rest without load, then rated load from 2.5 s.",
    4.0,
    None,
    Script(
        speed=THESIS_MOTOR.synchronous_speed,
        load=0.0,
        load_changes=(Change(2.5, 1.0), NO_CHANGE, NO_CHANGE),
    ),
    scored=((3.5, math.inf),),
    model="thesis",
)
CONTROL_SCENARIOS = {
    "s4": _thesis_case(
        "Section 4.4: from rest to 100 rad/s, 140 from 1 s; the load doubles at 1.5 s.",
        2.0,
        _TWO_STEPS,
    ),
    "s5": _thesis_case(
        "Section 5.4: as `s4`, and Rr is 30 % high from 2 s.",
        3.0,
        _TWO_STEPS._replace(heating=_HOT_ROTOR),
    ),
    "s6": _thesis_case(
        "Section 6.6: from rest to 100 rad/s, ramps to 120 and back, a swinging load; Rr as `s5`.",
        5.0,
        Script(
            speed_changes=(Change(1.0, 20.0, 0.1), Change(4.0, -20.0, 0.1)),
            load_swing=0.1,
            heating=_HOT_ROTOR,
        ),
    ),
    "s7": _thesis_case(
        "Section 7.6: from rest to 100, 120 and 140 rad/s, three steps of load, inductances 15 % "
        "high; Rr as `s5`.",
        5.0,
        Script(
            speed_changes=(Change(1.0, 20.0), Change(3.0, 20.0)),
            load_changes=(Change(1.0, 0.3), Change(3.0, 0.2), Change(4.0, -0.5)),
            heating=_HOT_ROTOR,
            inductance_factor=1.15,
        ),
    ),
}
