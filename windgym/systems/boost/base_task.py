"""What both boost tasks share: scales, limits, plant errors, the start, the modulator, metrics."""

import abc
import itertools
from collections.abc import Sequence
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from windgym.control.law import Command
from windgym.core.tree import Scalar
from windgym.physics.bridge import forward
from windgym.physics.plant import Signals, WindSpeed
from windgym.systems.boost.plant import EMPTY, Boost, Drive, Duty, FullState, State
from windgym.systems.boost.scenarios import Script
from windgym.tasks import metrics
from windgym.tasks.clock import Clock
from windgym.tasks.parts import Channel, Conditions, Interval, Range
from windgym.tasks.task import Task
from windgym.wind.source import Wind

THESIS_MACHINE = Boost()
SWITCHING_PERIOD = 50e-6


class BoostTask(Task[Boost], abc.ABC):
    """Limits and scales are those of the thesis's machine, times the ratio of the ratings."""

    plant_type = Boost
    error_sizes: ClassVar[dict[str, float]]
    """The largest relative error of each parameter in a random episode."""
    field_error_sizes: ClassVar[dict[str, float]]
    """Those that `field` adds."""

    @property
    def power_scale(self) -> Scalar:
        return self.plant.P_rated / THESIS_MACHINE.P_rated

    @property
    def speed_scale(self) -> Scalar:
        return self.plant.rated_speed / THESIS_MACHINE.rated_speed

    @property
    def voltage_scale(self) -> Scalar:
        return self.speed_scale * self.plant.generator.ke / THESIS_MACHINE.generator.ke

    @property
    def bus_scale(self) -> Scalar:
        return self.plant.E0 / THESIS_MACHINE.E0

    @property
    def current_scale(self) -> Scalar:
        return self.power_scale / self.voltage_scale

    @property
    def max_current(self) -> Scalar:
        """The largest reference, in A."""
        return 30 * self.current_scale

    @property
    def speed_range(self) -> tuple[Scalar, Scalar]:
        """The speeds at which a law may aim: clear of the trips."""
        return 70 * self.speed_scale, 300 * self.speed_scale

    @property
    def limits(self) -> Sequence[Range]:
        return (
            Range("Om", "rad/s", 40 * self.speed_scale, 400 * self.speed_scale),
            Range("soc", "", EMPTY, 1.0),
        )

    @property
    def wind_range(self) -> tuple[float, float]:
        scale = self.plant.v_rated / THESIS_MACHINE.v_rated
        return 5 * scale, 11 * scale

    @property
    def modulated(self) -> bool:
        """Whether the switch moves within a tick."""
        return self.plant.model == "switched"

    def current_channel(self, name: str, meaning: str) -> Channel:
        return Channel(name, "A", meaning, 10 * self.current_scale, 12 * self.current_scale)

    def input_voltage_channel(self, name: str, meaning: str) -> Channel:
        return Channel(name, "V", meaning, 60 * self.voltage_scale, 200 * self.voltage_scale)

    @property
    def bus_channel(self) -> Channel:
        return Channel("vo", "V", "bus voltage", 30 * self.bus_scale, 460 * self.bus_scale)

    @property
    def drive_metrics(self) -> Sequence[metrics.Metric]:
        """What the shaft and the switch endure, and the power that they give."""
        torque = metrics.torque_variation("Te")
        if self.plant.model != "reduced":
            # Samples a switching period apart would miss the ripple.
            torque = torque._replace(value=lambda tick: tick.mean["torque_slew"])
        rate = _closing_rate if self.plant.model != "coarse" else lambda _: 1 / SWITCHING_PERIOD
        switching = metrics.Metric(
            "switching_frequency", "Hz", "closings of the switch per second", rate
        )
        return torque, switching, metrics.shaft_load("Te"), metrics.POWER

    def optimal_torque(self, Om: Scalar) -> Scalar:
        """Return the torque that holds the best tip-speed ratio in steady wind."""
        return (self.plant.k_opt * Om - self.plant.F) * Om

    def current_for(self, torque: Scalar) -> Scalar:
        """Return the reference, within its limits, that gives this torque."""
        return jnp.minimum(self.plant.generator.current_for(forward(torque)), self.max_current)

    def optimal_current(self, Om: Scalar) -> Scalar:
        return self.current_for(self.optimal_torque(Om))

    def speed_reference(self, wind: Scalar) -> Scalar:
        return jnp.clip(self.plant.best_speed(wind), *self.speed_range)

    @property
    def _drawn_sizes(self) -> dict[str, float]:
        return self.error_sizes | (self.field_error_sizes if self.in_field else {})

    def draw_errors(self, key: Array) -> dict[str, Scalar]:
        levels = jax.random.uniform(key, (len(self._drawn_sizes),), jnp.float32, -1.0, 1.0)
        pairs = zip(self._drawn_sizes.items(), levels, strict=True)
        return {name: 1 + size * level for (name, size), level in pairs}

    def max_step(self, plant: Boost) -> float:
        corners = itertools.product(*((1 - size, 1 + size) for size in self._drawn_sizes.values()))
        factors = (dict(zip(self._drawn_sizes, corner, strict=True)) for corner in corners)
        return min(plant.replace(**_mistaken(plant, errors)).max_step() for errors in factors)

    def conditions(self, plant: Boost, script: Script, clock: Clock, wind: Wind) -> Conditions:
        drift = _mistaken(plant, script.errors or {})
        if script.load_step is not None:
            drift["RL"] = plant.RL / (1 + script.load_step.at(clock))
        return Conditions(WindSpeed(wind.speed), drift=drift)

    def operating_point(
        self, plant: Boost, script: Script, conditions: Conditions
    ) -> tuple[Scalar, Scalar]:
        """Return the speed and the current with which an episode begins."""
        wind = conditions.disturbance.wind
        Om = script.speed_factor * self.speed_reference(wind)
        if script.current is None:
            return Om, self.optimal_current(Om)
        current = script.current * self.current_scale
        if script.running_free:
            Om = plant.running_speed(current, wind)
        return jnp.clip(Om, self.speed_range[0], 395 * self.speed_scale), current

    def segments(self, u: Drive) -> Sequence[tuple[Scalar, Drive]]:
        if not self.modulated:
            return ((1.0, u),)
        (duty,) = u
        return ((1 - duty) / 2, Duty(0.0)), (duty, Duty(1.0)), ((1 - duty) / 2, Duty(0.0))

    def integrands(
        self, plant: Boost, x: State, u: Drive, d: WindSpeed, command: Command
    ) -> Signals:
        rates = plant.rates(x, u, d)
        if not isinstance(x, FullState) or not isinstance(rates, FullState):
            return {}
        ke, kx = plant.generator
        return {"torque_slew": jnp.abs((ke - 2 * kx * x.ig) * rates.ig)}


def _mistaken(plant: Boost, errors: dict[str, Scalar]) -> dict[str, Scalar]:
    return {name: getattr(plant, name) * factor for name, factor in errors.items()}


def _closing_rate(tick: Interval) -> Scalar:
    """A modulated period closes the switch once; so does a whole one, unless it was closed."""
    if "U" not in tick.after:
        return None
    stayed_closed = (tick.before["U"] >= 1) & (tick.after["U"] >= 1)
    return jnp.where((tick.after["U"] > 0) & ~stayed_closed, 1 / tick.seconds, 0.0)
