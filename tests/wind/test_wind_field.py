"""The wind of the scenario `field`, against the formulas of IEC 61400-1."""

import jax
import numpy as np
import pytest

from windgym.wind.disc import disc_response
from windgym.wind.field import FieldWind
from windgym.wind.record import WindRecord
from windgym.wind.recorded import Recorded
from windgym.wind.resolve import as_source
from windgym.wind.source import Site
from windgym.wind.turbulence import Turbulence

KEYS = jax.random.split(jax.random.key(0), 4000)
RADIUS, LENGTH = 63.0, 8.1 * 42


def averages_over_points(waves_per_metre):
    """The disc's variance and its covariance with the hub, from pairs of random points."""
    random = np.random.default_rng(0)
    a, b = (
        RADIUS
        * np.sqrt(random.random((2, 200_000)))
        * np.exp(2j * np.pi * random.random((2, 200_000)))
    )
    decay = 12 * np.hypot(waves_per_metre, 0.12 / LENGTH)
    return np.exp(-decay * np.abs(a - b)).mean(), np.exp(-decay * np.abs(a)).mean()


@pytest.mark.parametrize("waves_per_metre", [0.0, 1e-3, 1e-2, 3e-2])
def test_the_disc_response_is_the_mean_coherence(waves_per_metre):
    gain, coherence = disc_response(np.float32([waves_per_metre]), LENGTH, RADIUS)
    variance, covariance = averages_over_points(waves_per_metre)
    assert (gain[0] ** 2, gain[0] * coherence[0]) == pytest.approx((variance, covariance), rel=0.05)


def test_the_rotor_and_the_hub_have_the_variances_and_the_covariance_of_the_standard():
    wind = Turbulence(20.0, 0.1, hub_height=90.0).at_site(Site(RADIUS, 60.0, True, field=True))

    def both(key):
        draw = wind.draw(key)
        return wind.at(draw, 7.0).speed, wind.at_hub(draw, 7.0)

    measured = np.cov(jax.jit(jax.vmap(both))(KEYS)) / 2.0**2
    shares_above = (np.arange(30) + 0.5) / 30  # equal parts of the Kaimal spectrum's variance
    variance, covariance = np.mean(
        [averages_over_points(k) for k in (shares_above**-1.5 - 1) / (6 * LENGTH)], axis=0
    )
    np.testing.assert_allclose(measured, [[variance, covariance], [covariance, 1]], rtol=0.07)


@pytest.mark.parametrize("seconds", [2.0, 60.0])
def test_means_intensities_and_gusts_are_drawn_as_stated(seconds):
    wind = FieldWind().at_site(Site(7.3, seconds, True, True, (5.0, 10.0)))
    turbulence, std, start, amplitude = jax.jit(jax.vmap(wind.draw))(KEYS)
    assert np.quantile(turbulence.mean, [0, 0.5, 1]) == pytest.approx([5, 7.5, 10], abs=0.15)
    assert np.quantile(std / turbulence.mean, [0, 1]) == pytest.approx([0.08, 0.2], abs=1e-3)
    assert np.mean(amplitude > 0) == pytest.approx(0.2, abs=0.02)
    overlap = np.minimum(start + 10.5, seconds) - np.maximum(start, 0)
    np.testing.assert_allclose(overlap, min(seconds, 10.5), atol=1e-4)


@pytest.mark.parametrize("blades", [False, True])
def test_a_large_rotor_feels_the_same_generated_wind_in_every_scenario(blades):
    source, site = Turbulence(20.0, 0.1), Site(RADIUS, 60.0, True, blades=blades)
    assert source.at_site(site) == source.at_site(site._replace(field=True))
    small = Site(7.3, 60.0, True)
    assert source.at_site(small) != source.at_site(small._replace(field=True))


@pytest.mark.parametrize("period", [5.0, 30.0, 150.0, 5000.0])
def test_a_large_rotor_feels_a_measured_gust_by_the_discs_share_and_without_delay(period):
    t = np.linspace(0, 12 * period, 1201)
    wave = np.cos(2 * np.pi * t / period)
    wind = as_source(WindRecord(t, 10 + wave)).at_site(Site(RADIUS, 10.0, False))
    felt = np.asarray(wind.timeline.table[500:700, 0])
    variance, _ = averages_over_points(1 / (10 * period))
    share = 1.0 if period > 600 else np.sqrt(variance)  # weather covers the whole disc
    assert felt.mean() == pytest.approx(10, abs=0.02)
    np.testing.assert_allclose(felt - felt.mean(), share * wave[500:700], atol=0.03 * share)


@pytest.mark.parametrize("radius", [15.0, RADIUS])
def test_an_anemometer_gets_a_record_before_the_rotor_smooths_it(radius):
    t = np.arange(0, 100, 0.1)
    record = as_source(np.c_[t, 8 + np.sin(2 * t)])
    assert isinstance(record, Recorded)
    wind = record.at_site(Site(radius, 50.0, False, field=True))
    draw, times = wind.draw(KEYS[0]), t[200:500]
    np.testing.assert_allclose(
        jax.vmap(lambda t: wind.at_hub(draw, t))(times), 8 + np.sin(2 * times), atol=1e-3
    )
    assert np.ptp(jax.vmap(lambda t: wind.at(draw, t).speed)(times)) < 0.5
