"""What both DFIG tasks share: the grid's requests, the start and the limits."""

import abc
from collections.abc import Sequence
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from windgym.core.tree import Scalar
from windgym.physics.doubly_fed import RotorVoltage
from windgym.physics.plant import WindSpeed
from windgym.systems.dfig.plant import DFIG
from windgym.systems.dfig.scenarios import Script, drifted
from windgym.tasks.clock import Clock
from windgym.tasks.parts import Channel, Conditions, Range
from windgym.tasks.references import Reference
from windgym.tasks.task import Task
from windgym.wind.source import Wind

THESIS_MACHINE = DFIG()

_SEGMENT = 10.0  # s between changes of the reactive request
_RAMP = 0.5  # s that a change takes


class DFIGTask(Task[DFIG], abc.ABC):
    """Limits and scales are those of the thesis's machine, times the ratio of the ratings."""

    plant_type = DFIG
    noise_levels = {"Te": 0.2, "Qs": 40.0, "idr": 0.05, "iqr": 0.05, "Om": 0.005, "wind": 0.2}
    field_start_speed: ClassVar[float]
    """In `field`, the highest speed at an episode's start, in rad/s on the thesis's machine."""

    @property
    def power_scale(self) -> Scalar:
        return self.plant.Pn / THESIS_MACHINE.Pn

    @property
    def voltage_scale(self) -> Scalar:
        return self.plant.Vs / THESIS_MACHINE.Vs

    @property
    def speed_scale(self) -> Scalar:
        return self.plant.synchronous_speed / THESIS_MACHINE.synchronous_speed

    @property
    def current_scale(self) -> Scalar:
        return self.power_scale / self.voltage_scale

    @property
    def torque_scale(self) -> Scalar:
        return self.power_scale / self.speed_scale

    @property
    def voltage_limit(self) -> RotorVoltage:
        return RotorVoltage(100 * self.voltage_scale, 250 * self.voltage_scale)

    @property
    def speed_range(self) -> tuple[Scalar, Scalar]:
        """The speeds at which an episode may start: clear of the trips."""
        return 110 * self.speed_scale, 270 * self.speed_scale

    @property
    def limits(self) -> Sequence[Range]:
        return (
            Range("ir", "A", high=200 * self.current_scale),
            Range("Om", "rad/s", 100 * self.speed_scale, 280 * self.speed_scale),
        )

    @property
    def tracked(self) -> Sequence[Reference]:
        most = self.plant.Pn
        return (Reference("Q_ref", "var", "Qs", "reactive", -most, most, self.power_scale, "dQ"),)

    @property
    def wind_range(self) -> tuple[float, float]:
        scale = self.speed_scale * THESIS_MACHINE.best_speed(1.0) / self.plant.best_speed(1.0)
        return 5 * scale, 10 * scale

    @property
    def speed_channel(self) -> Channel:
        synchronous = self.plant.synchronous_speed
        return Channel("Om", "rad/s", "generator speed", 60 * self.speed_scale, synchronous)

    @property
    def request_channel(self) -> Channel:
        return Channel("Q_ref", "var", "reactive request", 1e4 * self.power_scale)

    def optimal_torque(self, Om: Scalar) -> Scalar:
        """Return the torque that holds the best tip-speed ratio in steady wind [7.11]."""
        return self.plant.k_opt * Om**2

    def draw(self, key: Array) -> Script:
        requests, phases = len(Script().requests), len(Script().phases)
        age, change, cp, lam, *rest = jax.random.uniform(key, (4 + requests + phases,), jnp.float32)
        return Script(
            age=600 * age,
            first_change=0.2 + change,
            requests=tuple(1e4 * (2 * level - 1) for level in rest[:requests]),
            drift=1.0,
            phases=tuple(rest[requests:]),
            cp_factor=0.9 + 0.2 * cp,
            lam_factor=0.9 + 0.2 * lam,
        )

    def conditions(self, plant: DFIG, script: Script, clock: Clock, wind: Wind) -> Conditions:
        Q_ref, dQ = self._reactive_request(script, clock.sampled_every(self.ticks))
        references = {"Q_ref": Q_ref, "dQ": dQ}
        return Conditions(WindSpeed(wind.speed), references, drifted(plant, script, clock))

    def _reactive_request(self, script: Script, clock: Clock) -> tuple[Scalar, Scalar]:
        """Return the request and its mean slope over the coming control period."""
        segment = jnp.floor((clock.seconds - script.first_change + clock.period / 2) / _SEGMENT)
        elapsed = clock.since(script.first_change + _SEGMENT * segment)
        count = len(script.requests)
        slot = segment - count * jnp.floor((segment + 0.5) / count)
        old, new = (
            self.power_scale
            * sum(jnp.where(slot == i, script.requests[i - back], 0.0) for i in range(count))
            for back in (1, 0)
        )
        done, done_next = (jnp.clip((elapsed + t) / _RAMP, 0, 1) for t in (0, self.control_period))
        return old + (new - old) * done, (new - old) * (done_next - done) / self.control_period

    def trim(self, plant: DFIG, conditions: Conditions) -> tuple[Scalar, RotorVoltage]:
        """Return the true plant's steady state on its references, at the nominal best speed."""
        Om = jnp.clip(self.plant.best_speed(conditions.disturbance.wind), *self.speed_range)
        if self.in_field:
            Om = jnp.minimum(Om, self.field_start_speed * self.speed_scale)
        asked = conditions.references
        return plant.trim(Om, asked.get("T_ref", self.optimal_torque(Om)), asked["Q_ref"])
