"""TurbSim's files: the user time series (.TimeSer) and the binary full field (.bts)."""

import dataclasses
import math
import re
import struct

import numpy as np

from windgym.wind.reading.content import Text
from windgym.wind.reading.delimited import WHITESPACE, split, text_table
from windgym.wind.reading.table import Table
from windgym.wind.record import Grid, WindRecord

FULL_FIELD_MARKS = (b"\x07\x00", b"\x08\x00")

_SETTING = re.compile(r"\s*(\d+)\s+(nComp|nPoints|RefPtID)\b", re.IGNORECASE)
_BTS_HEADER = struct.Struct("<h4i12fi")
_PERIODIC, _MOST_LINES = 8, 2000


def time_series_table(text: Text) -> Table | None:
    """Return the table of a user time series, with its reference point's wind, or else None."""
    matches = filter(None, map(_SETTING.match, text.lines[:10]))
    settings = {match[2].lower(): int(match[1]) for match in matches}
    if len(settings) < 3:
        return None
    components, reference = settings["ncomp"], settings["refptid"]
    rows = [split(line, WHITESPACE) for line in text.lines]
    # The points' positions are rows of numbers too, but they come before the second rule.
    rules = [i for i, line in enumerate(text.lines) if re.match(r"-+\s*time series", line, re.I)]
    start = rules[-1] + 1 if rules else len(rows)
    filled = [index for index in range(start, len(rows)) if rows[index]]
    if len(filled) < 3 or not re.match(r"[-+.]?\d", rows[filled[2]][0]):
        raise ValueError("The TurbSim time series lacks its names, its units or its rows.")
    header, units, first_row = filled[:3]
    points = rows[header][1 - len(rows[first_row]) :]  # The time's name may hold a space.
    wanted = points[components * (reference - 1) :][: min(components, 2)]
    if reference < 1 or not wanted:
        raise ValueError(f"The TurbSim time series has no columns for its point {reference}.")
    table = text_table(text, WHITESPACE, ["Time", *points], [rows[units]], first_row)
    return dataclasses.replace(table, format="TurbSim time series", default_column=",".join(wanted))


def read_full_field(content: bytes) -> WindRecord:
    """Return the longitudinal speed and the direction at the hub, with the grid."""
    if len(content) < _BTS_HEADER.size:
        raise ValueError("The TurbSim file ends within its header.")
    kind, nz, ny, tower_points, steps, *floats, text_length = _BTS_HEADER.unpack_from(content)
    dz, dy, dt, hub_speed, hub_height, lowest, u_slope, u_offset, v_slope, v_offset = floats[:10]
    is_sound = (
        min(nz, ny, steps) > 0
        and min(tower_points, text_length, dz, dy) >= 0
        and max(nz, ny) <= _MOST_LINES
        and all(map(math.isfinite, floats))
        and dt > 0
        and (hub_speed > 0 or kind == _PERIODIC)
        and u_slope * v_slope != 0
    )
    if not is_sound:
        raise ValueError("The TurbSim file's header is damaged.")
    start, points = _BTS_HEADER.size + text_length, nz * ny + tower_points
    promised = start + 2 * 3 * points * steps
    if promised > len(content):
        raise ValueError(
            f"The TurbSim header promises {promised:,} bytes, but the file holds "
            f"{len(content):,}. It is cut short or damaged; copy or generate it again."
        )

    field = np.frombuffer(content, "<i2", 3 * points * steps, start).reshape(steps, points, 3)
    left = dy * (np.arange(ny) - (ny - 1) / 2)
    grid = Grid(
        counts=field[:, : nz * ny, :2],
        slopes=np.array([u_slope, v_slope]),
        offsets=np.array([u_offset, v_offset]),
        left=left,
        heights=lowest + dz * np.arange(nz),
        hub_height=hub_height,
        # TurbSim puts half the grid's width of wind first, for a rotor that yaws.
        lead=0.0 if kind == _PERIODIC else left[-1] / hub_speed,
    )
    return WindRecord(
        np.arange(steps) * float(f"{dt:.7g}"),  # The step as it was typed, not as float32 has it.
        *grid.at_hub(),
        format="TurbSim full field",
        column="u at the hub",
        notes=(f"Its grid has {nz} by {ny} points, and its hub is at {hub_height:g} m.",),
        grid=grid,
    )
