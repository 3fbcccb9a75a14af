"""Stamps in text. Each is cut into a date, a clock and a zone, which pandas and dateutil parse."""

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
_DATE_AND_CLOCK = re.compile(
    r"""^\s*(?P<date>
        (?:[^\W\d]+\.?,?\s)?\d{1,4}[-/._ ]\s?\d\d?[-/._ ]\s?\d{1,4}\.?       # 31.12.2023
        | \d{8} | \d{4}[-/ :]\d{3}(?!\d) | \d{6}(?=$|\s\d) | \d{5}$          # 20231231, 2023-365
        | [^:]*?[^\W\d]{3}[^:]*?\d(?=$|[\s,T]+\d\d?[:.]\d\d|:\d\d:\d\d:) |   # 31 Dec 2023, none
    )[\sT_:,-]*(?P<clock>.*)""",
    re.VERBOSE,
)
_CLOCK_AND_ZONE = re.compile(
    r"^(?P<clock>.*?)\s*(?P<zone>(?:Z|[A-Z]{2,3}[TCZ])?\s*"
    r"(?:[-+]\d\d:?\d\d|\+\d\d?|(?:(?<=:\d\d)|(?<=[TC]))-\d\d?)?)\s*$"
)
# A date is parsed with spaces for its separators.
_YEAR_FIRST = ("%Y %m %d", "%Y%m%d", "%Y %j")
_DATES = {
    "day-first": ("%d %m %Y", "%d %m %y", "%d%m%y", "%d%m%Y"),
    "month-first": ("%m %d %Y", "%m %d %y", "%m%d%y", "%m%d%Y"),
    "year-first": ("%y %m %d", "%y%m%d"),
}
_CLOCKS = (
    *("%H:%M:%S.%f", "%H:%M:%S", "%H:%M", "%I:%M:%S%p", "%I:%M%p", "%I:%M:%S.%f%p", "%M:%S.%f"),
    *("%H", "%H%M", "%H%M%S", "%H%M%S.%f", "%H.%M", "%H.%M.%S", "%Hh%M", "%H-%M-%S"),
)
_END_OF_DAY = r"^24(?=:00(?!\.)|0*$)"
# Only differences of time matter, so a zone's name need only tell summer from winter.
_SUMMER_ZONES = {"BST", "CDT", "CEST", "EDT", "EEST", "MDT", "MESZ", "PDT", "WEST"}
_ENGLISH_MONTHS = {"ene": "jan", "mär": "mar", "mrz": "mar", "abr": "apr", "mai": "may"}
_ENGLISH_MONTHS |= {"ago": "aug", "okt": "oct", "dez": "dec", "dic": "dec"}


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
    numbers = texts.str.findall(r"\d+")
    digits = numbers.str.join(" ")
    # strptime takes fewer digits than a field has, which would make 231231 the year 2312.
    has_year = digits.str.match(r"(?:19|20)\d\d(?: |\d{4}$)")
    seconds = parsed(digits.where(has_year), _YEAR_FIRST)
    seconds = np.where(np.isnan(seconds), parsed(digits, _DATES[order]), seconds)
    for row, text in enumerate(texts):
        if re.fullmatch(r"\d{5}", text):
            seconds[row] = DAY * (int(text) - 25569)  # A spreadsheet's day number.
        elif len(numbers[row]) == 2 and re.search(r"[^\W\d]{3}", text):
            seconds[row] = _date_in_words(text)
    return seconds


def _date_in_words(text: str) -> float:
    english = re.sub(
        r"([^\W\d]{3})[^\W\d]*", lambda m: _ENGLISH_MONTHS.get(m[1], m[1]), text.lower()
    )
    try:
        return float(pd.Timestamp(dateutil.parser.parse(english, dayfirst=True)).timestamp())
    except (ValueError, OverflowError):
        return np.nan


def _clocks(texts: pd.Series) -> Floats:
    """Return the seconds from the day's start in UTC. pandas is far quickest with ISO 8601."""
    as_iso = ["1970-01-01 " + t.replace(",", ".") if t[2:6:3] == "::" else None for t in texts]
    seconds = parsed(pd.Series(as_iso, dtype=object), ["ISO8601"])
    rest = np.isnan(seconds)
    parts = texts[rest].str.extract(_CLOCK_AND_ZONE)
    seconds[rest] = _local_clocks(parts["clock"]) - parts["zone"].map(_offset).to_numpy(float)
    return seconds


def _local_clocks(texts: pd.Series) -> Floats:
    """Return the seconds into the day, which are 0 without a clock. The hour 24 ends a day."""
    plain = texts.str.replace(r"\s|\.(?!\d)", "", regex=True).str.replace(",", ".")
    since_1900 = parsed(plain.str.replace(_END_OF_DAY, "00", regex=True), _CLOCKS) + 25567 * DAY
    seconds = since_1900.round(6) + DAY * plain.str.match(_END_OF_DAY).to_numpy(bool)
    is_long = np.isnan(seconds) & texts.str.fullmatch(r"(?:\d+ days? )?\d+:\d\d(?::[\d.]+)?")
    elapsed = texts[is_long].str.replace(r"^\d+:\d\d$", r"\g<0>:00", regex=True)
    seconds[is_long] = pd.to_timedelta(elapsed, errors="coerce").dt.total_seconds()
    return np.where(texts == "", 0.0, seconds)


def _offset(zone: str) -> float:
    if found := re.search(r"([-+])(\d\d?):?(\d\d)?", zone):
        return int(found[1] + "60") * (60 * int(found[2]) + int(found[3] or 0))
    return 3600.0 * (zone.strip() in _SUMMER_ZONES)


def split(texts: pd.Series) -> tuple[pd.Categorical, Floats]:
    """Return each stamp's date as written, and the seconds from that day's start in UTC."""
    dates, clocks = [], []
    for first in range(0, len(texts), BLOCK_ROWS):
        block = texts[first : first + BLOCK_ROWS].astype(object).reset_index(drop=True)
        seconds = np.full(len(block), np.nan)
        if any(map(_ISO.match, block[:10])):
            seconds = parsed(block.where(block.str.len() >= len("1970-01-01")), ["ISO8601"])
        date, rest = np.full(len(block), "1970-01-01", object), np.isnan(seconds)
        parts = block[rest].str.extract(_DATE_AND_CLOCK)
        codes, distinct = pd.factorize(parts["clock"])
        date[rest], seconds[rest] = parts["date"], _clocks(pd.Series(distinct, dtype=object))[codes]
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
