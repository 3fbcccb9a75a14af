"""From a table to its wind, row by row as stored."""

import numpy as np

from windgym.wind.reading.cells import to_numbers
from windgym.wind.reading.options import UNIT_OPTION, Options
from windgym.wind.reading.table import Column, Table
from windgym.wind.reading.time_columns import TimeReader, find_time
from windgym.wind.reading.units import SPEED_UNITS, fold
from windgym.wind.reading.wind_columns import find_wind, speed_name
from windgym.wind.record import Floats, WindRecord

HIGHEST_PLAUSIBLE_MEDIAN = 30.0
"""m/s. Speeds without a unit that lie above this half of the time are in some other unit."""


def read_table(table: Table, options: Options) -> WindRecord:
    """Return a table's wind in SI units, with NaN where a cell is unreadable."""
    notes: list[str] = []
    times = find_time(table)
    wind = find_wind(table, times, options, notes)
    clock = None if options.step else TimeReader(table, times)
    values = [*wind.speed, *filter(None, (wind.direction, wind.std))]

    parts: dict[Column, list[Floats]] = {column: [] for column in values}
    for block in table.blocks(list(dict.fromkeys([*times, *values]))):
        # Beside a time column, a row with nothing in it is a blank line and not a lost sample.
        rows = block.dropna(how="all") if times else block
        if clock:
            clock.add(rows)
        for column, blocks in parts.items():
            blocks.append(to_numbers(rows[column.index], table.decimal))
    numbers = {column: np.concatenate(parts.pop(column)) for column in list(parts)}

    first, *second = (numbers[column] for column in wind.speed)
    speed = np.hypot(first, *second) if second else first
    direction = np.arctan2(-second[0], first) if second else None
    if wind.direction:
        direction = _radians(numbers[wind.direction], wind.direction)
        notes.append(f"Took the direction from {wind.direction.name}.")
    if wind.std:
        notes.append(f"Took the standard deviation from {wind.std.name}.")
    size = _unit_size(wind.unit, speed, notes)
    if clock:
        time = clock.seconds(options.date_order, notes)
    else:
        time = np.arange(len(speed), dtype=float) * (options.step or 0.0)
    return WindRecord(
        time,
        speed * size,
        direction,
        numbers[wind.std] * size if wind.std else None,
        format=table.format,
        column=speed_name(wind.speed),
        notes=tuple(notes),
    )


def _radians(angles: Floats, column: Column) -> Floats:
    is_radians = {"rad", "radians"} & set(fold(" ".join([column.name, *column.details])).split())
    return angles if is_radians else np.radians(angles)


def _unit_size(unit: str | None, speed: Floats, notes: list[str]) -> float:
    if unit is not None:
        if unit != "m/s":
            notes.append(f"Converted the speed from {unit} to m/s.")
        return SPEED_UNITS[unit].size
    uncoded = speed[(speed >= 0) & (speed < 999)]
    if uncoded.size and (median := np.median(uncoded)) > HIGHEST_PLAUSIBLE_MEDIAN:
        raise ValueError(
            f"The speed has no unit, and its median of {median:.3g} is too high for m/s. "
            f"Give one of {', '.join(SPEED_UNITS)} as {UNIT_OPTION}."
        )
    notes.append("The speed has no unit; took it as m/s.")
    return 1.0
