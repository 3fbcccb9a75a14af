"""Wind given by a formula: steady, or a sum of sines."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array

from windgym.core.errors import number
from windgym.core.numerics import sin_turns
from windgym.core.tree import Scalar, static
from windgym.wind.source import Site, Wind, WindSource


class Steady(WindSource):
    """A constant `speed`, in m/s."""

    speed: float

    def at(self, draw: tuple[()], t: Scalar) -> Wind:
        return Wind(self.speed)

    def at_site(self, site: Site) -> Self:
        return self.replace(speed=number("The wind speed", self.speed, at_least=0))

    def with_mean(self, mean: float) -> Self:
        return self.replace(speed=mean)

    @property
    def mean_speed(self) -> float:
        return self.speed

    def describe(self) -> str:
        return f"steady {self.speed:.4g} m/s"


class Wave(NamedTuple):
    """amplitude sin(2 pi t / period + phase), with the period in s and the phase in rad."""

    amplitude: float
    period: float
    phase: float = 0.0

    def at(self, t: Scalar, shift: Scalar = 0.0) -> Scalar:
        """Return the value at `t` seconds, with the phase advanced by `shift` turns."""
        return self.amplitude * sin_turns(t * (1 / self.period) + (self.phase / math.tau + shift))


class SinesDraw(NamedTuple):
    mean: Scalar
    shifts: tuple[Scalar, ...]


class Sines(WindSource):
    """A mean speed plus sines.

    Attributes:
        mean: m/s. Each episode draws its own, uniformly within `spread` m/s of it.
        waves: added to the speed, in m/s, or as shares of the mean if `relative`.
        veer: summed to the direction, in rad.
        random_phases: whether each episode draws new phases.
    """

    mean: float
    waves: Sequence[Wave]
    veer: Sequence[Wave] = ()
    spread: float = 0.0
    relative: bool = static(default=False)
    random_phases: bool = static(default=False)

    def draw(self, key: Array) -> SinesDraw:
        level, *shifts = jax.random.uniform(
            key, (1 + len(self.waves) + len(self.veer),), jnp.float32
        )
        return SinesDraw(
            self.mean + self.spread * (2 * level - 1),
            tuple(shift * self.random_phases for shift in shifts),
        )

    def at(self, draw: SinesDraw, t: Scalar) -> Wind:
        waves = (*self.waves, *self.veer)
        values = [wave.at(t, shift) for wave, shift in zip(waves, draw.shifts, strict=True)]
        swing = sum(values[: len(self.waves)]) * (draw.mean if self.relative else 1.0)
        return Wind(jnp.maximum(draw.mean + swing, 0.0), sum(values[len(self.waves) :], 0.0))

    def at_site(self, site: Site) -> Self:
        def checked(waves: Sequence[Wave]) -> tuple[Wave, ...]:
            return tuple(
                Wave(
                    number("A wave's amplitude", wave.amplitude),
                    number("A wave's period", wave.period, above=0),
                    number("A wave's phase", wave.phase),
                )
                for wave in (Wave(*values) for values in waves)
            )

        return self.replace(
            mean=number("The mean wind speed", self.mean, at_least=0),
            spread=number("The spread of the mean wind speed", self.spread, at_least=0),
            waves=checked(self.waves),
            veer=checked(self.veer),
        )

    def with_mean(self, mean: float) -> Self:
        return self.replace(mean=mean, spread=0.0)

    @property
    def mean_speed(self) -> float:
        return self.mean

    def describe(self) -> str:
        spread = f" ± {self.spread:.4g}" if self.spread else ""
        phases = " with random phases" if self.random_phases else ""
        waves = f" plus {len(self.waves)} sines{phases}" if self.waves else ""
        return f"{self.mean:.4g}{spread} m/s{waves}"
