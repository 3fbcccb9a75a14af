"""Times written as plain numbers: seconds, day numbers, and clocks and dates without separators."""

import re

import numpy as np
import pandas as pd

from windgym.wind.reading.options import STEP_OPTION
from windgym.wind.reading.stamps import DAY, parsed
from windgym.wind.reading.table import EVIDENCE_ROWS, Column
from windgym.wind.reading.units import TIME_UNITS, find_time_unit, fold
from windgym.wind.record import Floats

# What numbers of each size count, and in which unit.
_COUNTS = {
    "a spreadsheet's day numbers": (2e4, 6e4, "d"),
    "MATLAB's day numbers": (7.1e5, 7.6e5, "d"),
    "Julian dates": (2.43e6, 2.48e6, "d"),
    "ms since 1970": (1e11, 1e13, "ms"),
    "us since 1970": (1e14, 1e16, "us"),
    "ns since 1970": (1e17, 1e19, "ns"),
}
# By their number of digits. Unix time has ten too, so there a stamp must be the more even reading.
_STAMPS = {
    8: ["%Y%m%d"],
    10: ["%Y%m%d%H", "%y%m%d%H%M"],
    11: ["%Y%j%H%M"],
    12: ["%Y%m%d%H%M", "%d%m%Y%H%M", "%m%d%Y%H%M", "%y%m%d%H%M%S"],
    14: ["%Y%m%d%H%M%S", "%d%m%Y%H%M%S", "%m%d%Y%H%M%S"],
}
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SECONDS, _HHMM, _HHMMSS = "seconds", "a clock, HHMM", "a clock, HHMMSS"


def whole_time(numbers: Floats, column: Column, notes: list[str]) -> Floats:
    """Apply the column's unit, or else the one that its numbers imply."""
    _require_ungrouped(column)
    unit = _unit(column)
    readings = _stamps(numbers) | {_SECONDS: numbers}
    if not unit:
        clocks = _clocks(numbers)
        readings |= {n: past_midnight(clocks[n], []) for n in (_HHMM, _HHMMSS) if n in clocks}
    best, *tied = _most_even(readings, column)
    if best != _SECONDS and not (best == "%y%m%d%H%M" and _SECONDS in tied):
        notes.append(f"Read {column.name} as {best}.")
        return readings[best]
    unit = unit or _implied_unit(_head(numbers), column, notes)
    if unit == "d":
        return days_as_seconds(_past_new_year(numbers))
    return numbers * TIME_UNITS[unit].size


def _implied_unit(numbers: Floats, column: Column, notes: list[str]) -> str:
    if _is_day_of_year(numbers):
        notes.append(f"Read {column.name} as days.")
        return "d"
    for name, (low, high, unit) in _COUNTS.items():
        has_size = numbers.size and low < np.median(numbers) < high
        if has_size and (unit != "d" or _counts_days(numbers, column, name)):
            notes.append(f"Read {column.name} as {name}.")
            return unit
    notes.append(f"The column {column.name} has no unit; took it as the time in seconds.")
    return "s"


def with_clock(days: Floats, numbers: Floats, column: Column, notes: list[str]) -> Floats:
    """Add to each row's day the number that tells its time, read so that the rows come evenly."""
    unit, clocks = _unit(column), _clocks(numbers)
    if unit and (unit != "h" or "hours" in clocks or _HHMM not in clocks):
        clocks = {unit: numbers * TIME_UNITS[unit].size}
    readings = {name: days + clock for name, clock in clocks.items()}
    readings["elapsed"] = numbers * TIME_UNITS[unit or "s"].size
    best, *tied = _most_even(readings, column)
    if best == "elapsed":
        return whole_time(numbers, column, notes)  # It needs no date.
    if best == _SECONDS and _HHMM in tied and np.nanmax(numbers) >= 100:
        if np.nanmedian(np.abs(np.diff(numbers))) == 100 or unit == "h":
            best = _HHMM
        elif np.nanmin(numbers) >= 100:
            raise _ambiguous(column, "a clock", "(hhmm)")
    if best != unit:
        notes.append(f"Read {column.name} as {best}.")
    return readings[best]


def _require_ungrouped(column: Column) -> None:
    """Refuse times such as 0, 600, 1.200: whoever pads fractions with zeros pads all of them."""
    marked = [cell for cell in column.sample if column.decimal in cell]
    is_padded = any(cell.endswith("0") for cell in marked)
    if is_padded and len(marked) < len(column.sample) and all(map(_THOUSANDS.fullmatch, marked)):
        raise ValueError(
            f"The time {marked[0]!r} in {column.name!r} could be a fraction or thousands. "
            "Save the file without separators of thousands."
        )


def _ambiguous(column: Column, other: str, label: str) -> ValueError:
    return ValueError(
        f"The column {column.name!r} could be {other} or seconds. Put {label} or (s) in its name, "
        f"or give the seconds between rows as {STEP_OPTION}."
    )


def days_as_seconds(days: Floats) -> Floats:
    """Return days in seconds, on the coarsest round grid that their written digits allow."""
    known, head = days[np.isfinite(days)], _head(days)
    digits = next((n for n in range(10) if np.allclose(head, head.round(n), 0, 1e-10)), 9)
    error = 0.51 * DAY * 10.0**-digits
    for grid in (3600.0, 600.0, 60.0, 1.0, 0.01):
        if error < grid / 2 and np.all(np.abs((known * DAY + grid / 2) % grid - grid / 2) <= error):
            return np.round(days * DAY / grid) * grid
    return np.round(days * DAY, 3)


def past_midnight(clocks: Floats, notes: list[str]) -> Floats:
    """Let times without a date run on where the clock starts again."""
    valid = np.isfinite(clocks)
    steps = np.diff(clocks[valid])
    # A long step forwards is a gap, unless it is a short one back, as when the newest row is first.
    turns = (steps < -DAY / 2).astype(int) - (steps >= DAY * 23 / 24)
    running = clocks.copy()
    running[np.flatnonzero(valid)[1:]] += DAY * np.cumsum(turns)
    if turns.any():
        notes.append("The stamps have no date; took them to run on past midnight.")
    return running


def _past_new_year(days: Floats) -> Floats:
    """Let days of the year count on where they start again."""
    turns = (days[:-1] >= 365) & (days[:-1] < 367) & (days[1:] < 2)
    passed = np.cumsum(np.where(turns, np.floor(days[:-1]), 0.0))
    return np.asarray(days + np.append(0.0, passed))


def _head(numbers: Floats) -> Floats:
    return numbers[np.isfinite(numbers)][: 10 * EVIDENCE_ROWS]


def _unit(column: Column) -> str | None:
    texts = [*column.labels, column.name]
    if any(re.search(r"h+ ?mm|hr ?mn|hour ?min", fold(text)) for text in texts):
        return None
    units = (find_time_unit(re.sub(r"(?i)of.(?:the.)?day", "", text)) for text in texts)
    return next(filter(None, units), None)


def _stamps(numbers: Floats) -> dict[str, Floats]:
    """Return each reading as stamps such as 202403011230 under which the first rows exist."""
    head = _head(numbers)
    if not head.size or np.any(head % 1):
        return {}

    def read(values: Floats, digits: int, form: str) -> Floats:
        return parsed(pd.Series(values).map(f"{{:0{digits}.0f}}".format), [form])

    return {
        form: read(numbers, digits, form)
        for digits, forms in _STAMPS.items()
        for form in forms
        if 10.0 ** (digits - 2) <= np.median(head) < 10.0**digits
        and np.mean(np.abs(read(head, digits, form) - 1e9) < 3.2e9) > 0.9
    }


def _sexagesimal(hhmmss: Floats) -> Floats:
    hours, minutes, seconds = hhmmss // 1e4, hhmmss // 100 % 100, hhmmss % 100
    is_clock = (hhmmss >= 0) & (hhmmss <= 24e4) & (minutes < 60) & (seconds < 60)
    return np.where(is_clock, 3600 * hours + 60 * minutes + seconds, np.nan)


def _clocks(numbers: Floats) -> dict[str, Floats]:
    """Return each way to read numbers as a time of day under which all of them are one."""
    ways = {
        _SECONDS: lambda n: n,
        _HHMM: lambda n: np.where(n % 1 == 0, _sexagesimal(100 * n), np.nan),
        _HHMMSS: _sexagesimal,
        "a clock, HH.MM": lambda n: _sexagesimal(100 * np.round(100 * n)),
        "hours": lambda n: np.round(3600 * n),
        "minutes": lambda n: 60 * n,
        "a fraction of the day": days_as_seconds,
    }
    head = _head(numbers)
    return {name: way(numbers) for name, way in ways.items() if np.all(way(head) <= DAY)}


def _most_even(readings: dict[str, Floats], column: Column) -> list[str]:
    """Return the readings with the most equal steps. What the column hints at is first."""

    def even_steps(time: Floats) -> int:
        steps = np.diff(_head(time))
        steps = steps[steps != 0]
        usual = np.quantile(steps, 0.5, method="lower") if steps.size else 0.0
        return int(np.count_nonzero(np.abs(steps - usual) <= 0.1 * abs(usual)))

    counts = {name: even_steps(time) for name, time in readings.items()}
    header = fold(" ".join([column.name, *column.details])).replace(" ", "")
    padded = max((len(cell) for cell in column.sample if re.fullmatch(r"0\d+", cell)), default=0)
    named = 6 if "hmmss" in header else 4 if re.search("hmm|hrmn|hourmin", header) else 0
    hint = {2: "hours", 4: _HHMM, 6: _HHMMSS}.get(named or padded)
    best = [name for name, count in counts.items() if count == max(counts.values())]
    return sorted(best, key=lambda name: name != hint)


def _usual_step(numbers: Floats) -> float:
    """Return the mean of the steps that are no gaps, which evens out their rounding."""
    steps = np.abs(np.diff(numbers))
    steps = steps[steps > 0]
    return float(steps[steps < 1.5 * np.median(steps)].mean()) if steps.size else 0.0


def _counts_days(numbers: Floats, column: Column, kind: str) -> bool:
    """Tell day numbers from seconds of the same size, which come at round fractions."""
    name, step = fold(column.name), _usual_step(numbers)
    if re.search("dat|fecha|julian|serial|excel", name):
        return True
    if step in (0.125, 0.25, 0.5, 1.0):  # Rows at 8 to 1 Hz, or 3 to 24 hours apart.
        raise _ambiguous(column, kind, "(days)")
    minutes = 1440 * step
    if np.allclose(numbers, numbers.round(4), rtol=0, atol=1e-9):
        return bool(np.isclose(minutes, [1, 2, 5, 10, 15, 20, 30, 60, 120, 240], 0.01).any())
    return "stamp" in name or minutes < 1.01 or abs(minutes - round(minutes)) < 0.02


def _is_day_of_year(numbers: Floats) -> bool:
    """Seconds start at 0, and come at 144 Hz far more rarely than days at ten minutes."""
    if numbers.size < 10 or numbers.min() < 1 or numbers.max() >= 367:
        return False
    return bool(np.isclose(_usual_step(numbers) * DAY, [60, 300, 600, 1800, 3600], 2e-3).any())
