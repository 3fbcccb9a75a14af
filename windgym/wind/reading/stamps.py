"""Stamps in text. Dates and clocks repeat, so they are parted, and each is parsed only once."""

import contextlib
import datetime
import functools
import re
from collections.abc import Sequence

import dateutil.parser
import numpy as np
import pandas as pd

from windgym.wind.reading.options import DATE_ORDER_OPTION, DATE_ORDERS
from windgym.wind.record import Floats

DAY = 86400.0
BLOCK_ROWS = 2**18

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:")
_PARTS = re.compile(
    r"""^\s*(?P<date>
        \d{1,4}[-/._ ]\s?\d\d?[-/._ ]\s?\d{1,4}\.?                           # 31.12.2023
        | \d{8} | \d{4}[-/ :]\d{3}(?!\d) | \d{6}(?=$|\s\d) | \d{5}$          # 20231231, 2023-365
        | [^:]*?[^\W\d]{3}[^:]*?\d(?=$|[\s,T]+\d\d?[:.]\d\d|:\d\d:\d\d:) |   # 31 Dec 2023, none
    )[\sT_:,-]*(?P<clock>\S*.*?)
    (?P<end_of_date>\s(?:\d+[-/.]\w+[-/.]\d+|(?:19|20)\d\d))?\s*$            # Dec 31 21:00 2023""",
    re.VERBOSE,
)
# dateutil takes an order only as a wish, and would read 13/02 under any. These formats are strict.
_YEAR_FIRST = ("%Y %m %d", "%Y%m%d", "%Y %j")
_DATES = {
    "day-first": ("%d %m %Y", "%d %m %y", "%d%m%y", "%d%m%Y"),
    "month-first": ("%m %d %Y", "%m %d %y", "%m%d%y", "%m%d%Y"),
    "year-first": ("%y %m %d", "%y%m%d"),
}
# Clocks that dateutil would read as dates, or wrongly.
_WITH_COLONS = {
    r"^(\d\d?)([-. ]?)(\d\d)\2(\d\d)(?![\d:])": r"\1:\3:\4",
    r"^(\d\d?)[h. ]?(\d\d)(?![\d:])": r"\1:\2",
    r"^\d\d?$": r"\g<0>:00",
    r"^\d+:\d\d$": r"\g<0>:00",
}
# Spanish and German share their other months' first three letters with English.
_ENGLISH_MONTHS = {"ene": "jan", "mär|mrz": "mar", "abr": "apr", "mai": "may", "ago": "aug"}
_ENGLISH_MONTHS |= {"okt": "oct", "dez|dic": "dec", r"([a-z]{3})[a-z]+": r"\1"}
_EPOCH = datetime.datetime(1970, 1, 1)
# Only differences of time matter, so a zone's name need only tell summer from winter.
_SUMMER_ZONES = {"BST", "CDT", "CEST", "EDT", "EEST", "MDT", "MESZ", "PDT", "WEST"}


def epoch_seconds(stamps: pd.Series) -> Floats:
    """Return pandas stamps in seconds since 1970, with NaN for NaT."""
    elapsed = pd.to_datetime(stamps, utc=True) - pd.Timestamp(0, unit="s", tz="UTC")
    return np.array(elapsed.dt.total_seconds(), dtype=float)


def parsed(texts: pd.Series, formats: Sequence[str]) -> Floats:
    """Return the seconds since 1970 by the first format that each text has, or else NaN."""
    seconds = np.full(len(texts), np.nan)
    for form in formats:
        if (rest := np.isnan(seconds)).any():
            stamps = pd.to_datetime(texts[rest], format=form, errors="coerce", utc=True)
            seconds[rest] = epoch_seconds(stamps)
    return seconds


def _dates(texts: pd.Series, order: str) -> Floats:
    """Return the start of each day in seconds. The name of a month settles the order."""
    numbers = texts.str.findall(r"\d+")
    digits = numbers.str.join(" ")
    # strptime takes fewer digits than a field has, which would make 231231 the year 2312.
    has_year = digits.str.match(r"(?:19|20)\d\d(?: |\d{4}$)")
    seconds = parsed(digits.where(has_year), _YEAR_FIRST)
    seconds = np.where(np.isnan(seconds), parsed(digits, _DATES[order]), seconds)
    in_words = texts.str.contains(r"[^\W\d]{3}") & (numbers.map(len) == 2)
    english = texts[in_words].str.lower()
    for month, in_english in _ENGLISH_MONTHS.items():
        english = english.str.replace(month, in_english, regex=True)
    days = pd.to_datetime(english, format="mixed", dayfirst=True, errors="coerce", utc=True)
    seconds[in_words] = epoch_seconds(days)
    is_serial = texts.str.fullmatch(r"\d{5}")  # A spreadsheet's day number.
    seconds[is_serial] = DAY * (texts[is_serial].astype(int) - 25569)
    return seconds


def _clocks(texts: Sequence[str]) -> Floats:
    """Return the seconds from the day's start in UTC. pandas is far quickest with ISO 8601."""
    as_iso = ["1970-01-01 " + t.replace(",", ".") if t[2:6:3] == "::" else None for t in texts]
    seconds = parsed(pd.Series(as_iso, dtype=object), ["ISO8601"])
    for row in np.flatnonzero(np.isnan(seconds)).tolist():
        with contextlib.suppress(ValueError, OverflowError):
            seconds[row] = _clock(texts[row] or "00:00")
    return seconds


@functools.lru_cache(maxsize=2**17)
def _clock(text: str) -> float:
    for pattern, replacement in _WITH_COLONS.items():
        text = re.sub(pattern, replacement, text)
    if not re.search(r"\d:\d\d(?![.,]\d)|\d ?[AP]M", text):
        return np.nan  # dateutil finds a time in almost any text, and takes 23:59.9 for hours.
    if re.fullmatch(r"(?:\d+ days? )?\d+:\d\d:[\d.]+", text):  # Its hour may be 24 or more.
        return float(pd.Timedelta(text).total_seconds())
    # dateutil takes UTC+1 to lie west of Greenwich, as POSIX does.
    text = re.sub(r"[A-Z]{3,4}(?=[-+])", "", text)
    moment = dateutil.parser.parse(text, default=_EPOCH, tzinfos=_offset)
    return moment.timestamp() if moment.date() == _EPOCH.date() else np.nan


def _offset(zone: str | None, seconds: int | None) -> int:
    return 3600 * (zone in _SUMMER_ZONES) if seconds is None else seconds


def split(texts: pd.Series) -> tuple[pd.Categorical, Floats]:
    """Return each stamp's date as written, and the seconds from that day's start in UTC."""
    dates, clocks = [], []
    for first in range(0, len(texts), BLOCK_ROWS):
        block = texts[first : first + BLOCK_ROWS].astype(object).reset_index(drop=True)
        seconds = np.full(len(block), np.nan)
        if any(map(_ISO.match, block[:10])):
            seconds = parsed(block.where(block.str.len() >= len("1970-01-01")), ["ISO8601"])
        date, rest = np.full(len(block), "1970-01-01", object), np.isnan(seconds)
        parts = block[rest].str.extract(_PARTS).fillna("")
        codes, distinct = pd.factorize(parts["clock"])
        date[rest] = (parts["date"] + parts["end_of_date"]).str.lstrip()
        seconds[rest] = _clocks(distinct.tolist())[codes]
        seconds[block.isin([""])] = np.nan
        dates.append(pd.Categorical(date))
        clocks.append(seconds)
    return pd.api.types.union_categoricals(dates), np.concatenate(clocks)


def _readings(dates: pd.Categorical) -> dict[str, Floats]:
    """Return each distinct date in seconds, under each order of the day and the month."""
    return {
        order: _dates(pd.Series(dates.categories, dtype=object), order) for order in DATE_ORDERS
    }


def stamp_kind(texts: pd.Series) -> str | None:
    """Return "date", "clock" or "date and clock" if most of the texts are that."""
    dates, clocks = split(texts)
    is_read = np.isfinite(clocks)
    is_dated = np.isfinite(np.fmax.reduce(list(_readings(dates).values())))[dates.codes]
    if np.mean(is_read & is_dated) > 0.5:
        return "date and clock" if np.any(clocks[is_read] % DAY) else "date"
    return "clock" if np.mean(is_read & (dates == "")) > 0.5 else None


def clock_seconds(texts: pd.Series) -> Floats:
    """Return times of day in seconds, with NaN for anything else."""
    dates, clocks = split(texts)
    return np.where(dates == "", clocks, np.nan)


def stamp_seconds(
    texts: pd.Series, later: Floats | float, order: str | None, notes: list[str]
) -> Floats:
    """Return the time `later` seconds after each stamp, with NaN where that is unreadable."""
    dates, clocks = split(texts)
    days = _readings(dates)
    known = {name: np.isfinite(reading) for name, reading in days.items()}
    most = max(known.values(), key=np.count_nonzero)
    fitting = [name for name in days if known[name].sum() == most.sum()]
    if order is not None and order not in fitting:
        raise ValueError(
            f"The date {dates.categories[most & ~known[order]][0]!r} is not {order}. "
            f"Give {fitting[0]!r} as {DATE_ORDER_OPTION}, or leave that out."
        )

    def times(name: str) -> Floats:
        return np.asarray(days[name][dates.codes] + clocks + later)

    if order is None and not all(np.array_equal(d, days[fitting[0]], True) for d in days.values()):
        order = _settle_order({n: times(n) for n in fitting}, dates.categories[most][0], notes)
    return times(order or fitting[0])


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
