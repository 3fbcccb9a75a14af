"""Telling a source's format by its content, and handing it to that format's reader."""

import contextlib
import dataclasses
import functools
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import pandas as pd

from windgym.wind.reading import arrays, content, openfast, turbsim, weather, workbook
from windgym.wind.reading.cleaning import clean
from windgym.wind.reading.content import Text
from windgym.wind.reading.delimited import delimited_table
from windgym.wind.reading.options import COLUMN_OPTION, SELECT_OPTION, Options, listed
from windgym.wind.reading.table import NoWindError, Table
from windgym.wind.reading.tabular import read_table
from windgym.wind.reading.units import SpeedUnit
from windgym.wind.record import WindRecord

_ARRAYS = {
    "MATLAB": ((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"), arrays.matlab),
    "NetCDF": ((b"CDF\x01", b"CDF\x02", arrays.HDF5), arrays.netcdf),
    "Parquet": ((b"PAR1\x15", b"PAR1\x00"), arrays.parquet),
    "NumPy": ((b"\x93NUMPY",), arrays.numpy),
}
_NOT_READ = {
    b"\x9d\xff": "a Bladed full-field wind file. Have TurbSim write a .bts instead",
    b"GRIB": "a GRIB file. Convert it to NetCDF",
    b"CDF\x05": "a NetCDF file of the kind CDF-5. Convert it to NetCDF-4",
    b'"TOB': "a Campbell binary table. Convert it to TOA5",
    b"TDSm": "a LabVIEW TDMS file. Export it as CSV",
    b"ARROW1": "an Arrow file. Save it as Parquet",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls). Save it as .xlsx",
    b"BZh": "a bzip2 archive. Unpack it",
    b"\xfd7zXZ": "an xz archive. Unpack it",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it",
}
_NOT_READ_BY_SUFFIX = {
    ".wnd": "a binary Bladed wind file. Have TurbSim write a .bts",
    ".bin": "raw binary, such as a HAWC2 turbulence box. Export the hub's wind as CSV",
    ".rld": "an NRG raw logger file. Export it as text",
    ".rwd": "an NRG raw logger file. Export it as text",
}


def read_any(source: object, options: Options) -> WindRecord:
    """Return the clean record of a path or an object in memory. Errors say which it was."""
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    name = path.name if path else type(source).__name__
    try:
        # Cells of mixed types are sorted out afterwards.
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            if path:
                with content.unpacked(path) as plain:
                    stored = _read_file(plain, path.suffix.lower(), options)
            else:
                kind = "pandas" if hasattr(source, "iloc") else "array"
                stored = read_table(arrays.memory_table(source, kind), options)
        return dataclasses.replace(clean(stored), name=name)
    except ValueError as error:
        raise ValueError(f"Cannot read wind from {path or name}. {error}") from error


def _read_file(path: Path, suffix: str, options: Options) -> WindRecord:
    if not (start := content.first_bytes(path)):
        raise ValueError("It is empty.")
    for mark, description in _NOT_READ.items():
        if start.startswith(mark):
            raise ValueError(f"windgym does not read this format: it is {description}.")
    for name, (marks, _) in _ARRAYS.items():
        if start.startswith(marks):
            return _read_arrays(path, name, options)
    if start.startswith(b"PK\x03\x04"):
        return _read_zip(path, options)
    if start.startswith(turbsim.FULL_FIELD_MARKS):
        return _without_options(turbsim.read_full_field(path.read_bytes()), options)
    if start.startswith(openfast.BINARY_OUTPUT_MARKS):
        table = openfast.binary_table(path.read_bytes())
        return read_table(openfast.with_wind_channel(table, options), options)
    try:
        return _read_text(Text.of_file(path), options)
    except content.NotTextError as error:
        if likely := _NOT_READ_BY_SUFFIX.get(suffix):
            raise ValueError(f"windgym does not read this format: it seems {likely}.") from error
        raise


def _read_text(text: Text, options: Options) -> WindRecord:
    if openfast.is_uniform_wind(text, options):
        return _without_options(openfast.read_uniform_wind(text), options)
    fixed = turbsim.time_series_table(text) or weather.epw_table(text) or weather.srw_table(text)
    table = fixed or delimited_table(text)
    if openfast.is_output(table):
        table = openfast.with_wind_channel(table, options)
    return read_table(table, options)


def _without_options(record: WindRecord, options: Options) -> WindRecord:
    """Refuse options that a format with a fixed layout would have to ignore."""
    if (
        options.column not in (None, record.column)
        or options.unit not in (None, SpeedUnit("m/s"))
        or options.step
        or options.select
    ):
        raise ValueError(
            f"{record.format} has a fixed layout, in seconds and m/s. "
            "Leave out the column, the unit, the step and the selection."
        )
    return record


@contextlib.contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except NoWindError:
        raise
    except Exception as error:  # Each library fails in ways of its own on a damaged file.
        cause = " ".join(str(error).split())[:300]
        raise ValueError(f"It cannot be read as a {kind} file. {cause}") from error


def _read_arrays(path: Path, kind: str, options: Options) -> WindRecord:
    def read(table: Table) -> WindRecord:
        try:
            return read_table(table, options)
        except NoWindError as error:
            raise NoWindError(" ".join([str(error), *table.notes])) from error

    with _reading(kind):
        tables = list(_ARRAYS[kind][1](path, options))
    parts = {listed([c.name for c in t.columns]): functools.partial(read, t) for t in tables}
    return _read_the_one_with_wind(parts, f"Name one speed with {COLUMN_OPTION}.")


def _read_zip(path: Path, options: Options) -> WindRecord:
    with _reading("zip"):
        members = content.zip_members(path)
    if all(name.endswith(".npy") for name in members):
        return _read_arrays(path, "NumPy", options)
    if "[Content_Types].xml" not in members:
        raise ValueError("It is a zip archive, but not an Excel workbook. Unpack it.")
    with _reading("Microsoft Excel"):
        sheets = dict(workbook.sheets(path))
    select = dict(options.select)
    wanted = select.pop("sheet", None)
    if wanted not in (None, *sheets):
        raise ValueError(f"It has no sheet {wanted!r}. Choose from: {listed(list(sheets))}.")

    def read(name: str) -> WindRecord:
        record = read_table(delimited_table(sheets[name]), options._replace(select=select))
        return dataclasses.replace(record, format=f"Excel sheet {name!r}")

    parts = {f"sheet={n}": functools.partial(read, n) for n in sheets if wanted in (None, n)}
    return _read_the_one_with_wind(parts, f"Give one as {SELECT_OPTION}.")


def _read_the_one_with_wind(parts: Mapping[str, Callable[[], WindRecord]], hint: str) -> WindRecord:
    """Return the wind of a file with several sheets or groups of arrays, if only one has any."""
    records, failures = {}, {}
    for name, read in parts.items():
        try:
            records[name] = read()
        except ValueError as error:
            failures[name] = error
    if len(records) > 1:
        raise ValueError(f"Several parts hold wind: {listed(list(map(repr, records)))}. {hint}")
    # A part that only needs an option says more than one without wind.
    doubts = [f"In {n!r}: {e}" for n, e in failures.items() if not isinstance(e, NoWindError)]
    for record in records.values():
        return dataclasses.replace(record, notes=(*doubts[:2], *record.notes))
    if doubts and len(parts) > 1:
        raise ValueError(doubts[0])
    raise next(iter(failures.values()), ValueError("It holds no series of numbers."))
