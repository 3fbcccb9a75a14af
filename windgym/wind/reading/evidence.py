"""What a column's values say: whether they can be what its header claims."""

import numpy as np

from windgym.wind.reading.table import Column
from windgym.wind.record import Floats

CODES_FROM = 99.0
"""A logger's codes for no value, such as -99 and 999, are at least this large."""
SMALL_SPEED = 1.5
"""m/s. Deviations and the components across the wind mostly stay below this."""


def negative_share(values: Floats) -> float:
    """Return the share of values below zero, leaving out codes, which repeat one or two numbers."""
    measured = values[np.abs(values) < CODES_FROM]
    negative = measured[measured < 0]
    is_code = len(np.unique(negative[:1000])) <= 2 and np.all((negative % 1 == 0) | (negative < -8))
    return 0.0 if is_code else len(negative) / len(measured)


def is_signed(values: Floats) -> bool:
    """Return whether values are below zero too often for those rows to be faults."""
    return negative_share(values) > 0.2


def level(column: Column) -> float:
    """Return the median size of the values, or 0 if there is none."""
    sizes = np.abs(column.values[(column.values > -CODES_FROM) & (column.values < 999)])
    return float(np.median(sizes)) if sizes.size else 0.0


def is_whole(values: Floats, low: float = -np.inf, high: float = np.inf) -> bool:
    """Return whether there are values, and nearly all are whole numbers within the bounds."""
    known = values[np.isfinite(values)]
    return bool(known.size and np.mean((known % 1 == 0) & (known >= low) & (known <= high)) > 0.95)


def can_be_angle(column: Column) -> bool:
    """Return whether values lie on the compass, and are neither sunlight nor days of a month."""
    values = column.values[np.abs(column.values) < 990]
    if not values.size:
        return True
    if np.count_nonzero(np.abs(values) > 360.5) > 0.1 * values.size:
        return False
    if "wind" not in column.name.lower() and 0.3 < np.mean(values == 0) < 1 and values.size > 20:
        return False  # Direct sunlight is zero all night.
    steps = np.abs(np.diff(values))
    counts_days = is_whole(values, 1, 31) and np.all((steps <= 1) | (steps >= 27))
    return not (counts_days and column.bare_name.lower() == "dd")
