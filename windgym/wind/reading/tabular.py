"""From a table to its wind, row by row as stored."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from windgym.wind.reading import evidence, series, times
from windgym.wind.reading.options import COLUMN_OPTION, STEP_OPTION, Options
from windgym.wind.reading.speed_unit import assumed_unit, own_unit, stated_unit
from windgym.wind.reading.table import Column, Table, find_column, to_numbers
from windgym.wind.reading.units import COMPASS, fold
from windgym.wind.reading.wind_columns import find_wind, speed_name
from windgym.wind.record import Floats, WindRecord


def read_table(table: Table, options: Options) -> WindRecord:
    """Return a table's wind in SI units, with NaN where a cell is unreadable."""
    notes = list(table.notes)
    parts = times.find_time(table.columns)
    wind = find_wind(table, list(parts.values()), options, notes)
    unit = options.unit or stated_unit(wind.speed[0], table, notes)
    step = options.step or table.step
    if not parts and not step:
        raise _untimed(table.columns)

    own = [*parts.values(), *wind.speed, *filter(None, (wind.direction, wind.std))]
    wanted = {find_column(name, table.columns): value for name, value in options.select.items()}
    rows = table.load(sorted({column.index for column in (*own, *wanted)}))
    if parts:  # Beside a time column, a row with nothing in it is a blank line, not a lost sample.
        rows = rows.dropna(how="all", subset=[column.index for column in own])
    rows = series.selected(rows, wanted, notes)
    numbers = [to_numbers(rows[column.index], column.decimal) for column in wind.speed]
    if step:
        time = step * np.arange(len(rows), dtype=float)
    else:
        time = times.seconds(rows, parts, options.date_order, notes)
        _require_readable(rows, list(parts.values()), np.isnan(time) & np.isfinite(numbers[0]))
    for column, values in zip(wind.speed, numbers, strict=True):
        _require_readable(rows, [column], np.isnan(values) & np.isfinite(time))

    moments = pd.DataFrame({"time": time}, rows.index).dropna()
    if step and parts:  # The stamps are not parsed, but they still show which rows share one.
        moments = rows[[column.index for column in parts.values()]]
    others = [column for column in table.columns if column not in (*own, *wanted)]
    series.require_one_series(moments, others, table.load)

    speed, direction = _speed_and_direction(numbers, wind.speed)
    if wind.direction:
        direction = _radians(rows[wind.direction.index], wind.direction)
        notes.append(f"Took the direction from {wind.direction.name}.")
    unit = unit or assumed_unit(speed, notes)
    if unit.size != 1:
        notes.append(f"Converted the speed from {unit} to m/s.")
    std = None
    if wind.std:
        notes.append(f"Took the standard deviation from {wind.std.name}.")
        differs = not options.unit and own_unit(wind.std) not in (None, unit.name)
        std_unit = (differs and stated_unit(wind.std, table, [])) or unit
        std = to_numbers(rows[wind.std.index], wind.std.decimal) * std_unit.size
    return WindRecord(
        time,
        speed * unit.size,
        direction,
        std,
        format=table.format,
        column=speed_name(wind.speed),
        notes=tuple(notes),
        unit=str(unit),
    )


def _untimed(columns: Sequence[Column]) -> ValueError:
    advice = f"or give the seconds between rows as {STEP_OPTION}."
    for column in columns:
        if column.kind == "text" and re.search(r"\d+\D+\d+\D+\d", column.sample[0]):
            return ValueError(
                f"The stamps in {column.name!r}, such as {column.sample[0][:40]!r}, are in no form "
                f"that windgym reads. Write them as 2024-03-01 12:30, {advice}"
            )
    return ValueError(
        "It has no time column. Name one 'time', or several 'year', 'month', 'day', 'hour' and "
        f"'minute', {advice}"
    )


def _require_readable(rows: pd.DataFrame, columns: Sequence[Column], is_lost: np.ndarray) -> None:
    """Refuse figures in an unknown form, if they are too many to be a logger's slips."""
    lost = rows.loc[is_lost, [column.index for column in columns]].dropna().astype(str)
    figures = [text for text in map(" ".join, lost.to_numpy()) if re.search(r"\d", text)]
    if len(figures) > max(2, 0.05 * len(rows)):
        raise ValueError(
            f"{len(figures)} values of {speed_name(tuple(columns))!r} cannot be read, such as "
            f"{figures[0][:40]!r}. Write numbers as -1.5, and stamps as 2024-03-01 12:30."
        )


def _speed_and_direction(
    numbers: Sequence[Floats], columns: Sequence[Column]
) -> tuple[Floats, Floats | None]:
    if len(numbers) == 2:
        return np.hypot(*numbers), np.arctan2(-numbers[1], numbers[0])
    if evidence.is_signed(speed := numbers[0]):
        raise ValueError(
            f"The column {columns[0].name!r} is negative in {evidence.negative_share(speed):.0%} "
            "of its rows, so it is a component or a fluctuation and not a speed. Name the speed, "
            f"or both horizontal components as 'U,V', with {COLUMN_OPTION}."
        )
    return speed, None


def _radians(cells: pd.Series, column: Column) -> Floats:
    if column.kind == "text":
        cells = cells.str.strip().str.upper().map(COMPASS)
    angles = to_numbers(cells, column.decimal)
    header = fold(" ".join([column.name, *column.details, column.legend]))
    if re.search(r"\brad(?:ians?)?\b", header):
        return angles
    return np.radians(angles * (10 if re.search(r"\b(?:10 ?s|tens)(?: of)? deg", header) else 1))
