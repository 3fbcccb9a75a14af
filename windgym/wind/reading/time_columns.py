"""Choosing the columns that hold the time, and turning them into seconds."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from windgym.wind.reading.cells import parse_number, to_numbers
from windgym.wind.reading.names import Role, role
from windgym.wind.reading.options import STEP_OPTION
from windgym.wind.reading.stamps import DAY, Calendar, clock_seconds, epoch_seconds, past_midnight
from windgym.wind.reading.table import Column, Table
from windgym.wind.reading.units import TIME_UNITS, find_time_unit, fold
from windgym.wind.record import Floats

_FIELDS = {
    "year": "year|yyyy|yy|ano|jahr",
    "month": "month|mo|mes|monat",
    "day": "day|dy|dia|tag",
    "hour": "hour|hh|hr|hora|stunde",
    "minute": "minute|min|minuto",
    "second": "second|sec|segundo|sekunde",
}
_FIELD_SECONDS = {"hour": 3600.0, "minute": 60.0, "second": 1.0}
_COMPACT_FORMATS = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_MISSING_CODE = -9999
_EPOCH_UNITS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3}


def find_time(table: Table) -> list[Column]:
    """Return the column or columns that give the time; none if there is no such column."""

    def first(kind: str) -> list[Column]:
        return [column for column in table.columns if column.kind == kind][:1]

    numbers = [column for column in table.columns if column.kind == "number"]
    dates = first("date") or [c for c in numbers if re.fullmatch("date|fecha|datum", fold(c.name))]
    if stamps := first("date and clock"):
        # A workbook's date cells come with a clock, which stands at midnight.
        is_midnight = all(cell.endswith("00:00:00") for cell in stamps[0].sample)
        return stamps + (first("clock") if is_midnight else [])
    if clocks := first("clock"):
        return dates[:1] + clocks
    fields = _fields(numbers)
    if {"year", "month", "day"} <= fields.keys():
        return list(fields.values())
    if dates and "hour" in fields:
        return [dates[0], *(fields[name] for name in _FIELD_SECONDS if name in fields)]
    # A bare t is as often a temperature.
    named = [
        column
        for column in numbers
        if role(column) is Role.TIME and (fold(column.name) != "t" or _runs_one_way(column, table))
    ]
    if named or dates:
        return sorted(named, key=lambda column: fold(column.name) == "t")[:1] or dates
    leading = table.columns[0]
    is_plausible = leading in numbers and role(leading) is Role.UNKNOWN and len(numbers) > 1
    # pandas saves its row numbers under an empty name.
    is_index = not leading.is_named and table.columns[-1].is_named and leading.sample[1:2] == ("1",)
    return [leading] if is_plausible and not is_index and _runs_one_way(leading, table) else []


def _fields(columns: Sequence[Column]) -> dict[str, Column]:
    return {
        field: column
        for field, pattern in _FIELDS.items()
        for column in columns
        if re.fullmatch(pattern, fold(column.name))
    }


def _runs_one_way(column: Column, table: Table) -> bool:
    steps = np.diff([parse_number(cell, table.decimal) for cell in column.sample])
    return bool(abs(np.nansum(np.sign(steps))) > 0.7 * np.count_nonzero(steps))


class TimeReader:
    """Turns a table's time columns into seconds, a block of rows at a time."""

    def __init__(self, table: Table, columns: Sequence[Column]) -> None:
        if not columns:
            raise ValueError(
                "It has no time column. Add one, such as 'time' in seconds, "
                f"or give the seconds between rows as {STEP_OPTION}."
            )
        self._columns, self._decimal = columns, table.decimal
        self._calendar = Calendar()
        self._numbers: list[Floats] = []

    def add(self, block: pd.DataFrame) -> None:
        """Take in the next rows."""
        first, *others = self._columns
        cells = block[first.index]
        fields = {
            name: to_numbers(block[column.index], self._decimal)
            for name, column in _fields([c for c in self._columns if c.kind == "number"]).items()
        }
        if "year" in fields and others:
            stamps = pd.to_datetime(pd.DataFrame(fields), errors="coerce")
            self._numbers.append(epoch_seconds(stamps))
        elif others:
            dates = cells.astype(str).str.replace(r"[ T]00:00:00$|(?<=\d{5})\.0$", "", regex=True)
            if fields:
                self._calendar.add(dates, sum(fields[k] * _FIELD_SECONDS[k] for k in fields))
            else:
                self._calendar.add(dates + " " + block[others[0].index].astype(str))
        elif pd.api.types.is_datetime64_any_dtype(cells):
            self._numbers.append(epoch_seconds(cells))
        elif first.kind == "number":
            self._numbers.append(to_numbers(cells, self._decimal))
        elif first.kind == "clock":
            self._numbers.append(clock_seconds(cells))
        else:
            self._calendar.add(cells)

    def seconds(self, date_order: str | None, notes: list[str]) -> Floats:
        """Return every row's time in seconds, with NaN where it is unreadable."""
        if not self._numbers:
            return self._calendar.seconds(date_order, notes)
        column, numbers = self._columns[0], np.concatenate(self._numbers)
        if column.kind == "clock":
            return past_midnight(numbers, notes)
        if column.kind == "number" and len(self._columns) == 1:
            return _numbers_as_seconds(numbers, column, notes)
        return numbers


def _numbers_as_seconds(numbers: Floats, column: Column, notes: list[str]) -> Floats:
    """Apply the column's unit, or else the one that the size of its numbers implies."""
    numbers = np.where(numbers == _MISSING_CODE, np.nan, numbers)
    unit = next(filter(None, map(find_time_unit, [*column.labels, column.name])), None)
    first_rows = numbers[np.isfinite(numbers)][:1000]
    typical = float(np.median(first_rows)) if first_rows.size else 0.0
    digits = str(int(typical))
    if len(digits) in _COMPACT_FORMATS and re.match("19[5-9]|20", digits):
        texts = pd.Series(numbers).map("{:.0f}".format)
        stamps = pd.to_datetime(texts, format=_COMPACT_FORMATS[len(digits)], errors="coerce")
        if stamps.notna().mean() > 0.9 and not np.any(numbers % 1 > 0):
            notes.append(f"Read {column.name} as dates and times without separators.")
            return epoch_seconds(stamps)
    if unit is not None:
        return numbers * TIME_UNITS[unit].size
    for name, size in _EPOCH_UNITS.items():
        if 1e8 < typical * size < 1e10:
            notes.append(f"Read {column.name} as {name} since 1970.")
            return numbers * size
    # Seconds of the day are of this size too, but they fall on round fractions.
    is_round = np.allclose(first_rows, first_rows.round(3), rtol=0, atol=1e-7)
    if 3e4 < typical < 6e4 and not is_round and re.search("dat|fecha|stamp", fold(column.name)):
        notes.append(f"Read {column.name} as a spreadsheet's day numbers.")
        return np.round(numbers * DAY, 3)
    notes.append(f"The column {column.name} has no unit; took it as the time in seconds.")
    return numbers
