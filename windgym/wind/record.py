"""A wind series as it was read: plain NumPy, in SI units."""

import dataclasses
import functools
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

LONGEST_BRIDGE = 3.0
"""s. Missing samples are interpolated over intervals up to this long."""
STATISTICS_STEP = 60.0
"""s. Measurements this far apart or more are means over a period, not samples."""
DEFAULT_INTENSITY = 0.12
"""The turbulence intensity where none is given or recorded."""


class Gap(NamedTuple):
    """Time without data: `seconds` from the valid row at `start` to the next one."""

    start: float
    seconds: float


def tents(lines: Floats, places: Floats | float) -> Floats:
    """Return the weight of each grid line in a linear interpolation at each place."""
    return np.array([np.interp(places, lines, unit) for unit in np.eye(len(lines))])


class Grid(NamedTuple):
    """The horizontal wind of a full field, in the whole numbers in which it was stored.

    Attributes:
        counts: u and v at each instant and point: the lowest line first, and each from the right.
        slopes, offsets: for u and v. A count is the offset plus the slope times the speed.
        left: the lines' distances from the hub in m, rising, as seen from upwind.
        heights, hub_height: those of the lines and of the hub, in m above the ground.
        lead: the seconds at its start that have passed the rotor when a simulation begins.
    """

    counts: NDArray[np.int16]
    slopes: Floats
    offsets: Floats
    left: Floats
    heights: Floats
    hub_height: float
    lead: float

    @property
    def up(self) -> Floats:
        """The lines' heights above the hub, in m."""
        return self.heights - self.hub_height

    def rows(self, selection: slice | NDArray[np.intp]) -> Self:
        return self._replace(counts=self.counts[selection])

    def at_hub(self) -> tuple[Floats, Floats]:
        """Return the longitudinal speed and the direction, bilinear between the points."""
        weights = np.outer(tents(self.up, 0.0), tents(self.left, 0.0)).ravel()
        near = np.flatnonzero(weights)
        u, v = ((weights[near] @ self.counts[:, near] - self.offsets) / self.slopes).T
        return u, np.arctan2(-v, u)

    def over_hub(self) -> Floats:
        """Return each longitudinal speed less the hub's. That holds when a record is moved."""
        speeds = (self.counts[..., 0] - self.offsets[0]) / self.slopes[0]
        return np.asarray(speeds - self.at_hub()[0][:, None])


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class WindRecord:
    """The valid rows of a wind file or array, in order of time. Made by `windgym.wind.read`.

    Attributes:
        time: s from the first valid row, strictly increasing.
        speed: m/s.
        direction: rad, clockwise seen from above, if it was recorded.
        speed_std: m/s, the standard deviation within each row's period, if it was recorded.
        name: of the file.
        format: the kind of file, in words.
        column: where the speed came from.
        at_point: true for the wind at one point, as an anemometer sees it. False for wind that is
            prescribed over the whole rotor and linear between rows, however far apart.
        notes: each choice and repair that reading made, as a sentence.
        unit: the unit that the speed was read in, before it was converted.
        grid: the wind around the hub in each row, if the file is a full field.
    """

    time: Floats
    speed: Floats
    direction: Floats | None = None
    speed_std: Floats | None = None
    name: str = "record"
    format: str = "array"
    column: str = "speed"
    at_point: bool = True
    notes: tuple[str, ...] = ()
    unit: str = "m/s"
    grid: Grid | None = None

    @functools.cached_property
    def step(self) -> float:
        """The median interval between rows, in s."""
        return round(float(np.quantile(np.diff(self.time), 0.5, method="lower")), 9)

    @property
    def is_statistics(self) -> bool:
        """Whether the rows are means over periods too long to show the gusts."""
        return self.at_point and self.step >= STATISTICS_STEP

    @property
    def _usual_interval(self) -> float:
        """The longest interval with no row missing from it, in s."""
        return 1.5 * self.step

    @functools.cached_property
    def _rows_before_gaps(self) -> NDArray[np.intp]:
        longest = max(self._usual_interval, LONGEST_BRIDGE + 1e-6) if self.at_point else np.inf
        return np.flatnonzero(np.diff(self.time) > longest)

    @property
    def gaps(self) -> list[Gap]:
        """The intervals that are too long to interpolate. No episode crosses one."""
        before, after = self.time[self._rows_before_gaps], self.time[self._rows_before_gaps + 1]
        return list(map(Gap, before.tolist(), np.round(after - before, 9).tolist()))

    @property
    def bridged(self) -> int:
        """How many intervals lack rows but are short enough to interpolate."""
        if not self.at_point:
            return 0
        holes = np.count_nonzero(np.diff(self.time) > self._usual_interval)
        return int(holes) - len(self._rows_before_gaps)

    @property
    def stretches(self) -> NDArray[np.intp]:
        """The first and the last row of each stretch between gaps, with the shape (n, 2)."""
        ends = self._rows_before_gaps
        return np.column_stack([np.append(0, ends + 1), np.append(ends, len(self.time) - 1)])

    def rows(self, selection: slice) -> Self:
        """Return some of the rows, with their time counted from 0 again."""
        time = self.time[selection]
        return dataclasses.replace(
            self,
            time=time - time[0],
            speed=self.speed[selection],
            direction=None if self.direction is None else self.direction[selection],
            speed_std=None if self.speed_std is None else self.speed_std[selection],
            grid=None if self.grid is None else self.grid.rows(selection),
        )

    def to_dict(self) -> dict[str, Any]:
        """Summarise the record for JSON. Statistics are over the rows, without resampling."""
        return {
            "name": self.name,
            "format": self.format,
            "column": self.column,
            "unit": self.unit,
            "samples": len(self.time),
            "step": self.step,
            "seconds": float(self.time[-1]),
            "mean": float(self.speed.mean()),
            "std": float(self.speed.std()),
            "min": float(self.speed.min()),
            "max": float(self.speed.max()),
            "has_direction": self.direction is not None,
            "gaps": [gap._asdict() for gap in self.gaps],
            "bridged": self.bridged,
            "treatment": self.treatment,
            "notes": list(self.notes),
        }

    @property
    def origin(self) -> str:
        """The file, and the column, unit and step that were read from it."""
        return f"{self.name} ({self.column}, in {self.unit}, every {self.step:g} s)"

    @property
    def treatment(self) -> str:
        """What a simulation does to this record, in words."""
        if not self.at_point:
            return "applied to the whole rotor as written"
        if not self.is_statistics:
            return "filtered to what the rotor feels"
        size = "the recorded standard deviation"
        if self.speed_std is None:
            size = f"{100 * DEFAULT_INTENSITY:g} % intensity"
        return f"{self.step:g} s means filled with seeded turbulence of {size}"

    def __repr__(self) -> str:
        return (
            f"<WindRecord {self.name!r}: {len(self.time)} rows of {self.column!r}, "
            f"step {self.step:g} s, mean {self.speed.mean():.2f} m/s>"
        )
