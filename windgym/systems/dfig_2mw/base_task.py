"""What both tasks of the 2 MW turbine share: its speeds, sensors, plant errors and trips."""

import abc
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from windgym.core.tree import Scalar
from windgym.systems.dfig_2mw.plant import DFIG2MW
from windgym.tasks.parts import Channel, Range
from windgym.tasks.task import Task
from windgym.wind.formulas import Sines, Steady

SLIPS = (-0.25, 0.15)
"""The range at an episode's start."""
FIELD_ERRORS = "Errors of up to 20 % in the resistances and 10 % in the inductances."

_SYNCHRONOUS_WIND = DFIG2MW().synchronous_speed / DFIG2MW().best_speed(1.0)
_TRIP_SLIP = 0.35


def wind_for(slip: float) -> Steady:
    """Return the wind in which an episode starts at this slip."""
    return Steady(_SYNCHRONOUS_WIND * (1 - slip))


ANY_SLIP = Sines(
    wind_for(sum(SLIPS) / 2).speed, (), spread=_SYNCHRONOUS_WIND * (SLIPS[1] - SLIPS[0]) / 2
)
"""A steady wind for each episode, which starts it anywhere within `SLIPS`."""


class PlantErrors(NamedTuple):
    """Factors on the true machine's parameters of these names."""

    Rs: Scalar = 1.0
    Rr: Scalar = 1.0
    M: Scalar = 1.0
    Lls: Scalar = 1.0
    Llr: Scalar = 1.0

    @classmethod
    def draw(cls, key: Array) -> "PlantErrors":
        Rs, Rr, M, leakage = jax.random.uniform(key, (4,), jnp.float32, -1, 1)
        return cls(1 + 0.2 * Rs, 1 + 0.2 * Rr, 1 + 0.1 * M, 1 + 0.1 * leakage, 1 + 0.1 * leakage)

    def drift(self, plant: DFIG2MW) -> dict[str, Scalar]:
        """Return the true values, as `Conditions` holds them."""
        return {name: getattr(plant, name) * factor for name, factor in self._asdict().items()}


class DFIG2MWTask(Task[DFIG2MW], abc.ABC):
    """An episode starts in the steady state, at the best speed for its wind."""

    plant_type = DFIG2MW
    # 0.5 % of the rated current, 0.3 % of the grid's voltage, and 0.2 % of the link's.
    noise_levels = {
        **dict.fromkeys(("ids", "iqs", "idr", "iqr"), 12.0),
        **dict.fromkeys(("vds", "vqs"), 1.7),
        "Vdc": 2.0,
        "Om": 0.05,
    }

    @property
    def power_base(self) -> Scalar:
        """One per unit, in W or var."""
        return 1.5 * self.plant.Vs * self.plant.In

    @property
    def torque_base(self) -> Scalar:
        """One per unit, in N m."""
        return self.power_base / self.plant.synchronous_speed

    @property
    def limits(self) -> Sequence[Range]:
        link = self.plant.Vdc0 / DFIG2MW.Vdc0
        return Range("Vdc", "V", 700 * link, 1500 * link), Range(
            "slip", "", -_TRIP_SLIP, _TRIP_SLIP
        )

    @property
    def wind_range(self) -> tuple[float, float]:
        low, high = (speed / self.plant.best_speed(1.0) for speed in self.speed_range)
        return low, high

    @property
    def speed_range(self) -> tuple[Scalar, Scalar]:
        """The speeds at which an episode may start."""
        high, low = (self.plant.synchronous_speed * (1 - slip) for slip in SLIPS)
        return low, high

    @property
    def speed_channel(self) -> Channel:
        synchronous = self.plant.synchronous_speed
        return Channel("Om", "rad/s", "generator speed", 0.2 * synchronous, synchronous)

    def optimal_torque(self, Om: Scalar) -> Scalar:
        """Return the torque that holds the best tip-speed ratio in steady wind."""
        return self.plant.k_opt * Om**2

    def first_speed(self, wind: Scalar) -> Scalar:
        return jnp.clip(self.plant.best_speed(wind), *self.speed_range)
