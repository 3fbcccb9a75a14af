"""From the rows as stored to valid rows in order of time, with a note on every repair."""

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from windgym.wind.reading.options import COLUMN_OPTION, SELECT_OPTION, STEP_OPTION
from windgym.wind.record import Floats, WindRecord

HIGHEST_SPEED = 90.0
"""m/s. Above this, or below zero, a value is a logger's code such as 99.9 or -9999."""
JUMP_SECONDS = 1e-3
"""How long prescribed wind takes to change where two rows give one time two speeds."""


def clean(stored: WindRecord) -> WindRecord:
    """Return a record that keeps the promises of `WindRecord`, from one that need not."""
    notes = list(stored.notes)
    time, speed = stored.time, stored.speed
    is_timed = np.abs(time) < 1e15  # Beyond that, a float cannot count seconds.
    _note_dropped(~is_timed, "without a readable time", notes)
    _note_dropped(is_timed & np.isnan(speed), "without a readable speed", notes)
    is_coded = is_timed & ((speed < 0) | (speed > HIGHEST_SPEED))
    _note_dropped(is_coded, f"with a code or a speed outside 0 to {HIGHEST_SPEED:g} m/s", notes)
    is_valid = is_timed & np.isfinite(speed) & ~is_coded
    _require_two(np.count_nonzero(is_valid), stored, notes)

    rows = _in_order(time, np.flatnonzero(is_timed), notes)
    time = np.round(time[rows] - time[rows[0]], 6)
    # Before invalid rows go, as they too take up their share of a second.
    time = _part_shared_times(time, speed[rows], stored.at_point, notes)
    time, rows = time[is_valid[rows]], rows[is_valid[rows]]
    is_new = np.append(True, np.diff(time) > 0)
    if repeats := np.count_nonzero(~is_new):
        notes.append(f"Dropped {_rows(repeats)} whose time repeats; kept the first of each.")
    time, rows = np.round(time[is_new] - time[0], 9), rows[is_new]
    _require_two(len(rows), stored, notes)

    direction = std = None
    if stored.direction is not None:
        direction = _patch(time, stored.direction[rows], "direction", notes)
    if stored.speed_std is not None:
        std = _patch(time, stored.speed_std[rows], "standard deviation", notes)
    return dataclasses.replace(
        stored,
        time=time,
        speed=speed[rows],
        direction=direction,
        speed_std=std,
        notes=tuple(notes),
        grid=None if stored.grid is None else stored.grid.rows(rows),
    )


def _rows(count: int | np.integer) -> str:
    return "1 row" if count == 1 else f"{count} rows"


def _note_dropped(is_dropped: NDArray[np.bool_], reason: str, notes: list[str]) -> None:
    if count := np.count_nonzero(is_dropped):
        notes.append(f"Dropped {_rows(count)} {reason}, from data row {is_dropped.argmax() + 1}.")


def _require_two(count: int | np.integer, stored: WindRecord, notes: list[str]) -> None:
    if count < 2:
        repairs = "".join(f"{note} " for note in notes[len(stored.notes) :])
        raise ValueError(
            f"{repairs}A record needs two or more valid rows, and {stored.column!r} has {count}. "
            f"Pick another column with {COLUMN_OPTION}, or give steady wind as a number."
        )


def _in_order(time: Floats, rows: NDArray[np.intp], notes: list[str]) -> NDArray[np.intp]:
    steps = np.diff(time[rows])
    backwards = np.count_nonzero(steps < 0)
    if not backwards:
        return rows
    notes.append(f"Sorted the rows by time, which ran backwards at {_rows(backwards)}.")
    if backwards > np.count_nonzero(steps > 0):
        rows = rows[::-1]  # Newest first: so are the rows that share a stamp.
    return rows[np.argsort(time[rows], kind="stable")]


def _part_shared_times(time: Floats, speed: Floats, at_point: bool, notes: list[str]) -> Floats:
    """Give rows their own time where they share one without being copies."""
    is_repeat = np.diff(time) == 0
    differs = is_repeat & (np.abs(np.diff(speed)) > 0)
    if not differs.any():
        return time
    if not at_point:
        notes.append(f"Where one time has two speeds, the wind jumps within {JUMP_SECONDS:g} s.")
        return np.asarray(time + JUMP_SECONDS * np.append(False, differs))

    firsts = np.flatnonzero(np.append(True, ~is_repeat))
    counts = np.diff(firsts, append=len(time))
    if np.count_nonzero(differs) < 0.25 * len(firsts) or counts.mean() < 1.4:
        return time
    tick = float(np.median(np.diff(time[firsts]))) if len(firsts) > 1 else math.inf
    usual = max(int(np.median(counts[1:-1] if len(counts) > 2 else counts.max())), 1)
    # Where sensors take turns, a row is more like the last of its own sensor than the one before.
    changes = [
        np.nanmean(np.abs(speed[lag:] - speed[:-lag])) for lag in (1, usual) if len(firsts) > 9
    ]
    if (tick > 1 and tick != 60) or (changes and changes[0] > 1.5 * changes[1]):
        raise ValueError(
            "Most times come with several different speeds, as if it held several sensors or "
            f"its stamps were cut short. Keep one sensor's rows, as {SELECT_OPTION} does, or give "
            f"the seconds between rows as {STEP_OPTION}."
        )
    slots = np.maximum(counts, usual)
    place = np.arange(len(time)) - np.repeat(firsts, counts)
    place[: counts[0]] += slots[0] - counts[0]  # A record may begin within a tick.
    notes.append(f"The stamps are cut to {tick:g} s; spread the {usual} rows of each evenly.")
    return np.asarray(time + tick * place / np.repeat(slots, counts))


def _patch(time: Floats, values: Floats, name: str, notes: list[str]) -> Floats | None:
    """Interpolate a direction or a deviation where only it is missing."""
    is_angle = name == "direction"
    low, high = (-math.tau, math.tau + 1e-9) if is_angle else (0.0, HIGHEST_SPEED)
    is_valid = (values >= low) & (values <= high)
    missing = np.count_nonzero(~is_valid)
    if not missing:
        return values
    if missing > len(values) / 2:
        notes.append(f"Left out the {name}, which is missing in most rows.")
        return None
    notes.append(f"Interpolated the {name} in {_rows(missing)} where it is missing.")
    known = np.unwrap(values[is_valid]) if is_angle else values[is_valid]
    patched = np.interp(time, time[is_valid], known)
    return np.where(is_valid, values, patched % math.tau if is_angle else patched)
