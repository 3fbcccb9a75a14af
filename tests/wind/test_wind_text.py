"""One series, saved in the ways that people save it."""

import datetime
import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from windgym.wind import read

SPEEDS = [7.5, 8.25, 6.0, 9.125, 7.75, 8.5]
STAMPS = [
    datetime.datetime(2024, 3, 1, 23, 30) + datetime.timedelta(minutes=10 * n) for n in range(6)
]
SECONDS = 600.0 * np.arange(6)


def table(header, row="{t:g},{v}", factor=1.0):
    rows = (
        row.format(t=t, d=d, v=v * factor, comma=str(v).replace(".", ","), n=n, unix=1.7e9 + t)
        for n, (t, d, v) in enumerate(zip(SECONDS, STAMPS, SPEEDS, strict=True))
    )
    return "\n".join([header, *rows, ""])


def assert_is_the_series(record):
    np.testing.assert_allclose(record.time, SECONDS, atol=1e-6)
    np.testing.assert_allclose(record.speed, SPEEDS)


@pytest.fixture
def read_text(tmp_path):
    def read_text(text, **options):
        path = tmp_path / "wind.any"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read(path, **options)

    return read_text


SPANISH = table("Año 2024\nTiempo;Dirección (°);Velocidad del viento", "{t:g};10;{comma}")


@pytest.mark.parametrize(
    "content",
    [
        *(
            SPANISH.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        SPANISH.encode("cp850"),
        SPANISH.replace("Año", "m s⁻¹, W/m²").encode() + bytes(64),
        SPANISH.replace("\n", "\r\n").encode(),
        SPANISH.replace("\n", "\r").encode(),
        gzip.compress(SPANISH.encode("utf-16"), mtime=0),
    ],
    ids=range(10),
)
def test_encodings(read_text, content):
    record = read_text(content)
    assert_is_the_series(record)
    np.testing.assert_allclose(np.degrees(record.direction), 10)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{t:g},{v}"),
        ("", "{t:g} {comma}"),
        ("TIME\tWINDSPEED", "{t:g}\t{v}"),
        ("Zeit;Windgeschwindigkeit", "{t:g};{comma}"),
        ("sep=;\nt;v", "{t:g};{comma}\n;"),
        ("time,u", '"{t:,.1f}","{v}"'),
        ("time,speed", '{t:g},"{comma}"'),
        ("time|speed|", "{t:g}|{v}|"),
        ("# time speed", "{t:e} {v:e}"),
        ("Time (s)   Wind speed (m/s)", "  {t:g}   {v}"),
        ("stamp speed", "{d} {v}"),
        ("Wind speed, time series\nLatitude,50.1\n\nTime,Speed\ns,m/s", "{t:g},{v}\n"),
        ("Site,Lat\n17,50.1\nYear,Month,Day,Hour,Minute,Wind", "{d:%Y,%m,%d,%H,%M},{v}"),
        (",site,time,ws,note", '{n},"Peñón, Süd",{t:g},{v},ok'),
        ("time,Rotor speed,WS_SD,WS_max,Wind dir,WS_10min_avg", "{t:g},12,1,20,30,{v}"),
        ("time,Drehzahl,speed [rpm],generator_speed,speed", "{t:g},12,13,14,{v}"),
        ("time,note,speed", "{t:g},wet; icing,{v}"),
        ("time,u,v", "{t:g},\N{MINUS SIGN}{v},0"),
        ("time,u,w,t", "{t:g},{v},0.1,20"),
        ("time,Ux,Uy,Uz", "{t:g},0,-{v},1"),
        ("time,ws_10m,ws_100m", "{t:g},3,{v}"),
        ("temps,vent (m/s)", "{t:g},{v}"),
    ],
)
def test_layouts(read_text, header, row):
    assert_is_the_series(read_text(table(header, row)))


@pytest.mark.parametrize(
    ("names", "stamp"),
    [
        ("when", "{d:%Y-%m-%dT%H:%M:%SZ}"),
        ("when", "{d:%Y/%m/%d %H:%M}"),
        ("when", "{d:%d/%m/%Y %H:%M}"),
        ("when", "{d:%m/%d/%y %I:%M:%S %p}"),
        ("when", "{d:%Y-%m-%d %I:%M %p}"),
        ("when", "{d:%y-%m-%d %H:%M}"),
        ("when", "{d:%d.%m.%Y %H:%M:%S,000}"),
        ("when", "{d:%d-%b-%Y %H:%M} UTC"),
        ("when", "{d:%a %B %d, %Y %H:%M}"),
        ("when", "{d:%a %b %d %H:%M:%S UTC %Y}"),
        ("when", "{d:%H:%M %d/%m/%Y}"),
        ("when", "{d:%Y-%m-%d_%H-%M-%S}"),
        ("when", "{d:%H:%M:%S}"),
        ("Fecha;Hora", "{d:%d/%m/%Y;%H:%M}"),
        ("time;date", "{d:%I:%M %p;%Y%m%d}"),
        ("date;hour;minute", "{d:%Y-%m-%d;%H;%M}"),
        ("elapsed", "0 days 00:{n}0:00"),
        ("TIMESTAMP_START", "{d:%Y%m%d%H%M}"),
        ("time", "{unix:.0f}"),
        ("time", "{unix:.0f}000"),
        ("time [min]", "{n}0"),
        ("time_ms", "{t:.0f}000"),
        ("time (ns)", "{t:.0f}e9"),
    ],
)
def test_stamps(read_text, names, stamp):
    assert_is_the_series(read_text(table(f"{names};speed", stamp + ";{v}")))


@pytest.mark.parametrize(
    ("stamps", "seconds"),
    [
        (["2024-03-31T01:50+01:00", "2024-03-31T03:00+02:00"], [0, 600]),
        (["31/03/2024 01:50 -0330", "31/03/2024 03:00 -02:30"], [0, 600]),
        (["27.10.2024 02:50 MESZ", "27.10.2024 02:00 MEZ"], [0, 600]),
        (["31 Dec 2023 11:50 p. m.", "1 Jan 2024 12:00 a. m."], [0, 600]),
        (["31.03.2024 01:50 UTC+1", "31.03.2024 03:00 CEST+02:00"], [0, 600]),
        (["99:50:00", "100:00:00"], [0, 600]),
        (["1/2/2024 23:50", "1/3/2024", "1/3/2024 0:10"], [0, 600, 1200]),
        (["01/02/2024 10:00", "01/02/2024 10:10"], [0, 600]),
        (["23:59:59", "00:00:00", "13:00:00"], [0, 1, 46801]),
        (["00:10", "00:00", "23:50"], [0, 600, 1200]),
        (["0", "1", "Timestamp;speed\n2", "-9999", "4"], [0, 1, 2, 4]),
        (["23:00", "24:00", "25:00"], [0, 3600, 7200]),
        (["45352.9930555556", "45353", "45353.0069444444"], [0, 600, 1200]),
    ],
)
def test_zones_and_other_turns_of_the_clock(read_text, stamps, seconds):
    record = read_text("Timestamp;speed\n" + "".join(f"{stamp};8\n" for stamp in stamps))
    np.testing.assert_allclose(record.time, seconds, atol=1e-6)


@pytest.mark.parametrize(
    ("header", "factor", "unit"),
    [
        ("time,Speed (km/h)", 3.6, None),
        ("time,wind_speed_kmh", 3.6, None),
        ("Zeit,Wind\ns,Knoten", 3600 / 1852, None),
        ("tiempo,velocidad en nudos", 3600 / 1852, None),
        ("time,WS [MPH]", 3600 / 1609.344, None),
        ("Speeds in kilometres per hour\ntime,speed", 3.6, None),
        ("time,speed (m/s)", 3.6, "kph"),
    ],
)
def test_units(read_text, header, factor, unit):
    assert_is_the_series(read_text(table(header, factor=factor), unit=unit))


@pytest.mark.parametrize(
    ("text", "option", "message"),
    [
        (table("time,speed_a,speed_b", "{t:g},3,{v}"), {"column": "SPEED_B"}, "--wind-column"),
        (table("time,Spd80mN,Spd80mS", "{t:g},{v},{v}"), {"column": "3"}, "'Spd80mN', 'Spd80mS'"),
        (table("Time,speed", "4535{n},{v}"), {"step": 600}, r"day numbers or seconds.*\(days\)"),
        (table("", "{t:g},3,{v}"), {"column": "3"}, "wind_column="),
        (table("time,p,q", "{t:g},0,{v}"), {"column": "p, q"}, "None of its columns"),
        (table("time,signal"), {"column": "signal"}, "None of its columns.*--wind-column"),
        (table("time,speed", "31 gru 2023 10:{n}0,{v}"), {"step": 600}, "no form.*--wind-step"),
        (table("time;speed", "23:5{n},9;{comma}"), {"step": 600}, "no form.*--wind-step"),
        (table("time,speed", factor=100), {"unit": "cm/s"}, "unit=.*--wind-unit"),
        (table("time,wind (Bft)"), {"unit": "m/s"}, "'Bft'.*--wind-unit"),
        (table("speed", "{comma}"), {"step": 600}, "no time column.*step="),
        (table(",t,speed", "{n},20,{v}"), {"step": 600}, "no time column"),
    ],
)
def test_an_error_names_the_option_that_settles_it(read_text, text, option, message):
    with pytest.raises(ValueError, match=message):
        read_text(text)
    assert_is_the_series(read_text(text, **option))


def test_a_line_break_within_the_first_row_loses_nothing(read_text):
    text = table("time,note,speed", "{t:g},ok,{v}").replace("ok", '"two\nlines"', 1)
    assert_is_the_series(read_text(text))


def test_rows_that_lack_their_first_value_are_data(read_text):
    record = read_text("temperature,time,speed\n,1,7\n,2,8\n20,3,9\n")
    np.testing.assert_array_equal(record.speed, [7, 8, 9])


def test_the_date_order_is_asked_for_where_both_fit(read_text):
    text = "date,speed\n01/02/2024 10:00,7\n01/02/2024 10:10,8\n02/02/2024 10:00,9\n"
    with pytest.raises(ValueError, match=r"'01/02/2024'.*date_order=.*--wind-date-order"):
        read_text(text)
    assert read_text(text, date_order="day-first").time[-1] == 86400
    assert read_text(text, date_order="month-first").time[-1] == 31 * 86400
    with pytest.raises(ValueError, match="'13/02/2024' is not month-first"):
        read_text(text + "13/02/2024 10:00,9\n", date_order="month-first")


@pytest.mark.parametrize(
    "name",
    ["Rotor speed", "GenSpeed", "wind_speed_std", "WindDir", "Windrichtung", "Velocidad del rotor"],
)
def test_a_look_alike_is_never_taken_for_the_wind_speed(read_text, name):
    with pytest.raises(ValueError, match="None of its columns"):
        read_text(table(f"time,{name}"))


def test_a_workbook_is_read_from_the_sheet_that_has_wind(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this mast"])
    sheet = book.create_sheet("Daten")
    for row in (["Mast 7"], [], [None, "Datum", "Uhrzeit", "Windgeschwindigkeit"]):
        sheet.append(row)
    for stamp, speed in zip(STAMPS, SPEEDS, strict=True):
        sheet.append([None, stamp.date(), stamp.time(), speed])
    book.save(tmp_path / "wind.dat")
    assert_is_the_series(read(tmp_path / "wind.dat"))
    book.copy_worksheet(sheet)["D4"] = 1.0
    book.save(tmp_path / "wind.dat")
    with pytest.raises(ValueError, match=r"'sheet=Daten', 'sheet=Daten Copy'.*--wind-select"):
        read(tmp_path / "wind.dat")
    assert_is_the_series(read(tmp_path / "wind.dat", select="sheet=Daten"))


@pytest.mark.parametrize(
    ("source", "step"),
    [
        (np.array(SPEEDS), 600),
        (np.column_stack([SECONDS, SPEEDS]), None),
        ((SECONDS, SPEEDS), None),
        (pd.Series(SPEEDS, index=pd.DatetimeIndex(STAMPS, tz="Europe/Madrid")), None),
        (pd.Series(SPEEDS, index=pd.to_timedelta(SECONDS, unit="s"), name="ws"), None),
        (pd.DataFrame({"rotor_speed": 12, "when": STAMPS, "wind_speed": SPEEDS}), None),
    ],
)
def test_arrays_and_pandas_objects(source, step):
    assert_is_the_series(read(source, step=step))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    speeds=st.lists(st.integers(0, 25_000), min_size=2, max_size=30),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", "|,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n"]),
)
def test_any_series_survives_being_saved(tmp_path_factory, speeds, marks, encoding, newline):
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    frame = pd.DataFrame({"time": np.arange(len(speeds)) / 8, "speed": np.divide(speeds, 1000)})
    delimiter, decimal = marks
    frame.to_csv(
        path, sep=delimiter, decimal=decimal, encoding=encoding, lineterminator=newline, index=False
    )
    record = read(path)
    np.testing.assert_allclose(np.column_stack([record.time, record.speed]), frame)


@pytest.mark.parametrize(
    "days", [("31-Mär-2024", "1 April 2024"), ("31 marzo 2024", "01-abr-2024")]
)
def test_months_may_be_spanish_or_german(days, tmp_path):
    stamps = [f"{days[0]} 22:00", f"{days[0]} 23:00", f"{days[1]} 00:00", f"{days[1]} 01:00"]
    path = tmp_path / "wind.csv"
    path.write_text("time,value\n" + "".join(f"{stamp},7.5\n" for stamp in stamps), "utf-8")
    record = read(path)
    assert (len(record.speed), record.step) == (4, 3600)
