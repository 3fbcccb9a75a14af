"""From whatever a user gives as `wind=` to a source."""

import numbers

from windgym.errors import number
from windgym.wind.formulas import Steady
from windgym.wind.reading import read
from windgym.wind.record import WindRecord
from windgym.wind.recorded import Recorded
from windgym.wind.source import WindSource


def as_source(wind: object, *, column: str | None = None) -> WindSource:
    """Return the source for a speed, a source, a record, or anything that `read` takes."""
    is_number = isinstance(wind, numbers.Number) or getattr(wind, "shape", None) == ()
    if column is not None and (is_number or isinstance(wind, WindSource | WindRecord)):
        raise ValueError(
            f"wind_column={column!r} (--wind-column) picks a column of a wind file, "
            "but the wind is not a file. Give one with wind= (--wind), or leave the column out."
        )
    if isinstance(wind, WindSource):
        return wind
    if is_number:
        return Steady(number("The wind speed", wind, at_least=0))
    return Recorded.of(wind if isinstance(wind, WindRecord) else read(wind, column))


def split(source: WindSource, share: float) -> tuple[WindSource, WindSource]:
    """Return wind to train on and wind to evaluate on.

    A record is cut after its first `share`. Any other source serves for both.
    """
    return source.split(share) if isinstance(source, Recorded) else (source, source)
