"""From a sweep over wind speed to a power curve, and on to the energy of a year."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from windgym.core.statistics import Estimate, mean_of
from windgym.evaluation.columns import TRIP_RATE
from windgym.evaluation.comparison import Comparison
from windgym.evaluation.policy_result import PolicyResult
from windgym.tasks.metrics import POWER
from windgym.wind.climate import HOURS_PER_YEAR, Weibull, annual_energy
from windgym.wind.record import WindRecord

Climate: TypeAlias = Weibull | WindRecord
"""The wind speeds of a site."""


@dataclasses.dataclass(frozen=True)
class AnnualEnergy:
    """What each policy yields in a year.

    Attributes:
        site: in words.
        speed_range: the swept mean wind speeds, in m/s. Outside them the power counts as zero.
        share_in_range: of the site's time.
        policies: the energy in Wh, with its 95 % interval over the episodes.
    """

    site: str
    speed_range: tuple[float, float]
    share_in_range: float
    policies: Mapping[str, Estimate]

    @property
    def rule(self) -> str:
        """How the curve is read between and beyond the swept speeds."""
        low, high = self.speed_range
        return (
            f"Power is linear between the swept speeds and zero outside {low:g} to {high:g} m/s; "
            f"the site's wind is in that range {100 * self.share_in_range:.0f} % of the time."
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "site": self.site,
            "unit": "Wh",
            "rule": self.rule,
            "share_in_range": self.share_in_range,
            "policies": {name: energy._asdict() for name, energy in self.policies.items()},
        }


@dataclasses.dataclass(frozen=True)
class PowerCurve:
    """Mean power against mean wind speed. An episode that trips counts as delivering nothing.

    Attributes:
        speeds: m/s.
        powers: for each policy, W by speed (rows) and episode (columns).
    """

    speeds: tuple[float, ...]
    powers: Mapping[str, NDArray[np.float64]]

    @classmethod
    def of(cls, speeds: tuple[float, ...], points: Sequence[Comparison]) -> Self:
        """Collect the curve from one comparison per speed."""
        powers = {
            name: np.stack([_credited_power(point.policies[name]) for point in points])
            for name in points[0].policies
        }
        return cls(speeds, powers)

    def estimates(self, policy: str) -> list[Estimate]:
        """Return the policy's power at each speed, in W, with its 95 % interval."""
        return [mean_of(episodes) for episodes in self.powers[policy]]

    def annual_energy(self, site: Climate) -> AnnualEnergy:
        """Return the yield at a Weibull site, or at the site of a record."""
        check_climate(site)

        def energy(powers: NDArray[np.float64]) -> float:
            return annual_energy(self.speeds, powers, site)

        # An episode has the same seed at every speed, so whole curves are the independent samples.
        return AnnualEnergy(
            site=described(site),
            speed_range=(self.speeds[0], self.speeds[-1]),
            share_in_range=energy(np.ones(len(self.speeds))) / HOURS_PER_YEAR,
            policies={
                name: mean_of(np.apply_along_axis(energy, 0, powers))
                for name, powers in self.powers.items()
            },
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "speeds": list(self.speeds),
            "unit": POWER.unit,
            "policies": {
                name: [power._asdict() for power in self.estimates(name)] for name in self.powers
            },
        }


def in_mwh(energy: Estimate) -> Estimate:
    return Estimate(*(None if wh is None else wh / 1e6 for wh in energy))


def has_power_curve(speeds: Sequence[float], metrics: Collection[str]) -> bool:
    return len(speeds) > 1 and POWER.name in metrics


def check_power_curve(speeds: Sequence[float], metrics: Collection[str]) -> None:
    if not has_power_curve(speeds, metrics):
        raise ValueError(
            "A power curve and the annual energy need a sweep over two or more values of "
            f"wind_mean, on an environment with wind and the metric {POWER.name}."
        )


def check_climate(site: object) -> None:
    if not isinstance(site, Climate):
        raise ValueError(
            f"site must be a windgym.wind.Weibull or a record from windgym.wind.read, not {site!r}."
        )


def _credited_power(result: PolicyResult) -> NDArray[np.float64]:
    """Forfeit what an episode delivered before a trip, but not what it drew."""
    power = np.nan_to_num(result.values[POWER.name])
    return np.where(result.values[TRIP_RATE.name] > 0, np.minimum(power, 0.0), power)


def described(site: Climate) -> str:
    if isinstance(site, Weibull):
        return f"a Weibull site with a mean of {site.mean:.3g} m/s and shape {site.shape:.3g}"
    return f"the site of {site.origin}, mean {site.speed.mean():.3g} m/s"
