"""Wind in arrays: in memory, and in the files of MATLAB, NetCDF, Parquet and NumPy."""

import contextlib
import dataclasses
import importlib
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from windgym.wind.reading.content import check_size, first_bytes
from windgym.wind.reading.names import may_be_speed
from windgym.wind.reading.options import COLUMN_OPTION, Options, listed
from windgym.wind.reading.table import Column, NoWindError, Table, frame_table
from windgym.wind.reading.units import fold

HDF5 = b"\x89HDF\r\n\x1a\n"

_MOST_COLUMNS = 200
_SIMULINK_NAMES = ("ans", "data", "Data", "simin", "simout", "yout", "arr_0")


def memory_table(source: object, kind: str) -> Table:
    """Return the table of a data frame, a series, or an array of speeds or of (time, speed)."""
    if isinstance(source, pd.Series):
        source = source.to_frame("speed" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        is_unnamed = source.index.names == [None]
        # Unnamed whole numbers count rows, and say nothing of the time.
        if is_unnamed and pd.api.types.is_integer_dtype(source.index):
            return frame_table(source, kind)
        named = source.rename_axis("time") if is_unnamed else source
        return frame_table(named.reset_index(allow_duplicates=True), kind)

    if not isinstance(source, list | tuple) and not hasattr(source, "__array__"):
        raise ValueError(
            "Wind must be a speed in m/s, a file's path, a NumPy array, a pandas object "
            f"or a source from windgym.wind, not {type(source).__name__}."
        )
    array = np.asanyarray(source)
    if array.ndim == 2 and array.shape[0] == 2 and array.shape[1] > 2:
        array = array.T  # A pair (times, speeds).
    if array.ndim not in (1, 2):
        raise ValueError(f"An array of wind has the shape (n,) or (n, 2), not {array.shape}.")
    _check_shapes([array.shape])
    frame = pd.DataFrame(np.asarray(array) if array.dtype.names else array)
    width = frame.shape[1]
    names = {1: ["speed"], 2: ["time", "speed"]}.get(width, range(1, width + 1))
    return frame_table(frame.set_axis(array.dtype.names or names, axis="columns"), kind)


def _library(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ValueError(f"That needs {module}: pip install 'windgym-jax[{extra}]'.") from error


def _check_shapes(shapes: list[tuple[int, ...]]) -> None:
    rows = max((length for shape in shapes for length in shape), default=0)
    check_size(rows=rows, size=8 * sum(map(math.prod, shapes)))


def parquet(path: Path, options: Options) -> Iterator[Table]:
    with _library("pyarrow.parquet", "parquet").ParquetFile(path) as file:
        _check_shapes([(file.metadata.num_rows, file.metadata.num_columns)])
        yield memory_table(file.read().to_pandas(), "Parquet")


def numpy(path: Path, options: Options) -> Iterator[Table]:
    if first_bytes(path, 2) == b"PK":
        with np.load(path, allow_pickle=False) as archive:
            yield from _by_length(archive, "NumPy")
    else:
        _check_shapes([np.load(path, mmap_mode="r", allow_pickle=False).shape])
        yield memory_table(np.load(path, allow_pickle=False), "NumPy")


def netcdf(path: Path, options: Options) -> Iterator[Table]:
    """Yield a table over the dimensions of each variable that may be the wind."""
    xarray, engine = _library("xarray", "netcdf"), {"engine": "scipy"}
    if first_bytes(path).startswith(HDF5):
        _library("h5netcdf", "netcdf")
        engine = {"engine": "h5netcdf", "phony_dims": "sort"}
        with _hdf5_arrays(path) as arrays:  # xarray loads the coordinates as it opens a file.
            _check_shapes([array.shape for array in arrays.values() if array.ndim == 1])
    with xarray.open_dataset(path, **engine) as dataset:
        data = dataset.squeeze()
        headers = {
            name: _header(name, v.attrs, name in data.coords) for name, v in data.variables.items()
        }
        dims = {name: set(variable.dims) for name, variable in data.data_vars.items()}
        named = set(map(fold, (options.column or "").split(",")))
        winds = [n for n in dims if fold(n) in named] or [
            n for n in dims if may_be_speed(headers[n])
        ]
        if not winds:
            raise NoWindError(
                f"None of its variables ({listed(list(dims))}) is a wind speed by its name. "
                f"Name one with {COLUMN_OPTION}."
            )
        for own in dict.fromkeys(frozenset(dims[name]) for name in winds if dims[name]):
            # A time or a vane has fewer dimensions than the wind at several heights.
            part = data[[n for n in dims if dims[n] == own or (dims[n] < own and n not in winds)]]
            rows = math.prod(part.sizes.values())
            check_size(rows=rows, size=8 * rows * len(part.variables))
            counters = [dim for dim in own if dim not in data.coords and len(own) == 1]
            frame = part.to_dataframe().reset_index().drop(columns=counters)
            table = frame_table(frame, "NetCDF", headers)
            others = [name for name in dims if not dims[name] <= own]
            note = f"Left out {listed(others)}, with dimensions that the speed does not have."
            yield dataclasses.replace(table, notes=(note,) * bool(others))


def _header(name: str, attributes: Mapping[str, Any], is_coordinate: bool) -> Column:
    unit, standard, long = (
        str(attributes.get(k, "")) for k in ("units", "standard_name", "long_name")
    )
    legend = "" if is_coordinate else standard.replace("unknown", "") or long
    return Column(name, (unit,) * bool(unit), legend)


@contextlib.contextmanager
def _hdf5_arrays(path: Path) -> Iterator[dict[str, Any]]:
    """Yield the arrays of an HDF5 file by their paths, unread."""
    h5py = _library("h5py", "netcdf")
    with h5py.File(path) as file:
        names: list[str] = []
        file.visit(names.append)
        yield {name: file[name] for name in names if isinstance(file[name], h5py.Dataset)}


def matlab(path: Path, options: Options) -> Iterator[Table]:
    if first_bytes(path)[512:520] == HDF5:
        with _hdf5_arrays(path) as arrays:
            _check_shapes([array.shape for array in arrays.values()])
            variables = {
                name.replace("/", "."): array[()].T
                for name, array in arrays.items()
                if name[0] != "#" and array.attrs.get("MATLAB_class") not in (b"char", b"logical")
            }
    else:
        import scipy.io  # Slow to import, and few files need it.

        with contextlib.suppress(TypeError):  # SciPy cannot list objects.
            _check_shapes([shape for _, shape, _ in scipy.io.whosmat(str(path), appendmat=False)])
        variables = scipy.io.loadmat(str(path), appendmat=False, simplify_cells=True)
    yield from _by_length(dict(_leaves("", variables)), "MATLAB")


def _leaves(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the arrays within structures. A Simulink signal goes by its label."""
    if isinstance(value, Mapping):
        label = value.get("label")
        if isinstance(label, str) and label and "values" in value:
            yield from _leaves(label, value["values"])
            return
        for key, inner in value.items():
            if not key.startswith("__"):
                is_wrapper = key in ("signals", "values")
                yield from _leaves(name if is_wrapper else f"{name}.{key}".lstrip("."), inner)
    elif isinstance(value, list):
        for number, inner in enumerate(value, 1):
            yield from _leaves(f"{name}.{number}", inner)
    elif isinstance(value, np.ndarray) and (value.size > 1 or value.dtype.names):
        yield name, value


def _by_length(arrays: Mapping[str, np.ndarray], kind: str) -> Iterator[Table]:
    """Yield a table of the vectors and matrices of each length, and name what is neither."""
    groups: dict[int, dict[str, np.ndarray]] = {}
    unread = []
    for name, stored in arrays.items():
        array = np.squeeze(stored)
        if array.dtype.names:
            is_complex = array.dtype.names == ("real", "imag")
            unread.append(f"{name} ({'complex' if is_complex else 'a table or timeseries object'})")
        elif array.ndim > 2 or (array.ndim == 2 and min(array.shape) > _MOST_COLUMNS):
            unread.append(f"{name} (of the shape {array.shape})")
        elif array.size > 1:
            upright = array.T if array.shape[-1] > len(array) else array
            groups.setdefault(len(upright), {})[name] = upright
    notes = (f"Could not read {listed(unread)}; save wind as vectors of real numbers.",) * bool(
        unread
    )
    if not groups:
        raise NoWindError(" ".join(["It holds no series of numbers.", *notes]))
    for _, group in sorted(groups.items(), reverse=True):
        short = [name.rpartition(".")[2] for name in group]
        names = short if len(set(short)) == len(short) else list(group)
        columns = {}
        for name, array in zip(names, group.values(), strict=True):
            if array.ndim == 1:
                columns["time" if name == "tout" else name] = array
            elif array.shape[1] == 2 and np.all(array[1:, 0] > array[:-1, 0]):
                columns |= {"time": array[:, 0], name: array[:, 1]}  # Simulink's [time, signal].
            else:
                columns |= {f"{name}({k + 1})": array[:, k] for k in range(array.shape[1])}
        # A lone signal beside its time is a speed, if it has only a default name.
        is_one_signal = len(columns) == 2 and "time" in columns
        headers = {name: Column(name, legend="speed") for name in _SIMULINK_NAMES if is_one_signal}
        yield dataclasses.replace(frame_table(pd.DataFrame(columns), kind, headers), notes=notes)
