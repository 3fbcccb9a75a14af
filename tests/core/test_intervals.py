"""A 95 % interval over seeds and episodes, held to its word by simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from windgym.core.statistics import crossed_mean

SPREADS = {  # of the seeds, the episodes and the rest
    "seeds": (1, 0, 0.1),
    "episodes": (0, 1, 0.1),
    "both": (0.25, 1, 0.3),
    "mostly seeds": (0.5, 1, 0.3),
    "neither": (0, 0, 1),
    "seeds under noise": (0.15, 0.3, 1),
}


@pytest.mark.parametrize("regime", SPREADS)
@pytest.mark.parametrize(("seeds", "episodes"), [(1, 64), (3, 64), (5, 64), (5, 8), (5, 3)])
def test_the_interval_covers_the_truth_and_is_not_needlessly_wide(seeds, episodes, regime):
    random, trials = np.random.default_rng(0), 2000
    by_seed, by_episode, rest = SPREADS[regime]
    by_seed *= seeds > 1  # one seed's interval is about that agent
    tables = (
        random.normal(0, by_seed, (trials, seeds, 1))
        + random.normal(0, by_episode, (trials, 1, episodes))
        + random.normal(0, rest, (trials, seeds, episodes))
    )
    _, low, high = np.transpose([crossed_mean(table) for table in tables])
    assert np.mean((low <= 0) & (high >= 0)) >= 0.93

    # The margin of one who knows the variances, but pays Student's price for each.
    needed = stats.t.ppf(0.975, episodes - 1) * np.sqrt((by_episode**2 + rest**2) / episodes)
    if seeds > 1:
        variances = np.array(
            [by_seed**2 / seeds, by_episode**2 / episodes, rest**2 / tables[0].size]
        )
        freedom = [seeds - 1, episodes - 1, min(seeds, episodes) - 1]
        needed = np.sqrt(stats.t.ppf(0.975, freedom) ** 2 @ variances)
    assert np.mean(high - low) / 2 < 1.1 * needed


@pytest.mark.parametrize("shape", [(1, 7), (7, 1)])
def test_one_seed_or_one_episode_without_skew_gives_students_interval(shape):
    values = np.reshape([-2.0, 0.0, 0.5, 1.0, 1.5, 2.0, 4.0], shape)
    expected = stats.ttest_1samp(values.ravel(), 0).confidence_interval()
    assert crossed_mean(values) == pytest.approx((values.mean(), *expected))
    assert crossed_mean(np.array([[2.0]])) == (2, 2, 2)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(1, 6), st.integers(1, 9), st.floats(-9, 9), st.floats(0, 9))
def test_the_interval_follows_a_change_of_units(seeds, episodes, offset, scale):
    values = np.random.default_rng(0).normal(size=(seeds, episodes))
    expected = offset + scale * np.array(crossed_mean(values))
    assert crossed_mean(offset + scale * values) == pytest.approx(expected, abs=1e-9)
