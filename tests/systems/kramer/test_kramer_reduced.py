"""The one-state design model."""

import jax
import numpy as np
import pytest

import windgym
from windgym.physics.plant import WindSpeed
from windgym.systems.kramer.plant import Firing, ReducedState

REDUCED = windgym.make_plant("kramer", model="reduced")
STILL = WindSpeed(10.0)


@pytest.fixture(autouse=True)
def _in_float64():
    with jax.enable_x64(True):
        yield


def test_the_torque_is_the_thesis_s_formula():
    random, p = np.random.default_rng(0), REDUCED
    Om = random.uniform(180, 300, 50)
    s = 1 - Om / p.synchronous_speed
    u, X = -s - random.uniform(0.005, 0.1, 50), p.ws * (p.Lls + p.Llr)
    root = np.sqrt((s * p.Rs + p.Rrf) ** 2 + (s**2 - u**2) * X**2)
    R = (s * p.Rrf + u**2 * p.Rs - u * root) / (s**2 - u**2)
    motoring = p.Vs**2 * R / (p.synchronous_speed * ((p.Rs + R) ** 2 + X**2))  # [6.3]
    np.testing.assert_allclose(p.outputs(ReducedState(Om), Firing(u), STILL)["Te"], -motoring)


def test_it_is_the_steady_state_of_the_full_model_without_magnetising_current():
    full = windgym.make_plant("kramer", model="full", params={"M": 1e5})
    (x, u), (y, v) = full.trim(250.0, 200.0), REDUCED.trim(250.0, 200.0)
    assert float(v.u) == pytest.approx(float(u.u), rel=1e-6)
    expected, found = full.outputs(x, u, STILL), REDUCED.outputs(y, v, STILL)
    for name, value in expected.items():
        np.testing.assert_allclose(found[name], value, rtol=1e-5, err_msg=name)
    assert float(found["Te"]) == pytest.approx(200.0)


def test_the_bridge_blocks_at_the_blocking_input():
    x, u = ReducedState(235.0), REDUCED.blocking_input(235.0)
    assert REDUCED.outputs(x, Firing(u + 1e-6), STILL)["ir"] == 0
    assert 0 < REDUCED.outputs(x, Firing(u - 1e-6), STILL)["Te"] < 0.01


@pytest.mark.long
def test_laws_hold_the_same_tip_speed_ratio_as_on_the_full_model():
    names = ["pi", "optimal-torque"]
    with jax.enable_x64(False):
        assert windgym.check("WindKramer-v0", model="reduced") is None
        full, reduced = (
            windgym.compare("WindKramer-v0", names, episodes=4, against="pi", model=model).policies
            for model in ("full", "reduced")
        )
    for name in names:
        expected = full[name].values["cp_ratio"]
        np.testing.assert_allclose(reduced[name].values["cp_ratio"], expected, atol=0.01)
