"""Records with faults, and files that are not what they should be."""

import gzip
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from windgym.core import limits
from windgym.wind import WindRecord, read
from windgym.wind.reading import stamps
from windgym.wind.resolve import as_source


@pytest.fixture
def path(tmp_path):
    return tmp_path / "wind"


def notes(record):
    return " ".join(record.notes)


def full_field(steps=3):
    """Return a 3 by 3 TurbSim field and a tower point. Stored values count up from 0."""
    scales = (10, -50) * 3
    header = struct.pack("<h4i12fi", 7, 3, 3, 1, steps, 10, 10, 0.05, 8, 90, 80, *scales, 2)
    return header + b"hi" + np.arange(3 * 10 * 3, dtype="<i2").tobytes()


def test_missing_values_and_codes_are_dropped_and_reported(path):
    cells = ["err", 5, "", 6, -9999, 7, "NAN", 8, 999.9, 9, 10, 11, 12, 13, 14]
    path.write_text("time,speed\n" + "".join(f"{t},{v}\n" for t, v in enumerate(cells)) + "End,\n")
    record = read(path)
    np.testing.assert_array_equal(record.speed, np.arange(5, 15))
    np.testing.assert_array_equal(record.time, [0, 2, 4, 6, 8, 9, 10, 11, 12, 13])
    assert "3 rows without a readable speed, from data row 1" in notes(record)
    assert "2 rows with a code" in notes(record)
    assert "1 row without a readable time" in notes(record)
    assert (record.bridged, record.gaps) == (4, [])


@pytest.mark.parametrize(
    ("step", "missing", "is_gap"),
    [(0.1, 29, False), (0.1, 30, True), (1, 2, False), (600, 1, True)],
)
def test_a_hole_is_bridged_up_to_three_seconds(step, missing, is_gap):
    record = read(np.concatenate([[8] * 5, [np.nan] * missing, [8] * 5]), step=step)
    assert record.gaps == ([pytest.approx((4 * step, (missing + 1) * step))] if is_gap else [])
    assert record.bridged == (not is_gap)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.permutations([*range(12), 3, 3, 7]))
def test_order_and_copies_of_rows_do_not_matter(times):
    record = read(np.column_stack([times, np.add(times, 5)]))
    np.testing.assert_array_equal([record.time, record.speed], [range(12), range(5, 17)])
    assert "3 rows whose time repeats" in notes(record)


def test_stamps_cut_to_seconds_are_spread_even_around_a_missing_value():
    time = np.arange(2, 19) / 4
    speed = np.where(time == 2.25, np.nan, 5 + time)
    record = read(np.column_stack([np.floor(time), speed]))
    np.testing.assert_allclose(record.speed, 5.5 + record.time)
    assert "cut to 1 s" in notes(record)


def test_several_sensors_in_one_column_are_refused():
    with pytest.raises(ValueError, match="several sensors"):
        read(np.column_stack([np.repeat([0, 600, 1200], 2), [5, 7, 6, 8, 5, 7]]))


def test_a_missing_direction_is_interpolated_through_north(path):
    path.write_text("time,speed,direction\n0,8,350\n1,8,-9999\n2,8,20\n")
    np.testing.assert_allclose(np.degrees(read(path).direction), [350, 5, 20])


def test_the_date_order_is_found_across_blocks(path, monkeypatch):
    monkeypatch.setattr(stamps, "BLOCK_ROWS", 2)
    path.write_text("date,speed\n" + "".join(f"01/{day:02}/2024,8\n" for day in range(1, 15)))
    np.testing.assert_array_equal(read(path).time, 86400 * np.arange(14))


def test_uniform_wind_adds_the_gust_and_keeps_a_jump(path):
    rows = [(0, 5, 0), (10, 5, 0), (10, 7, 0), (500, 7, 2)]
    path.write_text("! wind\n" + "".join(f"{t} {v} 30 0 0 0.2 0 {g} ! x\n" for t, v, g in rows))
    record = read(path)
    np.testing.assert_allclose([record.time, record.speed], [[0, 10, 10.001, 500], [5, 5, 7, 9]])
    np.testing.assert_allclose(np.degrees(record.direction), 30)
    with pytest.raises(ValueError, match="fixed layout"):
        read(path, unit="knots")


def test_a_full_field_gives_its_hub_and_skips_the_tower(path):
    path.write_bytes(full_field())
    np.testing.assert_allclose(read(path).speed, (np.array([12, 42, 72]) + 50) / 10)


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        (b"", "empty"),
        (b"time,speed\n", "no rows"),
        (b"time,speed\n0,8\n", "two or more valid rows"),
        (b"time,speed\n0,7,5\n1,8,25\n", "3 values.*decimal commas"),
        (b"time,speed\n" + b"0,8\n" * 5 + b"speed,time\n8,1\n", "Lines 1 and 7 begin different"),
        (b"time;speed\n0;7\n600;8\n1.200;9\n", "'1.200' .* a fraction or thousands"),
        (bytes(range(256)), "neither text nor"),
        (b"PK\x03\x04 cut", "cannot be read as a zip file"),
        (gzip.compress(b"time,speed\n0,7\n1,8\n", mtime=0)[:-9], "gzip file is damaged"),
        (full_field(steps=2**31 - 1), "header promises"),
        (full_field(steps=-1), "header is damaged"),
        (full_field()[:40], "ends within its header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_file_is_named_with_the_cause(path, stored, message):
    path.write_bytes(stored)
    with pytest.raises(ValueError, match=f"Cannot read wind from .*wind. .*{message}"):
        read(path)


def test_a_wrong_path_or_option_is_named(path):
    with pytest.raises(FileNotFoundError, match="no wind file"):
        read(path)
    with pytest.raises(ValueError, match="folder"):
        read(path.parent)
    path.write_text("time,Spd80m\n0,7\n1,8\n")
    with pytest.raises(ValueError, match="Did you mean 'Spd80m'"):
        read(path, column="Spd80")
    with pytest.raises(ValueError, match="Choose from: km/h"):
        read(path, unit="furlongs")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(("limit", "cause"), [("FILE_BYTES", "large"), ("FILE_ROWS", "many rows")])
def test_the_limits_count_what_is_unpacked(path, monkeypatch, pack, limit, cause):
    monkeypatch.setattr(limits, limit, 250)
    path.write_bytes(pack(b"0,8\n" * 251))
    with pytest.raises(ValueError, match=f"is too {cause}|has too {cause}"):
        read(path)


def test_endless_files_are_refused_before_they_are_parsed(path):
    path.write_bytes(gzip.compress(b"0,8\n" * 10**6) * 400)
    with pytest.raises(ValueError, match=r"over 100 times its size.*100,000,000 rows"):
        read(path)
    path.write_bytes(b"time,speed\n" + b"8," * 2**22)
    with pytest.raises(ValueError, match="a line of over 4 MiB"):
        read(path)


def test_what_is_not_finite_never_reaches_a_simulation():
    record = read(np.array([[0, 8], [1, np.inf], [np.inf, 7], [1e300, 7], [2, 9]]))
    np.testing.assert_array_equal([record.time, record.speed], [[0, 2], [8, 9]])
    with pytest.raises(ValueError, match="not finite"):
        as_source(WindRecord(np.arange(2.0), np.array([8, np.nan])))


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*'0189,,;.:-/" \n\n\n', "2024-03-01", "12:30", "nan", "1e999"])))
def test_any_text_gives_a_valid_record_or_a_value_error(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("time,speed\n" + "".join(pieces) + "\n1,5\n2,6\n")
    try:
        record = read(path)
    except ValueError:
        return
    assert np.all(np.diff(record.time) > 0)
    assert np.all((record.speed >= 0) & (record.speed <= 90))
