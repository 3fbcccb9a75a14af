"""Formats with a layout of their own."""

import struct
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.io

from windgym.wind import read

TIME = 0.5 * np.arange(12)
SPEEDS = 8 + np.arange(12) % 5 / 4
STAMPS = pd.date_range("2024-03-01", periods=12, freq="h")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "wind"


def assert_is_the_wind(record, step=0.5):
    np.testing.assert_allclose([record.time, record.speed], [step * np.arange(12), SPEEDS])


def binary_output(kind, names=("Wind1VelX", "Wind1VelY", "Wind1VelZ")):
    values = np.column_stack([SPEEDS, 0 * SPEEDS, SPEEDS / 8])
    width = 12 if kind == 4 else 10
    labels = ["Time", *names, "(s)", *["(m/s)"] * 3]
    return b"".join(
        [
            struct.pack("<hh", kind, width) if kind == 4 else struct.pack("<h", kind),
            struct.pack("<2i2d", 3, 12, *((100, 7) if kind == 1 else (30, 0.5))),
            b"" if kind == 3 else struct.pack("<6f", 64, 64, 64, -9, -9, -9),
            struct.pack("<i", 2) + b"hi" + "".join(x.ljust(width) for x in labels).encode(),
            (100 * TIME + 7).astype("<i4").tobytes() if kind == 1 else b"",
            (values.astype("<f8") if kind == 3 else (64 * values - 9).astype("<i2")).tobytes(),
        ]
    )


@pytest.mark.parametrize("kind", [1, 2, 3, 4])
def test_openfast_binary_output(path, kind):
    path.write_bytes(binary_output(kind))
    assert_is_the_wind(read(path))
    path.write_bytes(binary_output(kind)[:-1])
    with pytest.raises(ValueError, match="cut short"):
        read(path)


def test_openfast_output_without_the_wind_is_refused(path):
    path.write_bytes(binary_output(2, ("NcIMUTVxs", "Wind1VelY", "Wind1VelZ")))
    with pytest.raises(ValueError, match="Add Wind1VelX"):
        read(path)


@pytest.mark.parametrize(
    ("rows", "times", "speeds"),
    [
        ("% Shear\n0 8 0 0 0 0 0 0 # calm\n10 8 0 0 .1 0 0 4 % gust", [0, 10], [8, 12]),
        ("30 8 0 0 0 0 0 0\n31 9 0 0 0 0 0 0", [0, 30, 31], [8, 8, 9]),
        ("-10 6 0 0 0 0 0 0\n10 8 0 0 0 0 0 0", [0, 10], [7, 8]),
        (f"! {'wind ' * 60}\n\x1b[32m!Time Speed\x1b[0m\n0 8 0 0 0 0 0 1", [0, 3600], [9, 9]),
        ("! steady\n5 8 0 0 0 0 0 0", [0, 3600], [8, 8]),
    ],
)
def test_uniform_wind_follows_inflowwind(path, rows, times, speeds):
    path.write_text(rows)
    record = read(path)
    np.testing.assert_allclose([record.time, record.speed], [times, speeds])


def test_epw(path):
    rows = (f"1999,1,1,{n + 1},60,?9{',0' * 14},200,{v},5,5\n" for n, v in enumerate(SPEEDS))
    path.write_text("LOCATION,Larkfield,-,X,Y,0,1,1,1,2\nDATA PERIODS,1,1,Data\n" + "".join(rows))
    assert_is_the_wind(read(path), 3600)
    np.testing.assert_allclose(np.degrees(read(path).direction), 200)


def test_sam_gives_its_greatest_height_by_the_hour(path):
    header = "0,Larkfield\nMade up\nSpeed,Direction,Speed,Direction\nm/s,Degrees,m/s,Degrees\n"
    path.write_text(header + "50,50,80,80\n" + "".join(f"6,10,{v},20\n" for v in SPEEDS))
    assert_is_the_wind(read(path), 3600)
    np.testing.assert_allclose(np.degrees(read(path).direction), 20)


@pytest.mark.parametrize(
    "variables",
    [
        {"t": TIME, "wind_speed": SPEEDS, "rho": 1.2, "gains": [1, 2, 3]},
        {"tout": TIME[:, None], "Vw": SPEEDS[:, None], "omega": SPEEDS + 1},
        {"ans": np.array([TIME, SPEEDS])},
        {"wind": np.column_stack([TIME, SPEEDS])},
        {"simin": {"time": TIME, "signals": {"values": SPEEDS, "dimensions": 1}}},
        {"out": {"Time": TIME, "WindSpeed": SPEEDS, "Power": SPEEDS * 100}},
    ],
)
def test_matlab(path, variables):
    scipy.io.savemat(path, variables, appendmat=False, do_compression=True)
    assert_is_the_wind(read(path))


@pytest.mark.parametrize("column", [None, "wind"])
@pytest.mark.parametrize(
    ("wind", "cause"),
    [(SPEEDS * 1j, "'wind' holds complex"), (np.ones((12, 3, 3)), r"wind \(of the shape")],
)
def test_a_variable_that_cannot_be_read_is_named(path, wind, cause, column):
    scipy.io.savemat(path, {"time": TIME, "wind": wind}, appendmat=False)
    with pytest.raises(ValueError, match=cause):
        read(path, column)


def test_matlab_7_3(path):
    with pytest.importorskip("h5py").File(path, "w", userblock_size=512) as file:
        file["time"], file["wind"] = TIME[None], SPEEDS[None]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert_is_the_wind(read(path))


def test_numpy_files_are_read_without_unpickling(tmp_path):
    np.save(tmp_path / "a.npy", np.column_stack([TIME, SPEEDS]))
    np.savez(tmp_path / "b.npz", time=TIME, ws=SPEEDS)
    np.save(tmp_path / "c.npy", np.array([{}]))
    assert_is_the_wind(read(tmp_path / "a.npy"))
    assert_is_the_wind(read(tmp_path / "b.npz"))
    with pytest.raises(ValueError, match="cannot be read as a NumPy file"):
        read(tmp_path / "c.npy")


def test_parquet_and_its_extra(path, monkeypatch):
    pytest.importorskip("pyarrow")
    pd.DataFrame({"power": 900.0, "wind_speed": SPEEDS}, index=STAMPS).to_parquet(path)
    assert_is_the_wind(read(path), 3600)
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ValueError, match=r"windgym-jax\[parquet]"):
        read(path)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf(path, engine):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip(engine)
    profile = np.column_stack([SPEEDS / 2, SPEEDS]) * 3.6
    attributes = {"units": "km h-1", "standard_name": "wind_speed"}
    variables = {"mag": (("time", "height"), profile, attributes)}
    xarray.Dataset(variables, {"time": STAMPS, "height": [10, 100]}).to_netcdf(path, engine=engine)
    with pytest.raises(ValueError, match="'height' is 10, 100"):
        read(path)
    assert_is_the_wind(read(path, select="height=100"), 3600)

    def grid(values, name):
        labels = {"units": "m s**-1", "long_name": name}
        return ("time", "latitude"), values[:, None], labels

    variables = {
        f"{axis}{level}": grid(SPEEDS * share * level / 100, f"{level} metre {axis} wind component")
        for level in (10, 100)
        for axis, share in (("u", 0.6), ("v", -0.8))
    }
    xarray.Dataset(variables, {"time": STAMPS, "latitude": [50.0]}).to_netcdf(path, engine=engine)
    assert_is_the_wind(read(path), 3600)


def test_netcdf_passes_over_dimensions_that_the_wind_does_not_have(path):
    variables = {
        "time_bnds": (("time", "nv"), np.column_stack([STAMPS, STAMPS])),
        "temperature": (("time", "depth"), np.ones((12, 3))),
        "wind_speed": ("time", SPEEDS),
        "wdir": ("time", 25 * SPEEDS, {"units": "degree"}),
    }
    dataset = pytest.importorskip("xarray").Dataset(variables, {"time": STAMPS, "depth": [1, 2, 3]})
    dataset.to_netcdf(path, engine="scipy")
    record = read(path)
    assert_is_the_wind(record, 3600)
    np.testing.assert_allclose(np.degrees(record.direction), 25 * SPEEDS)
    assert "Left out temperature, time_bnds" in record.notes[0]


def test_arrays_are_measured_before_they_are_loaded(path):
    with pytest.importorskip("h5netcdf").File(path, "w") as file:
        file.dimensions = {"time": 400_000_000}
        for name in ("time", "wind_speed"):
            file.create_variable(name, ("time",), "f8", chunks=(1000,))
    with pytest.raises(ValueError, match="too many rows"):
        read(path)


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"\x9d\xff\x04\x00", "Bladed"),
        (b"GRIB", "GRIB"),
        (b"PAR1", "Parquet"),
        (b"CDF\x01", "NetCDF"),
    ],
)
def test_a_format_that_is_not_read_or_damaged_is_named(path, start, name):
    path.write_bytes(start + bytes(range(200)))
    with pytest.raises(ValueError, match=name):
        read(path)
