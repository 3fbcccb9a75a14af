"""The comparisons along each axis of a sweep."""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

from windgym.core.statistics import Estimate
from windgym.evaluation.comparison import Comparison
from windgym.evaluation.sweep.axes import WIND_MEAN, Axis, in_words
from windgym.evaluation.sweep.energy import (
    AnnualEnergy,
    Climate,
    PowerCurve,
    check_power_curve,
    has_power_curve,
)


class Series(NamedTuple):
    """An axis, with a comparison at each of its values. These keep no recordings."""

    axis: Axis
    points: tuple[Comparison, ...]

    def estimates(self, policy: str, metric: str) -> list[Estimate]:
        """Return a metric at each value, with its 95 % interval."""
        return [point.policies[policy].estimate(metric) for point in self.points]

    def label(self, policy: str) -> str:
        return self.points[0].policies[policy].label(policy)

    def trips(self, policy: str) -> list[bool]:
        """Return at each value whether any episode tripped."""
        return [point.policies[policy].tripped for point in self.points]


@dataclasses.dataclass(frozen=True, repr=False)
class SweptResults:
    """Policies under one changed condition at a time.

    Attributes:
        as_given: the comparison with nothing changed.
        series: by the name of the axis.
        site: where the annual energy is reckoned, if anywhere.
    """

    as_given: Comparison
    series: Mapping[str, Series]
    site: Climate | None = None

    @property
    def has_power_curve(self) -> bool:
        return has_power_curve(self._speeds, self._metrics)

    def power_curve(self) -> PowerCurve:
        """Return each policy's mean power against the mean wind speed."""
        check_power_curve(self._speeds, self._metrics)
        return PowerCurve.of(self._speeds, self.series[WIND_MEAN].points)

    def annual_energy(self, site: Climate) -> AnnualEnergy:
        """Return each policy's yield at a Weibull site, or at the site of a record."""
        return self.power_curve().annual_energy(site)

    def notes(self) -> dict[tuple[str, str], list[str]]:
        """Return each policy's notes, with where they hold unless that is in the run as given."""
        notes: dict[tuple[str, str], list[str]] = {}
        for name, given in self.as_given.policies.items():
            notes |= {(name, note): [] for note in given.notes}
            for axis, points in self.series.values():
                for value, point in zip(axis.values, points, strict=True):
                    for note in point.policies[name].notes:
                        if note not in given.notes:
                            notes.setdefault((name, note), []).append(
                                f"{axis.name}={in_words(value)}"
                            )
        return notes

    @property
    def _speeds(self) -> tuple[float, ...]:
        return self.series[WIND_MEAN].axis.values if WIND_MEAN in self.series else ()

    @property
    def _metrics(self) -> list[str]:
        return [column.name for column in self.as_given.columns]
