"""Gusts, steps and ramps against their formulas, under jit and vmap."""

import jax
import numpy as np
import pytest

from windgym.wind import CoherentGust, OperatingGust, Ramp, Sines, Site, Steps, Wave

SITE = Site(rotor_radius=63.0, seconds=30.0, random_start=False)
TIMES = np.linspace(0, 30, 601)


@jax.jit
def trace(source):
    return jax.vmap(source.at, (None, 0))(source.draw(jax.random.key(0)), TIMES)


@pytest.mark.parametrize(
    ("gust", "amplitude"),
    [
        (OperatingGust(11.4), 3.3 * 0.16 * (0.75 * 11.4 + 5.6) / (1 + 0.1 * 126 / 42)),
        (OperatingGust(8, turbine_class="IIB", hub_height=40), 3.3 * 0.14 * 11.6 / (1 + 12.6 / 28)),
        (OperatingGust(40, turbine_class="IIIA"), 1.35 * (0.8 * 1.4 * 37.5 - 40)),
        (OperatingGust(8, amplitude=3), 3),
    ],
)
def test_operating_gust_has_the_standards_size_and_shape(gust, amplitude):
    x = (TIMES - 10) / 10.5
    shape = np.where((x > 0) & (x < 1), np.sin(3 * np.pi * x) * (1 - np.cos(2 * np.pi * x)), 0)
    expected = gust.mean - 0.37 * amplitude * shape
    np.testing.assert_allclose(trace(gust.at_site(SITE)).speed, expected, atol=2e-5)


@pytest.mark.parametrize(("mean", "clockwise", "turn"), [(12, True, 60), (3, False, -180)])
def test_coherent_gust_rises_and_turns_as_in_the_standard(mean, clockwise, turn):
    wind = trace(CoherentGust(mean, clockwise=clockwise).at_site(SITE))
    risen = 0.5 * (1 - np.cos(np.pi * np.clip(TIMES - 10, 0, 10) / 10))
    np.testing.assert_allclose(wind.speed, mean + 15 * risen, atol=2e-5)
    np.testing.assert_allclose(np.degrees(wind.direction), turn * risen, atol=2e-4)


def test_steps_change_at_their_times():
    speed = trace(Steps([1, 10, 20], [6, 9, 7]).at_site(SITE)).speed
    np.testing.assert_array_equal(speed, np.select([TIMES < 10, TIMES < 20], [6, 9], 7))


def test_ramp_is_a_line_between_two_levels():
    speed = trace(Ramp(9, 5, start=4, seconds=16).at_site(SITE)).speed
    np.testing.assert_allclose(speed, np.interp(TIMES, [4, 20], [9, 5]), atol=1e-5)


def test_sines_add_to_the_mean():
    speed = trace(Sines(7, [Wave(1.5, 12, 0.4)]).at_site(SITE)).speed
    np.testing.assert_allclose(speed, 7 + 1.5 * np.sin(2 * np.pi * TIMES / 12 + 0.4), atol=1e-5)


@pytest.mark.parametrize(
    "source", [Steps([0, 5], [6, 8]), Ramp(6, 8), CoherentGust(7), OperatingGust(7, amplitude=2)]
)
def test_another_mean_adds_a_constant(source):
    moved = source.with_mean(10.0)
    assert moved.mean_speed == 10
    assert moved.describe() != source.describe()
    shift = trace(moved.at_site(SITE)).speed - trace(source.at_site(SITE)).speed
    np.testing.assert_allclose(shift, 3, atol=1e-5)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (Steps([0, 5], [6]), "2 times and 1 speeds"),
        (Steps([5, 0], [6, 7]), "must increase"),
        (Ramp(5, 9, seconds=0), "greater than 0"),
        (OperatingGust(8, turbine_class="iib"), "Did you mean 'IIB'"),
    ],
)
def test_a_bad_field_is_refused(source, message):
    with pytest.raises(ValueError, match=message):
        source.at_site(SITE)
