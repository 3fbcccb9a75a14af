"""Dates and times of day, as loggers and spreadsheets write them."""

import datetime
import math
import re
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from windgym.wind.reading.cells import tidy
from windgym.wind.reading.options import DATE_ORDER_OPTION, DATE_ORDERS
from windgym.wind.reading.units import fold
from windgym.wind.record import Floats

StampKind: TypeAlias = Literal["date", "clock", "date and clock"]

DAY = 86400.0
_EPOCH = datetime.date(1970, 1, 1)
_SPREADSHEET_DAY_OF_EPOCH = 25569
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ][\d:.]+(?:Z|[-+][\d:]+)?|\d{8}T\d{6}\S*")
_CLOCK = re.compile(
    r"(?:T|(?<![\d:]))(?P<first>\d+):(?P<second>\d\d)(?::(?P<third>\d\d))?(?P<fraction>[.,]\d+)?"
    r"(?:\s*(?P<half>[ap])\.?\s?m\b\.?)?"
    r"\s*(?P<zone>[a-z]{1,4}\b)?\s*(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?$)?",
    re.IGNORECASE,
)
# Only differences of time matter, so a zone's name need only tell summer from winter.
_SUMMER_ZONES = {"BST", "CDT", "CEST", "EDT", "EEST", "MDT", "MESZ", "PDT", "WEST"}
_MONTHS = re.compile(
    r"\b(?:(jan|ene)|(feb)|(mar(?!tes)|mrz)|(a[pb]r)|(ma[yi])|(jun)|(jul)|(aug|ago)|(sep)"
    r"|(o[ck]t)|(nov)|(de[cz]|dic))"
)
_NUMERIC_DATE = re.compile(
    r"(?:[^\W\d]+\.?,? )?(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?"
    r"|((?:19|20)\d\d)(\d\d)(\d\d)"
)


def split_stamp(cell: str) -> tuple[str, float | None]:
    """Return a stamp's date as written, and its time of day in seconds if it has one."""
    match = _CLOCK.search(cell)
    if not match:
        return tidy(cell), None
    first, second, third, fraction, half, zone, sign, zone_hours, zone_minutes = match.groups()
    if fraction and not third:  # Excel shows fast stamps as minutes and seconds.
        first, second, third = "0", first, second
    hours = int(first) % 12 + 12 * (half in "pP") if half else int(first)
    seconds = 3600.0 * hours + 60 * int(second) + int(third or 0)
    if fraction:
        seconds += float("." + fraction[1:])
    if sign:
        seconds -= int(sign + "60") * (60 * int(zone_hours) + int(zone_minutes or 0))
    elif zone and zone.upper() in _SUMMER_ZONES:
        seconds -= 3600
    return (cell[: match.start()] + cell[match.end() :]).strip(" ,\t\N{NO-BREAK SPACE}"), seconds


def parse_date(text: str, order: str) -> float:
    """Return a date in seconds since 1970, or NaN. `order` applies if the text leaves it open."""
    if re.fullmatch(r"\d{5}", text):
        return DAY * (int(text) - _SPREADSHEET_DAY_OF_EPOCH)
    if elapsed := re.fullmatch(r"(\d+) days?", text):
        return DAY * int(elapsed[1])
    letters = DATE_ORDERS[order]
    if numeric := _NUMERIC_DATE.fullmatch(text):
        fields = [field for field in numeric.groups() if field and field.isdigit()]
        letters = "ymd" if len(fields[0]) == 4 else letters
    elif (month := _MONTHS.search(fold(text))) and len(fields := re.findall(r"\d+", text)) == 2:
        letters = "ydm" if len(fields[0]) == 4 else "dym"
        fields.append(str(month.lastindex))
    else:
        return math.nan
    year, month_number, day = (int(fields[letters.index(letter)]) for letter in "ymd")
    if year < 100:
        year += 2000 if year < 69 else 1900
    try:
        return DAY * (datetime.date(year, month_number, day) - _EPOCH).days
    except (ValueError, OverflowError):
        return math.nan


def stamp_kind(cell: str) -> StampKind | None:
    """Return what a cell tells of the time, if it is a stamp."""
    if _ISO.fullmatch(cell):
        return "date and clock"
    date, clock = split_stamp(cell)
    if all(math.isnan(parse_date(date, order)) for order in DATE_ORDERS):
        return "clock" if clock is not None and not date else None
    return "date" if clock is None else "date and clock"


def epoch_seconds(stamps: pd.Series) -> Floats:
    """Return pandas stamps in seconds since 1970, with NaN for NaT."""
    elapsed = pd.to_datetime(stamps, utc=True) - pd.Timestamp(0, unit="s", tz="UTC")
    return np.array(elapsed.dt.total_seconds(), dtype=float)


class Calendar:
    """Collects stamps a block at a time. The order of day and month shows only in the whole."""

    def __init__(self) -> None:
        self._codes_by_date = {_EPOCH.isoformat(): 0}
        self._codes: list[np.ndarray] = []
        self._clocks: list[Floats] = []

    def add(self, cells: pd.Series, later: Floats | float = 0.0) -> None:
        """Take in the next rows, each `later` seconds after its stamp."""
        codes = np.zeros(len(cells), np.int32)
        clocks = np.full(len(cells), np.nan)
        texts = cells.fillna("").astype(str)
        if any(_ISO.fullmatch(text) for text in texts[:10]):
            parsed = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
            clocks = epoch_seconds(parsed.where(texts.str.len() >= len("1970-01-01")))
        unread = np.flatnonzero(np.isnan(clocks))
        for row, text in zip(unread.tolist(), texts.iloc[unread].tolist(), strict=True):
            date, clock = split_stamp(text)
            codes[row] = self._codes_by_date.setdefault(date, len(self._codes_by_date))
            clocks[row] = clock or 0.0
        self._codes.append(codes)
        self._clocks.append(clocks + later)

    def seconds(self, order: str | None, notes: list[str]) -> Floats:
        """Return every row's time in seconds, with NaN where the stamp is unreadable."""
        codes, clocks = np.concatenate(self._codes), np.concatenate(self._clocks)
        dates = {
            name: np.array([parse_date(text, name) for text in self._codes_by_date])
            for name in DATE_ORDERS
        }
        known = {name: np.isfinite(days) for name, days in dates.items()}
        most = max(known.values(), key=np.count_nonzero)
        fitting = [name for name in dates if known[name].sum() == most.sum()]
        texts = np.array(list(self._codes_by_date), dtype=object)
        if order is not None and order not in fitting:
            raise ValueError(
                f"The date {texts[most & ~known[order]][0]!r} is not {order}. "
                f"Give {fitting[0]!r} as {DATE_ORDER_OPTION}, or leave that out."
            )
        first, *others = (dates[name] for name in DATE_ORDERS)
        if all(np.array_equal(first, other, equal_nan=True) for other in others):
            return np.asarray(first[codes] + clocks)
        if order is None:
            readings = {name: dates[name][codes] + clocks for name in fitting}
            order = _settle_order(readings, example=texts[most][1], notes=notes)
        return np.asarray(dates[order][codes] + clocks)


def _settle_order(readings: dict[str, Floats], example: str, notes: list[str]) -> str:
    """Return the order under which the record has the fewest jumps."""
    intervals = {name: np.diff(np.unique(t[np.isfinite(t)])) for name, t in readings.items()}
    first, *others = intervals.values()
    if others and all(np.array_equal(first, other) for other in others):
        return next(iter(readings))  # Within one day, the order changes nothing.
    jumps = {name: np.sum(d > 1.5 * np.median(d)) if d.size else 0 for name, d in intervals.items()}
    best = [name for name, count in jumps.items() if count == min(jumps.values())]
    if len(best) > 1 and "year-first" in best:
        best.remove("year-first")  # With two digits for the year, it is rare.
    if len(best) > 1:
        raise ValueError(
            f"Dates such as {example!r} could be day first or month first. "
            f"Give 'day-first' or 'month-first' as {DATE_ORDER_OPTION}."
        )
    notes.append(f"Read dates such as {example} as {best[0]}, the order that fits the record.")
    return best[0]


def clock_seconds(cells: pd.Series) -> Floats:
    """Return times of day in seconds, with NaN for anything else."""
    stamps = map(split_stamp, cells.fillna("").astype(str).tolist())
    return np.array([None if date else clock for date, clock in stamps], dtype=float)


def past_midnight(clocks: Floats, notes: list[str]) -> Floats:
    """Let times without a date run on where the clock starts again."""
    valid = np.isfinite(clocks)
    steps = np.diff(clocks[valid])
    only_minutes = np.all(clocks[valid] < 3600) and np.any(np.abs(steps) > 3540)
    period = 3600.0 if only_minutes else DAY
    # A long step forwards is a gap, unless it is a short one back, as when the newest row is first.
    turns = (steps < -period / 2).astype(int) - (steps >= period * 23 / 24)
    running = clocks.copy()
    running[np.flatnonzero(valid)[1:]] += period * np.cumsum(turns)
    if turns.any():
        turn = "the full hour" if only_minutes else "midnight"
        notes.append(f"The stamps have no date; took them to run on past {turn}.")
    return running
