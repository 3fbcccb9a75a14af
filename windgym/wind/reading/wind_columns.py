"""Choosing the columns that hold the wind. A column's header and its values must agree."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from windgym.wind.reading import evidence
from windgym.wind.reading.names import Role, component, height, is_plain, role, stem
from windgym.wind.reading.options import COLUMN_OPTION, Options, listed
from windgym.wind.reading.speed_unit import own_unit
from windgym.wind.reading.table import Column, NoWindError, Table, find_column
from windgym.wind.reading.units import COMPASS, fold

Speed: TypeAlias = tuple[Column, ...]
"""One column of speeds, or the two horizontal components."""


_ANY_VALUE = ("value", "valor", "wert")


class WindColumns(NamedTuple):
    speed: Speed
    direction: Column | None
    std: Column | None


def speed_name(speed: Speed) -> str:
    """Return the value of `column=` that picks this speed."""
    return ",".join(column.name for column in speed)


def find_wind(
    table: Table, times: Sequence[Column], options: Options, notes: list[str]
) -> WindColumns:
    """Return the speed, and the direction and standard deviation that belong to it."""
    columns = [column for column in table.columns if column not in times]
    candidates, objections = _candidates(columns)
    if name := options.column or table.default_column:
        speed = _named(name, table.columns)
        if (found := role(speed[0])) in (Role.DEVIATION, Role.DIRECTION, Role.TIME, Role.OTHER):
            notes.append(f"Took {name} for the wind speed as told; it looks like {found.value}.")
    elif candidates:
        speed = _choose(candidates, notes)
        if len(speed) == 1 and not is_plain(speed[0]) and _is_small(speed[0]):
            notes.append(f"{speed[0].name} is as small as a deviation; check that it is the speed.")
    else:
        raise NoWindError(
            f"None of its columns ({listed([c.name for c in table.columns])}) is a wind speed by "
            f"its name and values. {''.join(objections[:2])}Name one with {COLUMN_OPTION}."
        )
    for column in speed:
        if reason := _unreadable(column):
            raise NoWindError(f"The column {column.name!r} {reason}.")
    others = [column for column in columns if column not in speed]
    std = _deviation(speed[0], others, is_only_speed=len(candidates) <= 1)
    direction = _direction(speed[0], others) if len(speed) == 1 else None
    # Silence would let a reader believe that they were used.
    for kind, taken in ((Role.DEVIATION, std), (Role.DIRECTION, direction or speed[1:])):
        if not taken and (unused := [c.name for c in others if role(c) is kind]):
            notes.append(f"Left out {listed(unused)}: not surely {kind.value} of this wind.")
    return WindColumns(speed, direction, std)


def _named(name: str, columns: Sequence[Column]) -> Speed:
    parts = name.split(",")
    if len(parts) != 2 or any("," in c.name and fold(name) in fold(c.name) for c in columns):
        return (find_column(name, columns),)
    return tuple(find_column(part.strip(), columns) for part in parts)


def _candidates(columns: Sequence[Column]) -> tuple[list[Speed], list[str]]:
    """Return the speeds of the most telling kind, and why look-alikes were ruled out."""
    roles = {column: role(column) for column in columns}
    possible = [c for c in columns if roles[c] in (Role.WIND_SPEED, Role.SPEED, Role.UNKNOWN)]
    axes = {column: axis for column in possible if (axis := component(column))}
    by_axis = {axis: column for column, axis in axes.items()}
    pairs: list[Speed] = [
        (column, by_axis[vector, 1])
        for column, (vector, axis) in axes.items()
        if axis == 0 and (vector, 1) in by_axis and _is_vector(column, by_axis[vector, 1])
    ]
    vectors = {axes[first][0] for first, _ in pairs}
    alone = [c for c in possible if c not in axes or axes[c][0] not in vectors]
    has_names = any(column.is_named for column in columns if column.kind == "number")
    kinds = [
        [c for c in alone if roles[c] is Role.WIND_SPEED],
        [c for c in alone if roles[c] is Role.SPEED],
        [c for c in alone if roles[c] is Role.UNKNOWN and own_unit(c)],
        [c for c in alone if c.kind == "number" and (not has_names or stem(c) in _ANY_VALUE)],
    ]
    objections = {column: _objection(column) for kind in kinds for column in kind}
    wind, speed, by_unit, unnamed = (
        [(column,) for column in kind if not objections[column]] for kind in kinds
    )
    # A word that is not understood may turn a speed into a statistic of it.
    if pairs and all(_is_dwarfed(column, pairs) for (column,) in wind or speed):
        wind = speed = []
    reasons = [f"{column.name!r} {reason}. " for column, reason in objections.items() if reason]
    return list(wind or speed or pairs or by_unit or unnamed), reasons


def _is_vector(first: Column, second: Column) -> bool:
    """Tell components from a position, and from cups on booms to the east and the north."""
    if role(first) is Role.UNKNOWN:
        vector, _ = component(first) or ("", 0)
        return "u" in vector.split() or "wind" in vector or bool(own_unit(first))
    is_signed = any(evidence.negative_share(column.values) for column in (first, second))
    return "east" not in stem(first).split() or is_signed or "ward" in stem(first)


def _unreadable(column: Column) -> str | None:
    if column.kind in ("number", "missing"):
        return None
    what = "complex numbers" if column.kind == "complex" else "no plain numbers"
    return f"holds {what}, such as {''.join(column.sample[:1])[:24]!r}"


def _objection(column: Column) -> str | None:
    """Return why a column cannot be the speed by itself, whatever else its header says."""
    if reason := _unreadable(column):
        return reason
    if evidence.is_signed(column.values):
        return "is often negative, as a component or a fluctuation is"
    vector, axis = component(column) or ("", 0)
    # V is also a speed's symbol, and W the west boom. Then the values are of a speed's size.
    has_negatives = evidence.negative_share(column.values) > 0
    is_across = "x" in vector.split() or (_is_small(column) and (axis == 2 or has_negatives))
    is_level = re.search(r"(?<![a-z])z ?\d", stem(column)) and not _is_small(column)  # As in z=80.
    if axis and not is_level and (is_across or stem(column) == "w"):
        return f"is a lone {'lateral' if axis == 1 else 'vertical'} component"
    return None


def _is_small(column: Column) -> bool:
    return evidence.level(column) < evidence.SMALL_SPEED


def _is_dwarfed(column: Column, others: Sequence[Speed]) -> bool:
    """Return whether a column is too small beside the others to be the same wind."""
    levels = [math.hypot(*map(evidence.level, speed)) for speed in others]
    largest = max((level for level in levels if level < 40), default=0.0)
    return evidence.level(column) < (0.05 if is_plain(column) else 0.35) * largest


def _choose(candidates: Sequence[Speed], notes: list[str]) -> Speed:
    """Narrow several speeds down by their height and their names. Twins are the user's choice."""
    left = list(candidates)
    reasons: list[str] = []
    highest = (_highest, "the greatest height")
    for rule, reason in (highest, (_plainest, "a name without further words"), highest):
        if 0 < len(kept := rule(left)) < len(left):
            left, reasons = kept, [*reasons, reason]
    if len(left) > 1:
        raise ValueError(
            f"Several columns could be the wind speed: {_labels(left)}. "
            f"Pick one with {COLUMN_OPTION}."
        )
    if reasons:
        notes.append(
            f"Took {speed_name(left[0])} from {_labels(candidates)}, for "
            f"{' and '.join(dict.fromkeys(reasons))}. Pick another with {COLUMN_OPTION}."
        )
    return left[0]


def _highest(speeds: list[Speed]) -> list[Speed]:
    """Return the highest of those with values of a speed's size, if all state a height."""
    if not all(height(speed[0]) for speed in speeds):
        return speeds
    if len({own_unit(speed[0]) for speed in speeds} - {None}) <= 1:
        sound = [s for s in speeds if len(s) == 2 or not _is_dwarfed(s[0], speeds)]
        speeds = [s for s in sound if own_unit(s[0]) or evidence.level(s[0]) < 40] or speeds
    top = max(height(speed[0]) or 0 for speed in speeds)
    return [speed for speed in speeds if height(speed[0]) == top]


def _plainest(speeds: list[Speed]) -> list[Speed]:
    """Return those with plain names, or else the one to whose name the others only add words."""
    words = {speed: set(stem(speed[0]).split()) for speed in speeds}
    sound = [speed for speed in speeds if not _is_dwarfed(speed[0], speeds)]
    shortest = [s for s in sound if all(words[s] < words[o] for o in speeds if o != s)]
    return [speed for speed in sound if is_plain(speed[0])] or shortest


def _labels(speeds: Sequence[Speed]) -> str:
    names = [speed_name(speed) for speed in speeds]
    return listed(
        [
            repr(name) if names.count(name) == 1 else f"{name!r} (column {speed[0].index + 1})"
            for name, speed in zip(names, speeds, strict=True)
        ]
    )


def _deviation(speed: Column, columns: Sequence[Column], *, is_only_speed: bool) -> Column | None:
    """Return the deviation that is named after the speed, or else the only one that may be its."""
    level = height(speed)
    deviations = [
        column
        for column in columns
        if role(column) is Role.DEVIATION
        and not (_unreadable(column) or evidence.is_signed(column.values))
        and (component(column) or ("", 0))[1] != 2
    ]
    own = [c for c in deviations if stem(c) == stem(speed) and height(c) == level]
    if is_only_speed:
        likely = [c for c in deviations if not level or height(c) in (None, level)]
    else:
        likely = [c for c in deviations if level and height(c) == level and is_plain(c)]
    return own[0] if own else likely[0] if len(likely) == 1 else None


def _is_vane(column: Column) -> bool:
    if column.kind == "text":
        return 2 * sum(cell.upper() in COMPASS for cell in column.sample) > len(column.sample)
    return not _unreadable(column) and evidence.can_be_angle(column)


def _direction(speed: Column, columns: Sequence[Column]) -> Column | None:
    """Return the vane nearest in height to the anemometer, then the one named most like it."""
    vanes = [c for c in columns if role(c) is Role.DIRECTION and _is_vane(c)]
    level, words = height(speed), set(stem(speed).split())

    def distance(vane: Column) -> tuple[bool, float, int, bool]:
        own = height(vane)
        metres = 0.0 if own == level else abs(own - level) if own and level else math.inf
        shared = len(words & set(stem(vane).split()))
        return vane.kind == "missing", metres, -shared, not is_plain(vane)

    return min(vanes, key=distance, default=None)
