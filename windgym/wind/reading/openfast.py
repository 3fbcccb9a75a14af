"""OpenFAST's uniform wind files (.wnd, .hh)."""

import numpy as np
import pandas as pd

from windgym.wind.reading.cells import is_number, to_numbers
from windgym.wind.reading.content import Text
from windgym.wind.reading.table import SAMPLE_ROWS
from windgym.wind.record import WindRecord

_TIME, _SPEED, _DIRECTION, _GUST = 0, 1, 2, 7
_SHEARS = slice(4, 7)


def _data_lines(text: Text) -> list[int]:
    starts = (line.lstrip()[:1] for line in text.lines)
    return [index for index, start in enumerate(starts) if start not in ("", "!", "#", "%")]


def is_uniform_wind(text: Text) -> bool:
    """Return whether rows have eight or nine numbers, and OpenFAST's comments or steady shears."""
    rows = [text.lines[index].split("!")[0].split() for index in _data_lines(text)[:SAMPLE_ROWS]]
    if not rows or not all(len(row) in (8, 9) and all(map(is_number, row)) for row in rows):
        return False
    has_comments = any(line.lstrip().startswith("!") for line in text.lines)
    return has_comments or all(row[_SHEARS] == rows[0][_SHEARS] for row in rows)


def read_uniform_wind(text: Text) -> WindRecord:
    """Return the horizontal speed plus the gust speed, and the direction."""
    frame = pd.read_csv(
        text.from_line(_data_lines(text)[0]),
        sep=r"\s+",
        comment="!",
        header=None,
        usecols=[_TIME, _SPEED, _DIRECTION, _GUST],
        encoding=text.encoding,
        encoding_errors="replace",
        low_memory=False,
    ).dropna(how="all")
    time, speed, direction, gust = (to_numbers(frame[index], ".") for index in frame)
    return WindRecord(
        time,
        speed + gust,
        np.radians(direction),
        format="OpenFAST uniform wind",
        column="horizontal speed + gust",
        at_point=False,
    )
