"""What both PMSG tasks share: the speed reference, the torque loop, plant errors and limits."""

import abc
from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import Array

from windgym.core.tree import Scalar
from windgym.systems.pmsg.common import Script
from windgym.systems.pmsg.plant import PMSG, Modulation, WindAndGrid
from windgym.tasks import metrics
from windgym.tasks.clock import Clock
from windgym.tasks.events import Event
from windgym.tasks.parts import Channel, Conditions, Range
from windgym.tasks.task import Task
from windgym.wind.source import Wind

FIELD_STREAM = 2**20  # apart from those that `split` gives
_FAULT_SECONDS = 1.0
_LG_ERRORS, _RG_ERRORS = (0.8, 1.2), (0.5, 1.5)
# The largest further errors in `field`. One of 3 % in Vn is one of 9 % in the rotor's power.
_FIELD_ERRORS = {"C": 0.2, "Jt": 0.1, "flux": 0.05, "Vn": 0.03}
FIELD_ERRORS = "errors up to 20 % in Lg, 50 % in Rg, " + ", ".join(
    f"{100 * share:g} % in {name}" for name, share in _FIELD_ERRORS.items()
)


def modulation_variation(name: str) -> metrics.Metric:
    """The path that the modulation travels per second."""
    meaning = "total variation of the modulation"
    return metrics.variation(name, "1/s", meaning, *Modulation._fields, vector=True)


class PMSGTask(Task[PMSG], abc.ABC):
    """Limits and scales are those of the thesis's machine, times the ratio of the ratings."""

    plant_type = PMSG
    trip_reward = -10.0
    noise_levels = {
        **{"id": 0.2, "iq": 0.2, "vgd": 1.0, "vgq": 1.0, "vdc": 1.0},
        **{"Te": 5.0, "wr": 0.005, "wt": 0.005, "wind": 0.2},
    }

    @property
    def limits(self) -> Sequence[Range]:
        plant, scales = self.plant, self.plant.scales
        rotors = [name for name in plant.state_type._fields if name.startswith("wt")]
        return (
            Range("i", "A", high=3 * plant.In),
            Range("vdc", "V", 450 * scales.grid_voltage, 1400 * scales.link_voltage),
            *(Range(name, "rad/s", 0.5 * plant.Wn, 1.35 * plant.Wn) for name in rotors),
        )

    @property
    def wind_range(self) -> tuple[float, float]:
        return 6 / 11 * self.plant.Vn, 14 / 11 * self.plant.Vn

    @property
    def speed_range(self) -> tuple[Scalar, Scalar]:
        """The speeds at which a law may aim. Any slower, the link falls short of the grid."""
        return 0.66 * self.plant.Wn, self.plant.Wn

    @property
    def speed_channel(self) -> Channel:
        return Channel("wr", "rad/s", "generator speed", 0.15 * self.plant.Wn, 0.85 * self.plant.Wn)

    @property
    def link_channel(self) -> Channel:
        volts = self.plant.scales.link_voltage
        return Channel("vdc", "V", "link voltage", 200 * volts, 850 * volts)

    def speed_reference(self, wind: Scalar) -> Scalar:
        """Return the speed of the best Cp, or above rated wind that of rated power [3.53, 3.54]."""
        ratio = wind / self.plant.Vn
        stalled = 0.2704 * jnp.exp(-10.35 * jnp.log(jnp.maximum(ratio, 1.0))) + 0.7296
        return jnp.maximum(self.plant.Wn * jnp.minimum(ratio, stalled), self.speed_range[0])

    def optimal_torque(self, speed: Scalar) -> Scalar:
        """Return the torque that holds the best tip-speed ratio in steady wind."""
        return self.plant.k_opt * speed**2

    def max_torque(self, speed: Scalar) -> Scalar:
        """Return twice the rated torque, or less where more would drain the link too far."""
        return 2 * self.plant.Tn * jnp.clip((speed / self.plant.Wn - 0.6) / 0.1, 0.0, 1.0)

    def power_for(self, torque: Scalar, speed: Scalar) -> Scalar:
        """Return the power to export so that the generator brakes with `torque`, if it may."""
        allowed = jnp.minimum(torque, self.max_torque(speed))
        return 1.5 * self.plant.Vg * self.plant.steady_current(speed, allowed)

    def draw(self, key: Array) -> Script:
        Lg, Rg = (
            jax.random.uniform(part, (), jnp.float32, *errors)
            for part, errors in zip(jax.random.split(key), (_LG_ERRORS, _RG_ERRORS), strict=True)
        )
        script = Script(Lg_factor=Lg, Rg_factor=Rg, speed_loop=0.0)
        if not self.in_field:
            return script
        shares = jax.random.uniform(
            jax.random.fold_in(key, FIELD_STREAM), (len(_FIELD_ERRORS),), jnp.float32, -1.0, 1.0
        )
        errors = zip(_FIELD_ERRORS.items(), shares, strict=True)
        return script._replace(factors={name: 1 + most * share for (name, most), share in errors})

    def event(self, script: Script) -> Event | None:
        return script.event

    def max_step(self, plant: PMSG) -> float:
        if self.in_field:
            plant = plant.replace(C=plant.C * (1 - _FIELD_ERRORS["C"]))
        return plant.replace(
            Lg=plant.Lg * min(_LG_ERRORS), Rg=plant.Rg * max(_RG_ERRORS)
        ).max_step()

    def conditions(self, plant: PMSG, script: Script, clock: Clock, wind: Wind) -> Conditions:
        begin = script.fault_time
        faulted = clock.reached(begin) & ~clock.reached(begin + _FAULT_SECONDS)
        asked = clock.reached(script.request_time)
        h = jnp.where(faulted, script.h, 1.0)
        factors = {"Lg": script.Lg_factor, "Rg": script.Rg_factor, **(script.factors or {})}
        if script.phase_c is not None:  # the plant's Vg is phase c's, and its h relative to that
            factors["Vg"] = jnp.where(faulted, script.phase_c, 1.0)
            h /= factors["Vg"]
        if script.event is not None:
            size = script.event.at(clock)
            h -= 2 * size * script.unbalanced
            factors["Vg"] = 1 - size * (1 - script.unbalanced)
        return Conditions(
            WindAndGrid(wind.speed, h=h, tg=clock.since(begin)),
            {"Q_ref": jnp.where(asked, script.request * self.plant.Pn, 0.0)},
            {name: getattr(plant, name) * factor for name, factor in factors.items()},
        )

    def disturbance_after(self, d: WindAndGrid, elapsed: Scalar) -> WindAndGrid:
        return d._replace(tg=d.tg + elapsed)

    def trim(self, plant: PMSG, conditions: Conditions) -> tuple[Scalar, Modulation]:
        """Return the true plant's steady state at the speed that the wind calls for."""
        wind = conditions.disturbance.wind
        return plant.trim(self.speed_reference(wind), wind)
