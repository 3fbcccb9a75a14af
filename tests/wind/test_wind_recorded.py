"""Records as sources: what is simulated, and where episodes come from."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

from windgym.wind import Site, Steady, Turbulence, WindRecord
from windgym.wind.resolve import as_source, split


def record(time, speed, **fields):
    return as_source(WindRecord(np.asarray(time, float), np.asarray(speed, float), **fields))


@jax.jit
def sample(source, keys, times):
    return jax.vmap(lambda key: jax.vmap(source.at, (None, 0))(source.draw(key), times))(keys)


def episodes(source, seconds, *, count=500, points=21, radius=0.0, random_start=True):
    sited = source.at_site(Site(radius, seconds, random_start))
    keys = jax.random.split(jax.random.key(0), count)
    return jax.tree.map(np.asarray, sample(sited, keys, jnp.linspace(0, seconds, points)))


@pytest.fixture
def with_gaps():
    """Three stretches of 5, 40 and 70 s, in which the speed is a tenth of the time."""
    time = np.concatenate([np.arange(0, 6), np.arange(20, 61), np.arange(100, 171)])
    return record(time, time / 10)


def test_episodes_cover_the_record_evenly_and_avoid_its_gaps(with_gaps):
    times = 10 * episodes(with_gaps, 10.0).speed
    np.testing.assert_allclose(np.diff(times), 0.5, atol=1e-4)
    starts = times[:, 0]
    early = (starts >= 20) & (starts <= 50)
    assert np.all(early | (starts >= 100) & (starts <= 160))
    assert early.mean() == pytest.approx(30 / 90, abs=0.06)
    assert starts.min() < 21
    assert starts.max() > 159


def test_a_named_scenario_starts_at_the_first_stretch_that_is_long_enough(with_gaps):
    np.testing.assert_array_equal(episodes(with_gaps, 10.0, random_start=False).speed[:, 0], 2.0)


def test_the_longest_episode_fits_and_a_longer_one_is_refused(with_gaps):
    assert with_gaps.longest_episode == 70
    np.testing.assert_allclose(episodes(with_gaps, 70.0).speed[:, -1], 17.0, atol=1e-5)
    with pytest.raises(ValueError, match="longest stretch without a gap is 70 s"):
        with_gaps.at_site(Site(1.0, 71.0, True))


@pytest.mark.parametrize(("at_point", "lag"), [(True, 1.35 * 10 / 8), (False, 0.0)])
def test_only_a_point_measurement_passes_through_the_rotor_lag(at_point, lag):
    time = np.arange(2000) / 20
    source = record(time, 8 + np.sin(2 * np.pi * 0.2 * time), at_point=at_point)
    speed = episodes(source, 80.0, count=1, points=801, radius=10.0, random_start=False).speed[0]
    omega, t = 2 * np.pi * 0.2, np.linspace(0, 80, 801)
    expected = 8 + np.imag(np.exp(1j * omega * t) / (1 + 1j * omega * lag))
    np.testing.assert_allclose(speed[200:], expected[200:], atol=1e-3)


def test_prescribed_wind_keeps_its_corners_and_weighs_its_mean_by_time():
    time, speed = [0, 50, 50.1, 200], [5, 5, 9, 9]
    source = record(time, speed, at_point=False)
    assert source.mean_speed == pytest.approx(np.trapezoid(speed, time) / 200, abs=1e-3)
    played = episodes(source, 100.0, count=1, points=2001, random_start=False).speed[0]
    np.testing.assert_allclose(played, np.interp(np.arange(2001) / 20, time, speed), atol=1e-3)


def test_a_long_record_keeps_its_precision_in_float32():
    rows = np.arange(500_000)
    zigzag = record(rows * 10.0, 5.0 + 10 * (rows % 2))  # 1 m/s per second, for 58 days.
    slopes = np.abs(np.diff(episodes(zigzag, 0.2).speed)) / 0.01
    assert np.quantile(np.abs(slopes - 1), 0.99) < 1e-3


def test_another_record_does_not_recompile_and_a_source_pickles(with_gaps):
    traces = []

    @jax.jit
    def first_speed(source):
        traces.append(None)
        return source.at(source.draw(jax.random.key(0)), 0.0).speed

    other = record(np.arange(9000) / 10, np.full(9000, 7), name="b", direction=np.ones(9000))
    sited = (source.at_site(Site(0.0, 9.0, False)) for source in (with_gaps, other))
    assert [first_speed(pickle.loads(pickle.dumps(source))) for source in sited] == [2, 7]
    assert len(traces) == 1
    assert pickle.loads(pickle.dumps(other)).describe() == other.describe()


def test_another_mean_adds_a_constant_and_stops_at_zero():
    source = record([0, 1, 2], [2, 8, 5])
    np.testing.assert_array_equal(source.with_mean(7.0).record.speed, [4, 10, 7])
    np.testing.assert_array_equal(source.with_mean(1.0).record.speed, [0, 4, 1])


def test_training_and_evaluation_share_no_wind():
    time = np.arange(200)
    first, rest = (episodes(part, 10.0).speed for part in split(record(time, time / 10), 0.7))
    np.testing.assert_allclose([first.max(), rest.min(), rest.max()], [13.9, 14, 19.9], atol=0.1)
    assert first.max() < rest.min()
    generated = Turbulence(8.0)
    assert split(generated, 0.7) == (generated, generated)


def test_direction_is_continuous_through_north_and_counted_from_the_prevailing_one():
    time = np.arange(101)
    source = record(time, np.full(101, 8), direction=np.radians((time - 50) % 360))
    direction = episodes(source, 100.0).direction[0]
    np.testing.assert_allclose(np.degrees(direction), np.linspace(-50, 50, 21), atol=1e-3)


@pytest.mark.parametrize(("recorded", "std"), [(True, [0.5, 1.5]), (False, [1.2, 0.96])])
def test_statistics_are_filled_to_each_periods_mean_and_deviation(recorded, std):
    speed_std = np.array([1.0, 0.5, 1.5, 1.0]) if recorded else None
    source = record(np.arange(4) * 600, [9, 10, 8, 9], speed_std=speed_std)
    assert "filled with seeded turbulence" in source.describe()
    speed = episodes(source, 1800.0, count=50, points=1801, random_start=False).speed
    periods = speed[:, 300:1500].reshape(50, 2, 600)
    np.testing.assert_allclose(periods.mean(axis=(0, 2)), [10, 8], rtol=0.01)
    # Away from the minute at each end, in which one period passes into the next.
    inner = periods[:, :, 60:-60] - np.array([[10], [8]])
    np.testing.assert_allclose(inner.std(axis=(0, 2)), std, rtol=0.03)


def test_whatever_a_user_gives_becomes_a_source(tmp_path):
    path = tmp_path / "wind.csv"
    path.write_text("time,a,b\n0,5,6\n1,7,8\n")
    assert as_source(np.float32(7)) == Steady(7.0)
    assert as_source(Turbulence(8.0)) == Turbulence(8.0)
    assert as_source(path, column="b").mean_speed == 7
    assert as_source(np.array([[0, 5], [1, 7], [2, 9]])).mean_speed == 7
    assert as_source(pd.Series([6, 8], index=[0.0, 0.5])).longest_episode == 0.5


@pytest.mark.parametrize(
    ("wind", "column", "message"),
    [
        (8.0, "u", "--wind-column"),
        (-1, None, "at least 0"),
        (float("nan"), None, "finite"),
        ({"speed": 8}, None, "not dict"),
    ],
)
def test_what_is_not_wind_is_refused(wind, column, message):
    with pytest.raises(ValueError, match=message):
        as_source(wind, column=column)
