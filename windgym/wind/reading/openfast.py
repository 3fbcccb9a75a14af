"""OpenFAST's files: uniform wind (.wnd, .hh) and binary output (.outb)."""

import dataclasses
import io
import itertools
import re
import struct

import numpy as np
import pandas as pd

from windgym.wind.reading.content import Text, check_size
from windgym.wind.reading.options import COLUMN_OPTION, Options, listed
from windgym.wind.reading.table import SAMPLE_ROWS, Column, Table, frame_table, to_numbers
from windgym.wind.record import Floats, WindRecord

BINARY_OUTPUT_MARKS = (b"\x01\x00", b"\x02\x00", b"\x03\x00", b"\x04\x00")
STEADY_SECONDS = 3600.0
"""How long the wind of a uniform-wind file with one row lasts, unless an episode is longer."""

_TIME, _SPEED, _DIRECTION, _GUST = 0, 1, 2, 7
_SHEARS = slice(4, 7)
_UNIFORM_COLUMN = "horizontal speed + gust"
_COMMENT = re.compile(r"[!#%].*|\x1b\[[\d;]*m")  # Or a colour code, copied from a terminal.
_PACKED_TIME, _UNPACKED, _WITH_NAME_LENGTH = 1, 3, 4
# The undisturbed wind, as InflowWind, FAST 7 and AeroDyn call it.
_WIND_CHANNELS = (
    ("WindHubVelX", "WindHubVelY"),
    ("Wind1VelX", "Wind1VelY"),
    ("WindVxi", "WindVyi"),
    ("uWind", "vWind"),
    ("HorWindV",),
    ("RtVAvgxh",),
)


def _fields(line: str) -> list[str]:
    return _COMMENT.sub("", line).replace(", ", " ").split()


def is_uniform_wind(text: Text, options: Options) -> bool:
    """Return whether rows have eight or nine numbers, and OpenFAST's comments or its shears."""
    filled = filter(None, map(_fields, text.lines))
    rows = list(itertools.islice(filled, SAMPLE_ROWS))
    if not rows or not all(len(row) in (8, 9) for row in rows):
        return False
    numbers = to_numbers(pd.Series([cell for row in rows for cell in row[:8]])).reshape(-1, 8)
    if np.isnan(numbers).any():
        return False
    comments = _COMMENT.findall("\n".join(line.lower() for line in text.lines if not _fields(line)))
    if any(comment.startswith("!") for comment in comments):
        return True
    shears = numbers[:, _SHEARS]
    if options.column not in (None, _UNIFORM_COLUMN) or np.any(np.abs(shears) > 2):
        return False
    if re.search("sh(?:ea)?r|uniform|inflowwind", " ".join(comments)) or np.all(
        shears == shears[0]
    ):
        return True
    # Without a word on it: the power law's exponent is not negative, as a fluctuation would be.
    names_columns = any(len(comment.split()) >= 8 and "gust" not in comment for comment in comments)
    return bool(np.all(shears[:, 1] >= 0)) and not names_columns


def read_uniform_wind(text: Text) -> WindRecord:
    """Return the horizontal speed plus the gust speed, and the direction, from 0 s on."""
    with text.open() as stream:
        content = io.StringIO(_COMMENT.sub("", stream.read()).replace(", ", " "))
    used = [_TIME, _SPEED, _DIRECTION, _GUST]
    frame = pd.read_csv(content, sep=r"\s+", header=None, usecols=used).dropna(how="all")
    time, speed, direction, gust = (to_numbers(frame[index]) for index in frame)
    rows, notes = _from_zero(np.column_stack([time, speed + gust, np.radians(direction)]))
    return WindRecord(
        rows[:, 0],
        rows[:, 1],
        rows[:, 2],
        format="OpenFAST uniform wind",
        column=_UNIFORM_COLUMN,
        at_point=False,
        notes=notes,
    )


def _from_zero(rows: Floats) -> tuple[Floats, tuple[str, ...]]:
    """Keep the file's clock, as InflowWind does: it starts at 0 s and holds the end rows."""
    time = rows[:, 0]
    if len(rows) == 1:
        steady = np.array([[moment, *rows[0, 1:]] for moment in (0.0, STEADY_SECONDS)])
        return steady, ("It has one row, so the wind is steady.",)
    if time[0] == 0 or not np.all(np.diff(time) >= 0) or time[-1] <= 0:
        return rows, ()
    start = [0.0, *(np.interp(0.0, time, values) for values in rows.T[1:])]
    note = f"Held the first row from 0 to {time[0]:g} s." if time[0] > 0 else "Began at 0 s."
    return np.vstack([start, rows[time > 0]]), (note,)


def is_output(table: Table) -> bool:
    return bool(re.search(r"Predictions were generated|using (?:Open)?FAST", " ".join(table.title)))


def with_wind_channel(table: Table, options: Options) -> Table:
    """Return an output's table with its wind named. Many other channels are in m/s too."""
    names = {column.name.lower(): column.name for column in table.columns}
    for channels in _WIND_CHANNELS:
        if options.column is None and channels[0].lower() in names:
            present = [names[name.lower()] for name in channels if name.lower() in names]
            points = [name for key, name in names.items() if re.fullmatch(r"wind\dvelx", key)]
            note = f"It has wind at several points ({listed(points)}); pick with {COLUMN_OPTION}."
            notes = (note,) if len(points) > 1 else ()
            table = dataclasses.replace(table, default_column=",".join(present), notes=notes)
            break
    else:
        if options.column is None and not any(re.search("wind.*[^yz]$", name) for name in names):
            raise ValueError(
                "This OpenFAST output has no channel of the wind along x; a lateral or vertical "
                f"component is no speed. Add Wind1VelX to the OutList, or use {COLUMN_OPTION}."
            )
    return dataclasses.replace(table, format="OpenFAST output")


def binary_table(content: bytes) -> Table:
    """Return the channels of a .outb file, of any of its four kinds."""
    position = 0

    def take(dtype: str, count: int = 1) -> np.ndarray:
        nonlocal position
        size = struct.calcsize(dtype) * count
        if count < 0 or position + size > len(content):
            raise ValueError("It begins like an OpenFAST .outb file, but is cut short or damaged.")
        position += size
        return np.frombuffer(content, dtype, count, position - size)

    kind = int(take("<h")[0])
    width = int(take("<h")[0]) if kind == _WITH_NAME_LENGTH else 10
    channels, steps = take("<i", 2).tolist()
    check_size(rows=steps)
    first, second = take("<d", 2)
    slopes, offsets = (1.0, 0.0) if kind == _UNPACKED else take("<f", 2 * channels).reshape(2, -1)
    take("B", int(take("<i")[0]))  # The description.
    names, units = (
        [cell.tobytes().decode("latin-1").strip() for cell in row]
        for row in take("B", 2 * (channels + 1) * width).reshape(2, channels + 1, width)
    )
    packed_time = take("<i", steps) if kind == _PACKED_TIME else None
    packed = take("<d" if kind == _UNPACKED else "<h", steps * channels).reshape(steps, channels)
    time = (
        first + second * np.arange(steps) if packed_time is None else (packed_time - second) / first
    )
    values = (packed - np.asarray(offsets, float)) / slopes
    frame = pd.DataFrame(np.column_stack([time, values]), columns=names)
    headers = {name: Column(name, (unit,)) for name, unit in zip(names, units, strict=True)}
    return frame_table(frame, "OpenFAST output", headers)
