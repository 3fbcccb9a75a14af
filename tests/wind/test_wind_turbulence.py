"""Generated turbulence against the formulas of IEC 61400-1."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, signal

from windgym.wind import Site, Turbulence, extreme_turbulence, normal_turbulence
from windgym.wind.rotor import rotor_gain


def site(radius=0.0):
    return Site(rotor_radius=radius, seconds=600.0, random_start=True)


@jax.jit
def sample(source, keys, times):
    return jax.vmap(lambda key: jax.vmap(source.at, (None, 0))(source.draw(key), times))(keys)


def episodes(source, count, times):
    keys = jax.random.split(jax.random.key(0), count)
    return jax.tree.map(np.asarray, sample(source, keys, jnp.asarray(times, jnp.float32)))


def ensemble(source):
    """Return 32,000 nearly independent samples: a standard deviation is good to 0.4 %."""
    return episodes(source, 4000, np.arange(8) * 1500.0)


def kaimal(frequency, std, length, mean):
    return std**2 * 4 * length / mean / (1 + 6 * frequency * length / mean) ** (5 / 3)


@pytest.mark.parametrize(("radius", "hub_height", "length"), [(0, 90, 340.2), (5, 20, 113.4)])
def test_spectrum_is_kaimal_behind_the_rotor_lag(radius, hub_height, length):
    source = Turbulence(10.0, 0.1, hub_height=hub_height).at_site(site(radius))
    speed = episodes(source, 64, np.arange(2**14) / 20).speed
    frequency, density = signal.periodogram(speed, fs=20, window="hann")
    lag = 1.35 * radius / 10
    expected = kaimal(frequency, 1.0, length, 10.0) / (1 + (2 * np.pi * frequency * lag) ** 2)
    for low in (0.01, 0.04, 0.16, 0.64):
        band = (frequency >= low) & (frequency < 4 * low)
        assert density[:, band].mean() == pytest.approx(expected[band].mean(), rel=0.05)


@pytest.mark.parametrize(
    ("source", "std"),
    [
        (Turbulence(8.0), 0.96),
        (normal_turbulence(15.0, "IA"), 0.16 * (0.75 * 15 + 5.6)),
        (normal_turbulence(5.0, "IIIC").with_mean(12.0), 0.12 * (0.75 * 12 + 5.6)),
        (extreme_turbulence(20.0, "IIB"), 2 * 0.14 * (0.072 * (8.5 / 2 + 3) * (20 / 2 - 4) + 10)),
    ],
)
def test_mean_and_variance_at_a_point_are_the_standards(source, std):
    speed = ensemble(source.at_site(site())).speed
    assert speed.mean() == pytest.approx(source.mean, abs=0.02 * std)
    assert speed.std() == pytest.approx(std, rel=0.015)


def test_lag_matches_the_disc_average_of_the_iec_coherence():
    radius, waves_per_metre = 40.0, 0.2

    def weighted_coherence(x):
        # x is the distance between two random points of a disc, in diameters.
        density = 16 * x / np.pi * (np.arccos(x) - x * np.sqrt(1 - x**2))
        return density * np.exp(-12 * waves_per_metre * 2 * radius * x)

    disc_average, _ = integrate.quad(weighted_coherence, 0, 1, points=[0.01, 0.1])
    assert rotor_gain(waves_per_metre, radius) ** 2 == pytest.approx(disc_average, rel=0.02)


def test_lateral_component_has_the_standards_size_and_is_off_by_default():
    wind = ensemble(Turbulence(10.0, 0.1, lateral=True).at_site(site()))
    lateral = 10 * np.tan(wind.direction)
    assert lateral.std() == pytest.approx(0.8, rel=0.015)
    assert abs(np.corrcoef(lateral.ravel(), wind.speed.ravel())[0, 1]) < 0.02
    assert not ensemble(Turbulence(10.0).at_site(site())).direction.any()


def test_each_episode_draws_its_mean_until_one_is_set():
    source = Turbulence(8.0, 0.0, spread=2.0).at_site(site())
    means = ensemble(source).speed[:, 0]
    np.testing.assert_allclose(np.quantile(means, [0, 0.25, 1]), [6, 7, 10], atol=0.06)
    np.testing.assert_array_equal(ensemble(source.with_mean(5.0)).speed, 5.0)


@pytest.mark.parametrize("mean", [0.0, 0.5])
def test_a_calm_gives_no_nan_and_no_negative_speed(mean):
    wind = ensemble(normal_turbulence(mean, lateral=True).at_site(site(2.0)))
    assert np.isfinite(wind).all()
    assert wind.speed.min() == 0


def test_interpolation_within_a_period_is_close_and_exact_at_its_ends():
    source = Turbulence(8.0).at_site(site(2.0))

    def error(key):
        draw, times = source.draw(key), jnp.linspace(3.0, 3.1, 11)
        exact = jax.vmap(source.at, (None, 0))(draw, times)
        return jax.vmap(source.during(draw, 3.0, 0.1))(times).speed - exact.speed

    errors = np.abs(jax.jit(jax.vmap(error))(jax.random.split(jax.random.key(1), 100)))
    assert errors[:, [0, -1]].max() < 1e-5
    assert 0 < errors.max() < 0.01


def test_float64_time_resolves_a_microsecond_late_in_an_episode():
    source = Turbulence(8.0).at_site(site(2.0))
    draw = source.draw(jax.random.key(0))
    assert {leaf.dtype.name for leaf in jax.tree.leaves(draw)} == {"float32"}
    with jax.enable_x64(True):
        speed = jax.jit(lambda t: source.at(draw, t).speed)
        difference = (speed(500.0 + np.float64(1e-6)) - speed(np.float64(500.0))) / 1e-6
        assert float(difference) == pytest.approx(float(jax.grad(speed)(np.float64(500))), rel=1e-3)


@pytest.mark.parametrize(
    ("source", "message"),
    [(Turbulence(8.0, 12), "give 0.12"), (Turbulence(-1.0), "at least 0")],
)
def test_a_bad_field_is_refused(source, message):
    with pytest.raises(ValueError, match=message):
        source.at_site(site())
