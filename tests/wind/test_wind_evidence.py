"""Files of simulators, lidars, turbines, buoys and weather services, in words of their own."""

import datetime

import numpy as np
import pandas as pd
import pytest

from windgym.wind import read

ROWS = 40
SPEEDS = np.round(8 + 2 * np.sin(np.arange(ROWS) / 3), 1)
ANGLES = 200.0 + np.arange(ROWS)
START = datetime.datetime(2023, 12, 31, 21)


def text(header, row, step=600, rows=ROWS):
    """Fill in `row`: v and a are the wind, s is signed, e is small, and d and t are the time."""
    lines = [header]
    for n, (v, a) in enumerate(zip(SPEEDS[:rows], ANGLES, strict=False)):
        d = START + datetime.timedelta(seconds=step * n)
        day = (d - datetime.datetime(1899, 12, 30)) / datetime.timedelta(days=1)
        ending = d - datetime.timedelta(seconds=1)
        values = {
            **{"v": v, "a": a, "s": round(np.sin(2.0 * n), 2), "e": round(v / 11, 2), "n": n},
            **{"low": round(0.6 * v, 2), "tenths": round(10 * v), "d": d, "t": step * n},
            **{"day": day, "datenum": day + 693960, "hm": 100 * d.hour + d.minute},
            **{"doy": d.timetuple().tm_yday + day % 1, "end": ending, "h24": ending.hour + 1},
        }
        lines.append(row.format(**values))
    return "\n".join(lines) + "\n"


@pytest.fixture
def read_text(tmp_path):
    def read_text(content, **options):
        (tmp_path / "wind").write_text(content, encoding="utf-8")
        return read(tmp_path / "wind", **options)

    return read_text


def assert_is_the_wind(record, step=600, rows=ROWS):
    np.testing.assert_allclose(record.speed, SPEEDS[:rows], atol=1e-9)
    np.testing.assert_allclose(record.time, step * np.arange(rows), atol=1e-6)


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("WindVxi,WindVyi,WindVzi", "{v},0,{e}"),
        ("Wind1VelX,Wind1VelZ", "{v},{e}"),
        ("Vx_hub [m/s],Vy_hub [m/s],Vz_hub [m/s]", "{v},0,{s}"),
        ("wind_u,wind_v,wind_w", "0,{v},{e}"),
        ("uwnd,vwnd", "0,-{v}"),
        ("u10,v10,u100,v100", "{low},0,{v},0"),
        ("eastward_wind,northward_wind", "{v},0"),
        ("U_80m,V_80m,W_80m", "{v},0,{s}"),
        ("u',U", "{s},{v}"),
        ("Radial wind speed (m/s),Horizontal wind speed (m/s)", "{s},{v}"),
        ("Wind speed 99m Streuung,Wind speed 99m,Wind speed 40m", "{e},{v},{low}"),
        ("Wind speed 80m (m/s),Wind speed 100m recovery", "{v},0.98"),
        ("WS 120m spread,WS 100m", "{e},{v}"),
        ("100m Wind Speed Availability,100m Wind Speed (m/s)", "100,{v}"),
        ("100m X-wind (m/s),100m Y-wind (m/s),100m Z-wind (m/s),100m Wind Speed", "1,{s},{s},{v}"),
        ("Wspd uncert (code),Wspd (m/s),Wspd source", "7,{v},A"),
        ("Thrust (kN),vent (m/s)", "{a},{v}"),
        ("WindSpeed_est,WindSpeed,RotorSpeed", "{low},{v},12"),
        ("Ws_avg,Ws1_avg,Ws2_avg,Ws_std,Ws_min", "{v},{low},{low},{e},1"),
        ("Amb_WindSpeed_Max,Amb_WindSpeed_Avg,Amb_WindSpeed_Est_Avg", "20,{v},{low}"),
        ("Current speed (m/s),WSPD,GST", "{e},{v},20"),
        ("Spd80mE,Spd40mW", "{v},{low}"),
        ("Spd80mW", "{v}"),
        ("wind speed z=80m", "{v}"),
        ("tilt_x,tilt_y,vent (m/s)", "{s},{e},{v}"),
        ("V (m/s)", "{v}"),
        ("wind speed [1/10 m/s]", "{tenths}"),
        ("wind speed in tenths of m/s", "{tenths}"),
        ('"FF (0,1 m/s)"', "{tenths}"),
        ("ws [m s-1]", "{v}"),
        ("ws [m/s x 0.1]", "{tenths}"),
    ],
)
def test_the_speed_is_told_from_its_look_alikes(read_text, names, cells):
    assert_is_the_wind(read_text(text(f"time,{names}", "{t}," + cells)))


@pytest.mark.parametrize(
    ("names", "cells", "cause"),
    [
        ("Wind1VelZ", "{e}", "vertical component"),
        ("WindVelY (m/s)", "{e}", "lateral component"),
        ("w (m/s)", "{e}", "vertical component"),
        ("wind speed", "{s}", "often negative"),
        ("Thrust [kN]", "{v}", "None of its columns"),
        ("TwrBsFxt (kN)", "{v}", "None of its columns"),
        ("wind speed uncertainty (m/s)", "{e}", "None of its columns"),
        ("speed", "{v} m/s", "no plain numbers, such as '8.0 m/s'"),
        ("u,v", "{v},{e}\n{t}.5,{v},({e})", r"40 values of 'v' cannot be read, such as '\(0.73"),
        ("wind speed (m/s*10)", "{tenths}", "may be scaled"),
        (",".join(f"channel {n}" for n in range(300)), ",".join(["1.5"] * 300), "and 295 more"),
    ],
    ids=range(11),
)
def test_what_is_no_sure_speed_is_refused_briefly(read_text, names, cells, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        read_text(text(f"time,{names}", "{t}," + cells))
    assert len(str(refusal.value)) < 600


def test_a_signed_column_is_refused_even_by_name(read_text):
    with pytest.raises(ValueError, match=r"negative in \d+% of its rows"):
        read_text(text("time,lateral", "{t},{s}"), column="lateral")


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Direct normal,DirNormIrr,Wind direction", "500,700,{a}"),
        ("dir (W/m2),wind_dir", "{e},{a}"),
        ("Wave direction,Nacelle direction,WD", "10,20,{a}"),
        ("Direction,Dir 10m,Dir 78m,Dir 120m", "10,20,{a},30"),
        ("Relative wind direction,Wind direction", "{s},{a}"),
        ("Ch7_Vane_78.00m_N_Avg_Deg,Ch7_Vane_78.00m_N_SD_Deg", "{a},4"),
        ("wind_from_direction (degrees_true)", "{a}"),
        ("Wind direction (°N)", "{a}"),
        ("wind azimuth (degrees clockwise from north)", "{a}"),
        ('"Wind direction (°, true)"', "{a}"),
        ("Wind Dir (10s deg)", "{a:.0f}e-1"),
    ],
)
def test_the_direction_is_the_nearest_vane(read_text, names, cells):
    record = read_text(text(f"time,ws_80m,{names}", "{t},{v}," + cells))
    np.testing.assert_allclose(np.degrees(record.direction), ANGLES)


def test_a_direction_is_read_from_the_compass_or_else_named(read_text):
    record = read_text("time,speed,direction\n0,8,SSW\n1,8,w\n")
    np.testing.assert_allclose(np.degrees(record.direction), [202.5, 270])
    record = read_text("time,speed,direction\n0,8,left\n1,8,right\n")
    assert record.direction is None
    assert "Left out direction" in " ".join(record.notes)


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("wind_speed,horizontal_dispersion,vertical_dispersion", "{v},{e},1"),
        ("wind_speed,Wind direction dispersion,Dispersion (m/s)", "{v},9,{e}"),
        ("ws_40m,dispersion_40m,ws_80m,dispersion_80m", "{low},1,{v},{e}"),
    ],
)
def test_a_lidars_dispersion_is_the_deviation(read_text, names, cells):
    record = read_text(text(f"time,{names}", "{t}," + cells))
    np.testing.assert_allclose(record.speed_std, np.round(SPEEDS / 11, 2))


@pytest.mark.parametrize(
    ("names", "stamp", "step"),
    [
        ("Date,Time", "{d:%Y-%m-%d},{hm}", 600),
        ("Date,Time", "{d:%d/%m/%Y,%H%M%S}", 10),
        ("Date,HrMn", "{d:%Y%m%d,%H%M}", 3600),
        ("Date,Hour", "{d:%Y-%m-%d},{hm}", 3600),
        ("Date,Time", "{d:%Y-%m-%d},{d.hour}", 3600),
        ("Date,Time", "{d:%Y-%m-%d},{t}", 7),
        ("Data,Hora UTC", "{d:%Y/%m/%d,%H%M} UTC", 3600),
        ("Datum,Zeit", "{d:%d%m%Y,%H%M}", 600),
        ("YYYYMMDD,HH", "{end:%Y%m%d},{h24}", 3600),
        ("Date (MM/DD/YYYY),Time (HH:MM)", "{end:%m/%d/%Y},{h24:02}:00", 3600),
        ("DATE (MM/DD/YYYY),MST", "{d:%m/%d/%Y,%H:%M}", 600),
        ("Time", "{d:%H%M}", 600),
        ("Time", "{d:%H%M%S}", 10),
        ("Year,DOY,Hour", "{d:%Y,%j,%H}", 3600),
        ("Year,Julian day,HHMM", "{d:%Y,%j},{hm}", 600),
        ("Year_RTM,Day_RTM,Hour_Minute_RTM", "{d:%Y,%j},{hm}", 600),
        ("DOY", "{doy:.5f}", 600),
        ("Day of year,Time", "{d:%j,%H:%M}", 600),
        ("time (day of year)", "{doy:.4f}", 1800),
        ("YY,MM,DD,hh,mm", "{d:%y,%m,%d,%H,%M}", 600),
        ("YEAR,MO,DY,HR", "{d:%Y,%m,%d,%H}", 3600),
        ("Rok,Miesiac,Dzien,Godzina,Minuta", "{d:%Y,%m,%d,%H,%M}", 600),
        ("Day,Month,Year,Time", "{d:%d,%m,%Y,%H:%M}", 600),
        ("Year,Month,Day,Time", "{d:%Y,%m,%d,%H%M}", 600),
        ("Time", "{day:.5f}", 600),
        ("Time (days)", "{day}", 21600),
        ("Timestamp", "{day:.8f}", 1),
        ("Date", "{day}", 86400),
        ("time", "{datenum:.7f}", 600),
        ("MESS_DATUM", "{d:%Y%m%d%H}", 3600),
        ("Date,Heure", "{d:%d/%m/%Y,%Hh%M}", 600),
        ("Date,Time", "{d:%d %b %Y,%H.%M}", 600),
        ("stamp", "{d:%d%m%Y%H%M}", 600),
        ("stamp", "{d:%y%m%d%H%M}", 600),
        ("stamp", "{d:%Y%j%H%M}", 600),
        ("stamp", "{d:%Y-%j %H:%M}", 600),
        ("Time", "{doy:.5f}", 600),
        ("Time", "{day}", 240),
        ("MESS_DATUM", "{d:%Y%m%d%H:%M}", 3600),
        ("time", "{d:%Y%m%d:%H%M}", 600),
        ("time", "{d:%Y%m%d %H%M%S}", 600),
        ("time", "{d:%Y%m%d_%H%M}", 600),
        ("time", "{d:%Y%m%dT%H%MZ}", 600),
        ("time", "{d:%Y-%m-%d %H%M}", 600),
        ("time", "{d:%Y-%m-%d %H}", 3600),
        ("time", "{d:%Y-%m-%d_%H:%M:%S}", 600),
        ("time", "{d:%Y %m %d %H %M}", 600),
        ("time", "{d:%d.%m.%Y %H.%M}", 600),
        ("time", "{d:%m %d %Y %H:%M}", 600),
        ("time", "{d:%d%b%Y:%H:%M:%S}", 600),
    ],
)
def test_clocks_and_calendars(read_text, names, stamp, step):
    record = read_text(text(f"{names},speed", stamp + ",{v}", step))
    assert_is_the_wind(record, step)
    assert record.direction is None


@pytest.mark.parametrize("day", ["{d:%Y,%j}", "{d:%Y-%m-%d}"])
def test_without_a_header_the_clock_follows_the_day(read_text, day):
    assert_is_the_wind(read_text(text("", day + ",{hm},{v}")))


CHANNELS = "".join(f"Channel:\t{n}\nType:\tAnemometer\nHeight:\t{n}.5\n\n" for n in range(400))
LEGEND = (
    "# STN  LON(east)  LAT(north)  ALT(m)  NAME\n# 260  5.180  52.100  1.90  Larkfield\n"
    "# FH   : Hourly mean wind speed (in 0.1 m/s)\n# FX   : Maximum wind gust (in 0.1 m/s)\n"
    "# VV   : Horizontal visibility\n# U    : Relative humidity (in percents)\n"
)


@pytest.mark.parametrize("rows", [3, ROWS])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        (CHANNELS + "Timestamp\tCh1_Anem_58.00m_E_Avg_m/s", "{d}\t{v}"),
        ("month,year\n" + "".join(f"{m},2011\n" for m in range(1, 13)) + "time,WS10m", "{d},{v}"),
        ("id,lat,lon,mean wind speed\n1,50.1,8.2,7.5\n2,50.3,8.1,7.1\n\ntime,ws", "{d},{v}"),
        ("Sensor;Height;Slope\n1;80;0.04\n2;60;0.04\n\nDatum\tWindgeschwindigkeit", "{d}\t{v}"),
        (LEGEND + "# STN,time,FH,FX,VV,U", "260,{d},{tenths},200,{n},{n}"),
        (
            "Channel #\t1\nHeight\t40 m\nUnits\tm/s\n\nChannel #\t2\nHeight\t60 m\nUnits\tm/s\n\n"
            "Date & Time Stamp\tCH1Avg\tCH1SD\tCH2Avg\tCH2SD\tCH2Max",
            "{d}\t{low}\t{e}\t{v}\t{e}\t20",
        ),
        (
            "Source,ID,Time Zone,Elevation,Wind Speed Units\nX,1,-7,1500,m/s\n"
            "Year,Month,Day,Hour,Minute,Wind Speed",
            "{d:%Y,%m,%d,%H,%M},{v}",
        ),
        ("Wind speeds in 0.1 m/s\ntime,speed", "{d},{tenths}"),
        ("time,speed\n,0.1 m/s", "{d},{tenths}"),
        ("Wind speed (0.1 m/s), station 5\ntimestamp,ws", "{d},{tenths}"),
        ("Calm threshold = 0.1 m/s\ntime,speed", "{d},{v}"),
        ("time,speed,speed\n,m/s,m/s\nHeight,40,80", "{d},{low},{v}"),
        ("time,speed,speed\n,40,80", "{d},{low},{v}"),
    ],
    ids=range(13),
)
def test_the_header_is_found_under_a_preamble(read_text, header, row, rows):
    for step in (None, 600):
        assert_is_the_wind(read_text(text(header, row, rows=rows), step=step), rows=rows)


@pytest.mark.parametrize("step", [1, 60, 600])
@pytest.mark.parametrize(
    ("name", "first", "second"),
    [("Wind_turbine_name", "R1", "R2"), ("TurbID", 1, 2), ("range", 80.5, 40), ("x", "A", "B")],
)
def test_several_series_are_refused_until_one_is_picked(read_text, name, first, second, step):
    header, rows = f"{name},time,speed", (f"{first},{{d}},{{v}}", f"{second},{{d}},{{low}}")
    in_turns = text(header, "\n".join(rows), step)
    for content in (in_turns, text(header, rows[0], step) + text("", rows[1], step)):
        for options in ({}, {"step": step}):
            with pytest.raises(
                ValueError, match=f"several series.*--wind-select.*'{name}={first}'"
            ):
                read_text(content, **options)
        assert_is_the_wind(read_text(content, select=f"{name}={first}"), step)
    with pytest.raises(ValueError, match=f"no rows in which {name} is 9"):
        read_text(in_turns, select={name: 9})


def test_months_of_different_years_join_into_a_typical_year(read_text):
    hours = pd.date_range("2001-01-01", "2001-03-31 23:00", freq="h")
    years = {1: 2015, 2: 2008, 3: 2011}
    rows = "".join(f"{years[hour.month]}{hour:%m%d:%H%M},{hour.month}\n" for hour in hours)
    record = read_text(f"time(UTC),WS10m\n{rows}\nWS10m: 10-m total wind speed (m/s)\n")
    np.testing.assert_array_equal([record.time / 3600, record.speed], [range(2160), hours.month])
