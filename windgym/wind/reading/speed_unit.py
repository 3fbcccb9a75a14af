"""Finding the speed's unit, and any scale in it, in the header or the title."""

import re
from typing import NoReturn

import numpy as np

from windgym.wind.reading import evidence
from windgym.wind.reading.names import without_height
from windgym.wind.reading.options import COLUMN_OPTION, UNIT_OPTION, listed
from windgym.wind.reading.table import Column, Table
from windgym.wind.reading.units import (
    SPEED_UNITS,
    SpeedUnit,
    find_scale,
    find_speed_unit,
    has_factor,
    is_unconvertible,
)
from windgym.wind.record import Floats

HIGHEST_PLAUSIBLE_MEDIAN = 30.0
"""m/s. Speeds without a unit that lie above this half of the time are in some other unit."""

_OF_THE_SENSOR = re.compile(r"resol|accura|precis|thresh|offset|calm|uncert|slope", re.IGNORECASE)
_STATES_UNIT = re.compile(r"\b(?:in|en|units?|einheit|tenths?)\b|[(\[]", re.IGNORECASE)


def _places(column: Column) -> list[str]:
    return [*column.labels, without_height(column.name), without_height(column.legend)]


def own_unit(column: Column) -> str | None:
    """Return the unit that a column's header states, without any scale."""
    return next(filter(None, map(find_speed_unit, _places(column))), None)


def stated_unit(column: Column, table: Table, notes: list[str]) -> SpeedUnit | None:
    """Return the unit that the file states for a column, if it does."""
    if foreign := next(filter(is_unconvertible, column.labels), None):
        raise ValueError(
            f"The column {column.name!r} is in {foreign!r}, which cannot be converted to m/s. "
            f"Pick another with {COLUMN_OPTION}, or give its true unit as {UNIT_OPTION}."
        )
    name = own_unit(column) or _unit_in_title(column, table, notes)
    for place in _places(column):
        if scale := find_scale(place):
            return SpeedUnit(name or "m/s", scale)
        if has_factor(place):
            _refuse_scale(place)
    return SpeedUnit(name, _scale_in_title(column, table, name)) if name else None


def assumed_unit(speed: Floats, notes: list[str]) -> SpeedUnit:
    """Return m/s for speeds without a unit, if their size bears that out."""
    uncoded = speed[(speed >= 0) & (speed < 999)]
    if uncoded.size and (median := np.median(uncoded)) > HIGHEST_PLAUSIBLE_MEDIAN:
        raise ValueError(
            f"The speed has no unit, and its median of {median:.3g} is too high for m/s. "
            f"Give one of {', '.join(SPEED_UNITS)} or 0.1 m/s as {UNIT_OPTION}."
        )
    notes.append("The speed has no unit; took it as m/s.")
    return SpeedUnit("m/s")


def _unit_in_title(column: Column, table: Table, notes: list[str]) -> str | None:
    text_cells = [other.sample[0] for other in table.columns if other.kind == "text"]
    mentioned = sorted(set(filter(None, map(find_speed_unit, [*table.title, *text_cells]))))
    if len(mentioned) > 1:
        raise ValueError(
            f"The column {column.name!r} has no unit, and the file mentions "
            f"{' and '.join(mentioned)}. Give one as {UNIT_OPTION}."
        )
    if mentioned:
        notes.append(f"The speed has no unit of its own; took {mentioned[0]}, named in the file.")
    return mentioned[0] if mentioned else None


def _scale_in_title(column: Column, table: Table, unit: str) -> float:
    """A title also gives thresholds and resolutions. Scaled values show as whole numbers."""
    is_whole = evidence.is_whole(column.values)
    for line in table.title:
        if column.legend or find_speed_unit(line) != unit:
            continue
        scale = find_scale(line)
        if _OF_THE_SENSOR.search(line):
            if scale and is_whole and evidence.level(column) > 15:
                _refuse_scale(line)
        elif scale and _STATES_UNIT.search(line) and is_whole:
            return scale
        elif (scale or has_factor(line)) and (is_whole or evidence.level(column) > 15):
            _refuse_scale(line)
    return 1.0


def _refuse_scale(text: str) -> NoReturn:
    raise ValueError(
        f"The speed may be scaled, as the file says {listed([repr(text.strip())])}. "
        f"Give what one count is, such as '0.1 m/s' or 'm/s', as {UNIT_OPTION}."
    )
