"""Public wind files, against the figures that their README states."""

import numpy as np
import pytest

from windgym.wind import read

MASTS = ["mast_10min.csv", "toa5_mast_10min.csv", "windographer_mast_10min.txt"]


@pytest.mark.parametrize(
    ("name", "column", "samples", "step", "mean", "std", "first"),
    [
        ("sonic_10hz_ameriflux.csv", None, 18000, 0.1, 4.2695, 1.3397, 4.4094),
        ("sonic_20hz_nwtc_m4.TimeSer", None, 3600, 0.05, 19.7045, 3.8573, 8.7527),
        ("sonic_20hz_nwtc_m4.TimeSer", "Point01u_015m", 3600, 0.05, 16.9204, 2.9529, 10.0239),
        ("toa5_sonic_20hz.dat", None, 6000, 0.05, 1.7915, 0.8588, 2.5658),
        ("vonKarm.hh", None, 1198, 0.05, 8.2259, 1.5443, 11.71),
        ("GPLLJ.bts", None, 1932, 0.05, 11.67, 0.6805, 11.7806),
        *((name, "Spd80mN", 188, 600, 9.5648, 3.7988, 8.37) for name in MASTS),
        *((name, "Spd40mN", 188, 600, 8.6293, 3.5865, 7.857) for name in MASTS),
    ],
)
def test_statistics_agree(shared_data, name, column, samples, step, mean, std, first):
    record = read(shared_data / "wind" / name, column)
    assert (len(record.time), record.step, record.time[0]) == (samples, step, 0)
    figures = [record.speed.mean(), record.speed.std(), record.speed[0]]
    np.testing.assert_allclose(figures, [mean, std, first], atol=1e-3)
    assert record.gaps == ([(600, 4800)] if name in MASTS else [])


@pytest.mark.parametrize("name", MASTS)
def test_a_mast_brings_the_deviation_and_the_vane_of_its_height(shared_data, name):
    with pytest.raises(ValueError, match="'Spd80mN', 'Spd80mS'"):
        read(shared_data / "wind" / name)
    record = read(shared_data / "wind" / name, "Spd80mN")
    assert record.is_statistics
    assert record.speed_std.mean() == pytest.approx(1.0125, abs=1e-3)
    assert np.degrees(record.direction[0]) == pytest.approx(114.2)
    lower = read(shared_data / "wind" / name, "Spd40mS")
    assert (lower.speed_std[0], np.degrees(lower.direction[0])) == pytest.approx((0.767, 112.2))


@pytest.mark.parametrize(
    ("name", "samples", "times", "speeds", "mean"),
    [
        ("NoShr_3-15_50s.wnd", 13, [50.05, 125], [5.5, 7], 7.5002),
        ("NoShr_9-14_Inc1_50s.wnd", 12, [49.5, 125], [9.5, 11], 11.5),
    ],
)
def test_uniform_wind_is_linear_between_rows(shared_data, name, samples, times, speeds, mean):
    record = read(shared_data / "wind" / name)
    assert (len(record.time), record.gaps, record.at_point) == (samples, [], False)
    np.testing.assert_allclose(np.interp(times, record.time, record.speed), speeds)
    assert np.trapezoid(record.speed, record.time) / record.time[-1] == pytest.approx(mean, 1e-4)
