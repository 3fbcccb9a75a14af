"""Annual energy against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import integrate, stats

from windgym.wind import Weibull, WindRecord, annual_energy

SPEEDS = [3.0, 7.0, 11.4, 25.0]
POWERS = [4e4, 1.2e6, 5e6, 5e6]


def test_a_cubic_curve_at_a_rayleigh_site_gives_six_over_pi_of_the_steady_energy():
    speeds = np.linspace(0, 60, 6001)
    energy = annual_energy(speeds, speeds**3, Weibull.from_mean(7.0))
    assert energy == pytest.approx(8760 * 6 / np.pi * 7.0**3, rel=1e-5)


@pytest.mark.parametrize("shape", [0.8, 2.0, 3.5])
def test_weibull_energy_matches_quadrature(shape):
    density = stats.weibull_min(shape, scale=9.0).pdf
    mean_power, _ = integrate.quad(
        lambda v: density(v) * np.interp(v, SPEEDS, POWERS), 3, 25, points=SPEEDS
    )
    assert annual_energy(SPEEDS, POWERS, Weibull(9.0, shape)) == pytest.approx(8760 * mean_power)


def test_a_record_yields_nothing_below_cut_in_and_above_cut_out():
    record = WindRecord(np.arange(4.0), np.array([2.0, 5.0, 20.0, 26.0]))
    assert annual_energy(SPEEDS, POWERS, record) == pytest.approx(8760 * (6.2e5 + 5e6) / 4)


@pytest.mark.parametrize(
    ("speeds", "powers", "site", "message"),
    [
        ([3, 4], [1], Weibull(8), "a power for each"),
        ([4, 3], [1, 2], Weibull(8), "must increase"),
        ([3, 4], [1, np.nan], Weibull(8), "finite"),
        ([3, 4], [1, 2], 8.0, "must be a Weibull"),
    ],
)
def test_a_bad_curve_or_site_is_refused(speeds, powers, site, message):
    with pytest.raises(ValueError, match=message):
        annual_energy(speeds, powers, site)
