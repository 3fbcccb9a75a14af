"""One inner period: sense, actuate, integrate, check the limits."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from windgym.control.law import Command
from windgym.core.numerics import lagged
from windgym.core.tree import Scalar, select
from windgym.physics.plant import Plant, Signals
from windgym.simulation.integrator import integrate
from windgym.simulation.sensors import Anemometer, SensorNoise
from windgym.tasks.clock import Clock
from windgym.tasks.parts import Conditions, Interval
from windgym.tasks.task import Task
from windgym.wind.source import Wind
from windgym.xla.hints import once

T = TypeVar("T")

_DIVERGED = 1e12  # beyond any physical state, yet its square is still finite in float32


class Instant(NamedTuple):
    """All that changes from tick to tick."""

    tick: Array
    x: Any
    u: Any
    command: Command
    conditions: Conditions
    memory: Any
    sensor_errors: Signals
    lagged: Signals
    """What sensors with a lag feel, by the signal that they measure."""
    tripped: Array
    filtered: Signals | None = None
    """In `field`, the sensors of the inner loops, after their filters."""


def as_floats(tree: T, dtype: Any) -> T:
    """Give every leaf that is not a JAX array of integers or flags the working precision."""

    def cast(leaf: Any) -> Any:
        exact = isinstance(leaf, Array) and not jnp.issubdtype(leaf.dtype, jnp.floating)
        return leaf if exact else jnp.asarray(leaf, dtype)

    converted: T = jax.tree.map(cast, tree)
    return converted


# A step asks for these two a dozen times. Under `jit` they are traced only once.
@jax.jit
def _outputs(plant: Plant, x: Any, u: Any, d: Any) -> Signals:
    return {**plant.outputs(x, u, d), "stored_energy": plant.stored_energy(x)}


@jax.jit
def _rates(
    task: Task[Any], plant: Plant, x: Any, u: Any, d: Any, command: Command
) -> tuple[Any, Signals]:
    """Return the state's derivative, and the quantities to average over a tick."""
    delivered = {"delivered_power": plant.power(x, u, d).delivered}
    return plant.rates(x, u, d), delivered | task.integrands(plant, x, u, d, command)


@dataclasses.dataclass(frozen=True)
class World:
    """All that stays the same from tick to tick. `plant` is the true plant before any drift."""

    task: Task[Any]
    plant: Plant
    script: Any
    wind: Callable[[Scalar], Wind]
    noise: SensorNoise | None
    substeps: int
    dtype: Any
    anemometer: Anemometer | None
    beams: Signals

    def clock(self, tick: Array) -> Clock:
        return Clock(tick, self.task.tick_period, self.dtype)

    def first_instant(self, sensor_errors: Signals) -> Instant:
        tick = jnp.zeros((), jnp.int32)
        conditions = self._conditions(tick)
        start = self.task.start(self._drifted(conditions), self.script, conditions)
        x, u, command = as_floats((start.x, start.u, tuple(start.command)), self.dtype)
        anemometer = self._anemometer(conditions, sensor_errors)
        felt = {} if anemometer is None else self._on_the_mast(anemometer, conditions)
        now = Instant(tick, x, u, command, conditions, (), sensor_errors, felt, jnp.asarray(False))
        measured = self._measured(now)
        if self.task.in_field and self.task.inner_filters:
            now = now._replace(filtered={name: measured[name] for name in self.task.inner_filters})
        memory = self.task.start_memory(measured)
        return now._replace(memory=as_floats(memory, self.dtype))

    def signals(self, now: Instant) -> Signals:
        """Return the true signals."""
        return self._with_derived(self._physical(now), now)

    def sensed(self, now: Instant) -> Signals:
        """Return the signals as the sensors give them."""
        return self._with_derived(self._measured(now), now)

    def standstill(self, now: Instant) -> Interval:
        """Return a tick in which nothing moved: the past of an episode's first instant."""
        signals = self.signals(now)
        _, mean = self._field(now, now.u, now.command)(now.x, 0.0)
        return self._interval(signals, signals, mean)

    def advance(
        self, now: Instant, command: Command, sensor_errors: Signals
    ) -> tuple[Instant, Interval, Array]:
        """Return the next instant, the tick that led there, and whether that tick took place.

        After a trip, or where the state would diverge, the plant stays as it was.
        """
        # The inner loop turns the command into the plant's input.
        sensed = self.sensed(now)
        inner = (
            self._with_derived(self._measured(now) | now.filtered, now) if now.filtered else sensed
        )
        memory, u = as_floats(self.task.actuate(now.memory, command, inner), self.dtype)
        u = once(u)

        # The plant moves.
        x, mean = self._integrate(now, u, command)
        x = once(x)
        running = once(~now.tripped & (sum(jnp.abs(value) for value in x) < _DIVERGED))
        x, u = once(select(running, (x, u), (now.x, now.u)))

        # The wind and the references move on, and the sensors and observers follow.
        conditions = self._conditions(now.tick + 1)
        felt, period = now.lagged, self.task.tick_period
        if anemometer := self._anemometer(conditions, sensor_errors):
            ahead = self._on_the_mast(anemometer, conditions)
            felt = {k: lagged(felt[k], value, period, anemometer.lag) for k, value in ahead.items()}
        then = Instant(
            now.tick + 1, x, u, command, conditions, memory, sensor_errors, felt, now.tripped
        )
        measured, lags = self._measured(then), self.task.inner_filters
        filtered = now.filtered and {
            name: lagged(value, measured[name], period, lags[name])
            for name, value in now.filtered.items()
        }
        memory = self.task.estimate(memory, sensed, measured)
        then = then._replace(memory=as_floats(memory, self.dtype), filtered=filtered)

        # The limits are checked on the true signals.
        after = self.signals(then)
        mean = once({name: jnp.where(running, value, 0.0) for name, value in mean.items()})
        then = then._replace(tripped=~running | self.task.tripped(after, self.script))
        return then, self._interval(self.signals(now), after, mean), running

    def _anemometer(self, conditions: Conditions, sensor_errors: Signals) -> Anemometer | None:
        """Outside `field` it feels the rotor's wind, and lags only when there is noise."""
        if self.task.in_field or self.noise is None or "wind" not in sensor_errors:
            return self.anemometer
        return Anemometer(conditions.disturbance.wind, self.noise.anemometer_lag)

    def _on_the_mast(self, anemometer: Anemometer, conditions: Conditions) -> Signals:
        """Return what would be read without the lag. In `field` a `vane` follows any direction."""
        if self.task.in_field and hasattr(conditions.disturbance, "direction"):
            return {"wind": anemometer.wind, "vane": conditions.disturbance.direction}
        return {"wind": anemometer.wind}

    def _conditions(self, tick: Array) -> Conditions:
        clock = self.clock(tick)
        wind = as_floats(self.wind(clock.seconds), self.dtype)
        disturbance, references, drift = self.task.conditions(self.plant, self.script, clock, wind)
        references = {**references, **self.task.scheduled(clock)}
        return once(as_floats(Conditions(disturbance, references, dict(drift)), self.dtype))

    def _drifted(self, conditions: Conditions) -> Plant:
        return self.plant.replace(**conditions.drift)

    def _physical(self, now: Instant) -> Signals:
        plant, d = self._drifted(now.conditions), now.conditions.disturbance
        names = (command.name for command in self.task.commands)
        signals = {
            "t": self.clock(now.tick).seconds,
            **d._asdict(),
            **now.conditions.references,
            **dict(zip(names, now.command, strict=True)),
            **now.u._asdict(),
            **now.x._asdict(),
            **_outputs(plant, now.x, now.u, d),
        }
        return as_floats(signals, self.dtype)

    def _measured(self, now: Instant) -> Signals:
        felt = self._physical(now) | now.lagged | self.beams
        if self.task.in_field and "wind" in felt and not now.lagged:
            felt["wind"] = felt["wind"] * jnp.nan  # no sensor knows it
        return felt | {name: felt[name] + error for name, error in now.sensor_errors.items()}

    def _with_derived(self, signals: Signals, now: Instant) -> Signals:
        return signals | as_floats(self.task.derive(signals, now.memory), self.dtype)

    def _interval(self, before: Signals, after: Signals, mean: Signals) -> Interval:
        tick = Interval(before, after, mean, self.task.tick_period)
        return tick._replace(mean=as_floats(mean | self.task.per_tick(tick), self.dtype))

    def _field(
        self, now: Instant, u: Any, command: Command
    ) -> Callable[[Any, Scalar], tuple[Any, Signals]]:
        plant = self._drifted(now.conditions)

        def field(x: Any, elapsed: Scalar) -> tuple[Any, Signals]:
            d = self.task.disturbance_after(now.conditions.disturbance, elapsed)
            rates, averaged = _rates(self.task, plant, x, u, d, command)
            return as_floats((rates, averaged), self.dtype)

        return field

    def _integrate(self, now: Instant, u: Any, command: Command) -> tuple[Any, Signals]:
        plant, x, elapsed = self._drifted(now.conditions), now.x, 0.0
        mean: Signals = {}
        for share, held in self.task.segments(u):
            span = share * self.task.tick_period
            field = self._field(now, held, command)

            def constrain(x: Any, held: Any = held) -> Any:
                return as_floats(plant.constrain(x, held), self.dtype)

            x, part = integrate(field, constrain, x, elapsed, span, self.substeps)
            mean = {name: mean.get(name, 0.0) + share * value for name, value in part.items()}
            elapsed += span
        return x, mean
