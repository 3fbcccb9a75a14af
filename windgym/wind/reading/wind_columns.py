"""Choosing the columns that hold the wind."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from windgym.errors import unknown
from windgym.wind.reading.names import Role, height, role, second_component, stem
from windgym.wind.reading.options import COLUMN_OPTION, UNIT_OPTION, Options
from windgym.wind.reading.table import Column, Table
from windgym.wind.reading.units import find_speed_unit, fold, is_unconvertible

Speed: TypeAlias = tuple[Column, ...]
"""One column of speeds, or the two horizontal components."""


class WindColumns(NamedTuple):
    speed: Speed
    direction: Column | None
    std: Column | None
    unit: str | None
    """A key of `SPEED_UNITS`, if the user or the file states one."""


def speed_name(speed: Speed) -> str:
    """Return the value of `column=` that picks this speed."""
    return ",".join(column.name for column in speed)


def find_wind(
    table: Table, times: Sequence[Column], options: Options, notes: list[str]
) -> WindColumns:
    """Return the speed, and the direction and standard deviation that belong to it."""
    columns = [c for c in table.columns if c not in times and c.kind in ("number", "missing")]
    candidates = _candidates(columns)
    if name := options.column or table.default_column:
        speed = _named(name, table.columns)
        if (found := role(speed[0])) in (Role.DEVIATION, Role.DIRECTION, Role.TIME, Role.OTHER):
            notes.append(f"Took {name} for the wind speed as told; it looks like {found.value}.")
    else:
        speed = _choose(candidates, table, notes)
    unit = options.unit or _stated_unit(speed[0], table, notes)
    others = [column for column in columns if column not in speed]
    std = _deviation(speed[0], others, is_only_speed=len(candidates) <= 1)
    return WindColumns(speed, _direction(speed[0], others) if len(speed) == 1 else None, std, unit)


def _named(name: str, columns: Sequence[Column]) -> Speed:
    def find(wanted: str) -> Column | None:
        exact = [column for column in columns if column.name == wanted]
        close = [c for c in columns if fold(wanted) in (fold(c.name), fold(c.bare_name))]
        numbered = [column for column in columns if str(column.index + 1) == wanted]
        matches = exact or close or numbered
        if len(matches) > 1:
            positions = " or ".join(str(column.index + 1) for column in matches)
            raise ValueError(
                f"Several columns are called {wanted!r}. Give {positions} as {COLUMN_OPTION}."
            )
        return matches[0] if matches else None

    if whole := find(name):
        return (whole,)
    parts = [find(part.strip()) for part in name.split(",")]
    if len(parts) == 2 and parts[0] and parts[1]:
        return parts[0], parts[1]
    raise unknown("wind column", name, [column.name for column in columns])


def _candidates(columns: Sequence[Column]) -> list[Speed]:
    """Return the speeds of the most telling kind that the table has."""
    roles = {column: role(column) for column in columns}
    possible = [c for c in columns if roles[c] in (Role.WIND_SPEED, Role.SPEED, Role.UNKNOWN)]
    by_stem = {stem(column): column for column in possible}
    pairs: list[Speed] = [
        (column, by_stem[partner])
        for column in possible
        if (partner := second_component(column)) in by_stem
    ]
    single = [column for column in possible if not any(column in pair for pair in pairs)]
    has_names = any(column.is_named for column in columns)
    unnamed = [c for c in single if not has_names or stem(c) in ("value", "valor", "wert")]
    kinds: tuple[list[Speed], ...] = (
        [(column,) for column in single if roles[column] is Role.WIND_SPEED],
        [(column,) for column in single if roles[column] is Role.SPEED],
        pairs,
        [(column,) for column in single if _own_unit(column) and stem(column) not in ("w", "uz")],
        [(column,) for column in unnamed if column.kind == "number"],
    )
    return next((speeds for speeds in kinds if speeds), [])


def _choose(candidates: Sequence[Speed], table: Table, notes: list[str]) -> Speed:
    if not candidates:
        names = ", ".join(column.name for column in table.columns)
        raise ValueError(
            f"None of its columns ({names}) is a wind speed by its name and values. "
            f"Name one with {COLUMN_OPTION}."
        )
    if len(candidates) == 1:
        return candidates[0]
    names = ", ".join(repr(speed_name(speed)) for speed in candidates)
    if not all(height(speed[0]) for speed in candidates):
        raise ValueError(
            f"Several columns could be the wind speed: {names}. Pick one with {COLUMN_OPTION}."
        )
    highest = min(candidates, key=lambda speed: (-(height(speed[0]) or 0), fold(speed[0].name)))
    notes.append(
        f"Took {speed_name(highest)} from {names}, by greatest height and then by name. "
        f"Pick another with {COLUMN_OPTION}."
    )
    return highest


def _own_unit(column: Column) -> str | None:
    places = [*column.labels, column.name, *column.sample[:1]]
    return next(filter(None, map(find_speed_unit, places)), None)


def _stated_unit(column: Column, table: Table, notes: list[str]) -> str | None:
    if foreign := next(filter(is_unconvertible, column.labels), None):
        raise ValueError(
            f"The column {column.name!r} is in {foreign!r}, which cannot be converted to m/s. "
            f"Pick another with {COLUMN_OPTION}, or give its true unit as {UNIT_OPTION}."
        )
    if unit := _own_unit(column):
        return unit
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


def _deviation(speed: Column, columns: Sequence[Column], *, is_only_speed: bool) -> Column | None:
    deviations = [column for column in columns if role(column) is Role.DEVIATION]
    own = [column for column in deviations if stem(column) == stem(speed)]
    if not own and is_only_speed and len(deviations) == 1:
        return deviations[0]
    return next(iter(own), None)


def _direction(speed: Column, columns: Sequence[Column]) -> Column | None:
    """Return the vane nearest in height to the anemometer."""
    vanes = [column for column in columns if role(column) is Role.DIRECTION]
    level = height(speed) or 0.0
    return min(vanes, key=lambda vane: abs((height(vane) or level) - level), default=None)
