"""Choosing the columns that hold the time, and adding them up to seconds."""

import itertools
import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from windgym.wind.reading import numeric_times, stamps
from windgym.wind.reading.evidence import is_whole
from windgym.wind.reading.names import Role, role
from windgym.wind.reading.options import listed
from windgym.wind.reading.stamps import DAY
from windgym.wind.reading.table import SAMPLE_ROWS, Column, to_numbers
from windgym.wind.reading.units import fold
from windgym.wind.record import Floats

# Each field's names and its range, from the coarsest. Both months and minutes go by "mm".
_FIELDS = {
    "year": ("year|yyyy|yy|yr|ano|anno|annee|jahr|jaar", 0, 2200),
    "month": ("month|mo|mon|mm|mn|mes|mese|mois|monat|maand", 1, 12),
    "day": ("day|dy|dd|day of month|dia|giorno|jour|tag|dag", 1, 31),
    "hour": ("hours?|hh|hr|h|hora|ora|heure|stunde|uur", 0, 24),
    "minute": ("minu+t[aeo]?[sn]?|min|mm|mn|mi", 0, 60),
    "second": ("seconds?|sec|ss|segundo|sekunde", 0, 61),
}
_FIELD_SECONDS = {"hour": 3600.0, "minute": 60.0, "second": 1.0}
_DAY_OF_YEAR = re.compile(
    r"\bdoy\b|day ?(?:of ?)?(?:the )?year|year ?day|[jy] ?day|julian|^jd$|^day rtm$|decimal day"
)
_DATE = re.compile(r"(?:\w+ )?(?:dat[aeo]|fecha|datum|day|(?:yy)?yy ?mm ?dd|dd ?mm ?(?:yy)?yy)")
_CLOCK = re.compile(r"h+ ?mm|hr ?mn|hour|hora|heure|uhr|\b(?:utc|gmt|lst|[ecmp]st|hh|hr)\b")
_MISSING_CODE = -9999
_YEAR = 365.2425 * DAY


def find_time(columns: Sequence[Column]) -> dict[str, Column]:
    """Return the columns that give the time, by the part that each plays.

    The parts are "number" for a whole time, "date" (which may have a clock of its own), "day of
    year", "clock", and the fields from "year" to "second".
    """
    first = {column.kind: column for column in reversed(columns)}
    if "date and clock" in first:
        return {"date": first["date and clock"]}
    numbers = [column for column in columns if column.kind == "number"]
    fields = _fields(numbers)
    if not fields.keys() & {"year", "month", "day"}:
        fields = _unnamed_fields(numbers) | fields
    # A bare t is as often a temperature.
    named = [c for c in numbers if role(c) is Role.TIME and (fold(c.name) != "t" or _runs(c))]
    day = {"date": first["date"]} if "date" in first else _day(numbers, fields)
    if "clock" in first:
        return day | {"clock": first["clock"]}
    hours = {name: fields[name] for name in _FIELD_SECONDS if name in fields}
    has_fractions = "day of year" in day and not is_whole(day["day of year"].values)
    if "hour" in hours and (day or "minute" in hours) and not has_fractions:
        return day | hours
    others = [column for column in numbers if column not in day.values()]
    clocks = [c for c in others if c in named or _CLOCK.search(fold(c.name))]
    if day:
        after = max(column.index for column in day.values()) + 1
        clocks += [c for c in others[:-1] if c.index == after and _is_unnamed_up_to(2400, c)]
        needs_clock = _repeats(list(day.values())) and not has_fractions
        return day | {"clock": clocks[0]} if clocks and needs_clock else day
    if named:
        return {"number": min(named, key=lambda c: (not _runs(c), fold(c.name) == "t"))}
    leading = columns[0]
    is_plausible = leading in numbers[:-1] and role(leading) is Role.UNKNOWN and _runs(leading)
    # pandas saves its row numbers under an empty name.
    is_index = not leading.is_named and columns[-1].is_named and leading.sample[1:2] == ["1"]
    return {"number": leading} if is_plausible and not is_index and not _is_year(leading) else {}


def _fields(numbers: Sequence[Column]) -> dict[str, Column]:
    """Return the columns that are named like a field of a stamp, and keep to its range."""
    fields: dict[str, Column] = {}
    for column in numbers:
        name = re.sub(r" (?:utc|gmt|lst|local|rtm)$", "", fold(column.bare_name))
        for field, (pattern, low, high) in _FIELDS.items():
            is_late = field == "month" and "hour" in fields and len(name) == 2
            has_fractions = field in ("hour", "second") and len(name) > 1
            values = np.floor(column.values) if has_fractions else column.values
            is_free = field not in fields and not is_late
            if is_free and re.fullmatch(pattern, name) and is_whole(values, low, high):
                fields[field] = column
                break
    return fields


def _unnamed_fields(numbers: Sequence[Column]) -> dict[str, Column]:
    """Return a year under any name, and the fields after it for as long as rows share a time."""
    fields: dict[str, Column] = {}
    from_year = itertools.dropwhile(lambda column: not _is_year(column), numbers)
    for (field, (_, low, high)), column in zip(_FIELDS.items(), from_year, strict=False):
        is_needed = len(fields) < 3 or _repeats(list(fields.values()))
        if not (is_needed and role(column) is Role.UNKNOWN and is_whole(column.values, low, high)):
            break
        fields[field] = column
    return fields if len(fields) >= 3 else {}


def _is_year(column: Column) -> bool:
    return is_whole(column.values, 1900, 2100) and len(set(column.sample)) <= 4 < len(column.sample)


def _is_unnamed_up_to(most: int, column: Column) -> bool:
    return not column.is_named and is_whole(column.values, 0, most)


def _repeats(columns: Sequence[Column]) -> bool:
    """Return whether many rows are alike in these columns."""
    return bool(pd.concat([column.cells for column in columns], axis=1).duplicated().mean() > 0.25)


def _day(numbers: Sequence[Column], fields: Mapping[str, Column]) -> dict[str, Column]:
    """Return the columns of numbers that tell the day."""
    year = {"year": fields["year"]} if "year" in fields else {}
    calendar = {name: fields[name] for name in ("month", "day") if name in fields}
    if year and len(calendar) == 2:
        return year | calendar
    for column in numbers:
        name = fold(column.bare_name)
        counts_days = _DAY_OF_YEAR.search(fold(column.name)) or (year and name in ("day", "dia"))
        if counts_days and np.nanmax(column.values) < 367:
            return year | {"day of year": column}
        if _DATE.fullmatch(name) and is_whole(column.values, 1e4, 1e8):
            return {"date": column}
    for before, column in itertools.pairwise(numbers):
        if _is_year(before) and _is_unnamed_up_to(366, column) and _repeats([column]):
            return {"year": before, "day of year": column}
    return calendar if len(calendar) == 2 else {}


def _runs(column: Column) -> bool:
    """Return whether the values mostly run one way."""
    steps = np.diff(column.values[np.isfinite(column.values)][:SAMPLE_ROWS])
    return bool(abs(np.sum(np.sign(steps))) > 0.7 * np.count_nonzero(steps))


def seconds(
    rows: pd.DataFrame, columns: Mapping[str, Column], date_order: str | None, notes: list[str]
) -> Floats:
    """Return the time of each row in seconds, with NaN where it is unreadable."""
    parts = {}
    for part, column in columns.items():
        if column.kind == "clock":
            parts[part] = stamps.clock_seconds(_texts(rows, column))
        elif part != "date":
            numbers = to_numbers(rows[column.index], column.decimal)
            parts[part] = np.where(numbers == _MISSING_CODE, np.nan, numbers)
    if "number" in parts:
        time = numeric_times.whole_time(parts["number"], columns["number"], notes)
        return _as_one_year(time, notes) if time[0] > 1e8 else time
    if len(columns) > 1:
        notes.append(f"Took the time from {listed([c.name for c in columns.values()])}.")
    clock = columns.get("clock")
    is_number = clock is not None and clock.kind == "number"
    later: Floats | float = 0.0 if is_number else parts.get("clock", 0.0)
    later = sum((parts[k] * size for k, size in _FIELD_SECONDS.items() if k in parts), later)
    if date := columns.get("date"):
        if pd.api.types.is_datetime64_any_dtype(rows[date.index]):
            time = stamps.epoch_seconds(rows[date.index]) + later
        else:
            time = stamps.stamp_seconds(_texts(rows, date), later, date_order, notes)
    elif parts.keys() & {"day", "day of year"}:
        time = _days(parts) + later
    else:
        return numeric_times.past_midnight(np.asarray(later), notes)
    if clock and is_number:
        time = numeric_times.with_clock(time, parts["clock"], clock, notes)
    return _as_one_year(time, notes)


def _texts(rows: pd.DataFrame, column: Column) -> pd.Series:
    """Return stamps as text. A date that was parsed as a number gets its leading zero back."""
    cells = rows[column.index]
    if column.kind != "number":
        return cells.astype(str).where(cells.notna(), "")
    digits = 8 if np.nanmax(column.values) > 1e6 else len(column.sample[0].partition(".")[0])
    return pd.Series(to_numbers(cells, column.decimal)).map(f"{{:0{digits}.0f}}".format)


def _days(parts: Mapping[str, Floats]) -> Floats:
    """Return the start of each row's day in seconds, from a year, month and day or day of year."""
    is_counted = "day of year" in parts
    day = parts["day of year" if is_counted else "day"]
    month = parts.get("month", np.ones_like(day))
    if "year" in parts:
        year = parts["year"]
        year = np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))
    else:
        place = day if is_counted else 30.5 * month
        is_leap = np.any(day >= 366 if is_counted else (month == 2) & (day == 29))
        turns = np.cumsum(np.diff(place, prepend=place[0]) < -300)
        year = np.asarray((2000 if is_leap else 2001) + turns, dtype=float)
    fields = pd.DataFrame({"year": year, "month": month, "day": 1 if is_counted else day})
    start = stamps.epoch_seconds(pd.to_datetime(fields, errors="coerce"))
    return start + numeric_times.days_as_seconds(day) if is_counted else start


def _as_one_year(time: Floats, notes: list[str]) -> Floats:
    """Join the months of a typical year, each of which comes from another year."""
    steps = np.diff(time)
    jumps = np.flatnonzero(np.abs(steps) > 300 * DAY)
    if not 0 < len(jumps) < 12:
        return time
    step = float(np.nanmedian(steps))
    skipped = steps[jumps] - step
    is_whole_years = np.abs(skipped - _YEAR * np.round(skipped / _YEAR)) < 2.5 * DAY
    starts_month = pd.to_datetime(time[jumps + 1], unit="s").day == 1
    if not (0 < step <= DAY and np.all(is_whole_years & starts_month & (skipped % DAY == 0))):
        return time
    notes.append("Its months come from different years; joined them into one typical year.")
    shift = np.zeros_like(time)
    shift[jumps + 1] = skipped
    return time - np.cumsum(shift)
