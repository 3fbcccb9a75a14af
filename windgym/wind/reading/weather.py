"""Weather files of fixed layout: EnergyPlus (.epw) and the System Advisor Model's (.srw)."""

import dataclasses

from windgym.wind.reading.content import Text
from windgym.wind.reading.delimited import split, text_table
from windgym.wind.reading.table import Table

_EPW_NAMES = {
    **dict(enumerate(["Year", "Month", "Day", "Hour", "Minute"])),
    20: "Wind Direction (deg)",
    21: "Wind Speed (m/s)",
}
_SRW_NAMES = {"temperature", "pressure", "speed", "direction"}
_SRW_HEADER, _SRW_FIRST_ROW = 2, 5
_HOURS_PER_YEAR = 8760


def epw_table(text: Text) -> Table | None:
    """Return the table of an EPW file, or None for any other text."""
    periods = [
        i for i, line in enumerate(text.lines[:20]) if line.upper().startswith("DATA PERIODS")
    ]
    if not periods or not text.lines[0].upper().startswith("LOCATION"):
        return None
    names = [_EPW_NAMES.get(index, "") for index in range(max(_EPW_NAMES) + 1)]
    table = text_table(text, ",", names, [], periods[0] + 1)
    if len(table.columns) < len(names):
        raise ValueError(f"An EPW file has its wind in field {len(names)}, which these rows lack.")
    return dataclasses.replace(table, format="EPW weather", default_column=names[-1])


def srw_table(text: Text) -> Table | None:
    """Return the table of a SAM file, whose rows are hours or divide a year, or else None."""
    if len(text.lines) <= _SRW_FIRST_ROW:
        return None
    names, units, heights = (split(line, ",") for line in text.lines[_SRW_HEADER:_SRW_FIRST_ROW])
    words = {name.lower() for name in names if name}
    if not ({"speed"} < words <= _SRW_NAMES and "".join(heights)[:1].isdigit()):
        return None
    table = text_table(text, ",", names, [units, heights], _SRW_FIRST_ROW)
    rows = len(table.load([0]))
    step = 3600 / max(round(rows / _HOURS_PER_YEAR), 1)
    note = f"A SAM file has no stamps; its {rows} rows imply a step of {step:g} s."
    return dataclasses.replace(table, format="SAM wind resource", step=step, notes=(note,))
