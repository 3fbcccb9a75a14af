"""Reading a rotor performance table in the format of NREL's ROSCO toolbox (`Cp_Ct_Cq.*.txt`)."""

import math
import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from windgym.core.files import PathLike
from windgym.physics.rotor_surface import RotorTable
from windgym.wind.reading.content import NotTextError, Text
from windgym.wind.reading.table import to_numbers

SIZE_LIMIT = 2**24
"""Bytes. A usual table has 30 kB."""

_PITCH, _TSR, _CP, _CT = "Pitch angle", "TSR", "Power coefficient", "Thrust coefficient"
# The torque follows from Cp, so that energy balances: a file's own Cq differs from it a little.
_UNUSED = ("Wind speed", "Torque coefficient")
_HEADINGS = (_PITCH, _TSR, _CP, _CT, *_UNUSED)
_SEPARATORS = re.compile(r"""[\s;|"']+""")


class _Line(NamedTuple):
    number: int
    text: str


def read_rotor_table(path: PathLike) -> RotorTable:
    """Read the blocks of pitch angles (degrees), tip-speed ratios, Cp and Ct.

    Each block follows its heading, such as `# Power coefficient`. Cp and Ct have a row for each
    tip-speed ratio and a column for each pitch angle.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"rotor_table must be the path of a file, not {path!r}.")
    file = Path(path).expanduser()
    if not file.exists():
        raise FileNotFoundError(f"There is no rotor table {str(file)!r}.")
    try:
        return _table(_blocks(_lines(file)))
    except (ValueError, OSError) as error:
        raise ValueError(f"Cannot read the rotor table {str(file)!r}. {error}") from error


def _lines(file: Path) -> list[_Line]:
    if not file.is_file():
        raise ValueError("It is a folder, a pipe or a device; give the name of a file.")
    if file.stat().st_size > SIZE_LIMIT:
        raise ValueError(f"It holds more than {SIZE_LIMIT >> 20} MiB, too much for a rotor table.")
    try:
        text = Text.of_file(file)
    except NotTextError:
        raise ValueError("It is not plain text. Unpack it, or save it as text.") from None
    with text.open() as rows:
        return [_Line(number, row.strip()) for number, row in enumerate(rows, start=1)]


def _blocks(lines: list[_Line]) -> dict[str, list[_Line]]:
    """Return the lines under each heading, without comments and blanks."""
    blocks: dict[str, list[_Line]] = {}
    block: list[_Line] = []  # whatever precedes the first heading is a title
    for line in lines:
        data, mark, comment = line.text.partition("#")
        if data.strip(" \t,;|\"'\x1a"):
            block.append(line._replace(text=data))
        elif mark and (heading := _heading(comment)):
            if blocks.get(heading):
                raise ValueError(
                    f"Line {line.number} begins a second block '# {heading}'. "
                    "Keep one table in a file."
                )
            block = blocks[heading] = []
    for heading in (_PITCH, _TSR, _CP, _CT):
        if not blocks.get(heading):
            raise ValueError(
                f"It has no numbers under a heading '# {heading}'. "
                "Give a whole Cp_Ct_Cq file, as the ROSCO toolbox writes it."
            )
    return blocks


def _heading(comment: str) -> str | None:
    words = " ".join(comment.strip("#-").lower().split())
    return next((heading for heading in _HEADINGS if words.startswith(heading.lower())), None)


def _numbers(line: _Line) -> list[float]:
    cells = [cell for piece in _SEPARATORS.split(line.text) if (cell := piece.strip(","))]
    # A comma is a decimal mark only where something else sets the cells apart.
    if len(cells) == 1 or "." in line.text:
        cells = [part for cell in cells for part in cell.split(",")]
    values: list[float] = to_numbers(pd.Series(cells), "." if "." in line.text else ",").tolist()
    for cell, value in zip(cells, values, strict=True):
        if not math.isfinite(value):
            raise ValueError(f"Line {line.number} holds {cell[:40]!r} where a number belongs.")
    return values


def _axis(heading: str, lines: list[_Line]) -> NDArray[np.float64]:
    values = np.array([value for line in lines for value in _numbers(line)])
    if len(values) < 2 or (np.diff(values) <= 0).any():
        raise ValueError(
            f"The values under '# {heading}' (line {lines[0].number}) must be two or more, "
            "in increasing order."
        )
    return values


def _matrix(heading: str, lines: list[_Line], height: int, width: int) -> NDArray[np.float64]:
    rows = [_numbers(line) for line in lines]
    for line, row in zip(lines, rows, strict=True):
        if len(row) != width:
            raise ValueError(
                f"Line {line.number} has {len(row)} numbers, but a row of '# {heading}' needs "
                f"one for each of the {width} pitch angles."
            )
    if len(rows) != height:
        raise ValueError(
            f"'# {heading}' has {len(rows)} rows from line {lines[0].number} on, but needs one "
            f"for each of the {height} tip-speed ratios."
        )
    return np.array(rows)


def _table(blocks: dict[str, list[_Line]]) -> RotorTable:
    degrees, tsr = _axis(_PITCH, blocks[_PITCH]), _axis(_TSR, blocks[_TSR])
    Cp, Ct = (_matrix(name, blocks[name], len(tsr), len(degrees)) for name in (_CP, _CT))
    if tsr[0] <= 0:
        raise ValueError(f"Tip-speed ratios must be above 0. Remove the rows for {tsr[0]:g}.")
    if degrees[-1] < 2:
        raise ValueError(
            f"Its pitch angles end at {degrees[-1]:g}. Give them in degrees, up to 20 or more."
        )
    best = Cp[:, degrees >= 0].max(axis=1)
    if not 0 < best.max() < 1:
        raise ValueError(
            f"Its highest power coefficient is {best.max():g}, but must lie between 0 and 1: "
            "a share of the wind's power, not a percentage."
        )
    return RotorTable(
        float(best.max()), float(tsr[best.argmax()]), tsr, np.radians(degrees), Cp, Ct
    )
