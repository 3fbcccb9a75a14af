"""Telling a source's format by its content, and handing it to that format's reader."""

import dataclasses
import os
from pathlib import Path

from windgym.wind.reading import openfast, turbsim, workbook
from windgym.wind.reading.cleaning import clean
from windgym.wind.reading.content import Text, load
from windgym.wind.reading.delimited import delimited_table
from windgym.wind.reading.frames import memory_table
from windgym.wind.reading.options import Options
from windgym.wind.reading.tabular import read_table
from windgym.wind.record import WindRecord


def read_any(source: object, options: Options) -> WindRecord:
    """Return the clean record of a path or an object in memory. Errors say which it was."""
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    name = path.name if path else type(source).__name__
    try:
        stored = _read_file(path, options) if path else read_table(memory_table(source), options)
        return dataclasses.replace(clean(stored), name=name)
    except ValueError as error:
        raise ValueError(f"Cannot read wind from {path or name}. {error}") from error


def _read_file(path: Path, options: Options) -> WindRecord:
    content = load(path)
    if not content:
        raise ValueError("It is empty.")
    if workbook.is_workbook(content):
        return _read_workbook(content, options)
    if turbsim.is_full_field(content):
        return _without_options(turbsim.read_full_field(content), options)
    text = Text(content)
    if turbsim.is_time_series(text):
        return read_table(turbsim.time_series_table(text), options)
    if openfast.is_uniform_wind(text):
        return _without_options(openfast.read_uniform_wind(text), options)
    return read_table(delimited_table(text), options)


def _without_options(record: WindRecord, options: Options) -> WindRecord:
    """Refuse options that a format with a fixed layout would have to ignore."""
    if (
        options.column not in (None, record.column)
        or options.unit not in (None, "m/s")
        or options.step
    ):
        raise ValueError(
            f"{record.format} has a fixed layout, in seconds and m/s. "
            "Leave out the column, the unit and the step."
        )
    return record


def _read_workbook(content: bytes, options: Options) -> WindRecord:
    """Return the wind of the first sheet that holds any."""
    failures = []
    for name, text in workbook.sheets(content):
        try:
            record = read_table(delimited_table(text), options)
        except ValueError as error:
            failures.append(f"Sheet {name!r}: {error}")
        else:
            notes = (*failures, *record.notes)
            return dataclasses.replace(record, format=f"Excel sheet {name!r}", notes=notes)
    raise ValueError(" ".join(failures) or "It has no sheets.")
