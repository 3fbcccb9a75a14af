"""The second-order laws on a disturbed double integrator, away from any wind turbine."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from kramer_helpers import BASELINES

from windgym.control.prescribed_law import PrescribedLaw
from windgym.control.sub_optimal import SubOptimal
from windgym.control.twisting import Twisting

STEP = 1e-3
STARTS = np.random.default_rng(0).uniform(-1, 1, (2, 16)).astype(np.float32)


def errors(law, s, ds, disturbance):
    """Return s over 20 s of d²s/dt² = disturbance sin(t) - rate."""
    remembers = isinstance(law, SubOptimal)

    def step(carry, t):
        s, ds, swing = carry
        if remembers:
            swing = law.update(swing, s)
        rate = law.rate(swing) if remembers else law.rate(s, ds)
        ds += STEP * (disturbance * jnp.sin(t) - rate)
        return (s + STEP * ds, ds, swing), s

    swing = law.update(law.start(s), s) if remembers else ()
    return np.asarray(jax.lax.scan(step, (s, ds, swing), STEP * np.arange(20_000))[1])


@pytest.mark.parametrize(
    "law", [Twisting(3.0, 1.5), PrescribedLaw(2.0, 1.0), SubOptimal(2.0, 0.5, 1.5)], ids=repr
)
def test_the_error_vanishes_in_spite_of_a_disturbance(law):
    assert np.abs(errors(law, *STARTS, disturbance=0.5)[-5000:]).max() < 1e-4


def test_the_prescribed_law_follows_its_curve():
    s = errors(PrescribedLaw(2.0, 1.0), jnp.ones(1), -jnp.ones(1), disturbance=0.5)[:, 0]
    exact = np.maximum(1 - STEP * np.arange(len(s)) / 2, 0) ** 2
    np.testing.assert_allclose(s, exact, atol=3e-3)


def test_the_sub_optimal_law_is_time_optimal_from_rest():
    s = errors(SubOptimal(1.0, 0.5, 1.0), jnp.ones(1), jnp.zeros(1), disturbance=0.0)[:, 0]
    t = STEP * np.arange(2000)
    np.testing.assert_allclose(s[:2000], np.where(t < 1, 1 - t**2 / 2, (2 - t) ** 2 / 2), atol=3e-3)


def test_a_pause_does_not_hide_an_extremum():
    law = SubOptimal(1.0, 0.5, 1.5)
    swing = law.start(1.0)
    for s in (2.0, 3.0, 3.0, 1.0):
        swing = law.update(swing, s)
    assert (swing.extremum, law.rate(swing)) == (3.0, -1.5)


@pytest.mark.parametrize(
    ("name", "gains"),
    [("variable-gain:thesis", [32.751, 10.332]), ("variable-gain:rigid", [2.3498, 1.5202])],
)
def test_variable_gains_on_the_surface(name, gains):
    np.testing.assert_allclose(BASELINES[name].algorithm.gains(0.0), gains, rtol=5e-5)
