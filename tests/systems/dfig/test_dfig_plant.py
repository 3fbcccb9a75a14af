import math

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import windgym
from windgym.physics.plant import WindSpeed

COLUMNS = ("ids", "iqs", "idr", "iqr", "vdr", "vqr", "Ps", "Pr", "Pe", "Pcu")
STEADY = [
    ("reduced", 6, 0, (0, -19.235, 28.711, 19.678, 4.4053, 74.582, 10836, -2391.2, 8445.3, 414.35)),
    (
        "reduced",
        7.5,
        5e3,
        (8.875, -30.054, 19.632, 30.747, 4.8789, -1.313, 16932, -83.115, 16849, 455.13),
    ),
    (
        "reduced",
        9,
        -5e3,
        (-8.875, -43.278, 37.791, 44.276, 14.594, -78.111, 24382, 4360.4, 28742, 1158.9),
    ),
    ("full", 6, 0, (0, -19.154, 28.831, 19.596, 4.4416, 74.857, 10791, -2392.4, 8398.9, 460.74)),
    (
        "full",
        7.5,
        5e3,
        (8.875, -29.842, 19.819, 30.586, 4.9351, -1.4047, 16813, -82.264, 16730, 573.5),
    ),
    (
        "full",
        9,
        -5e3,
        (-8.875, -42.86, 38.059, 43.792, 14.429, -79.035, 24146, 4368.0, 28514, 1386.9),
    ),
]


@pytest.fixture(autouse=True)
def _float64():
    with jax.enable_x64(True):
        yield


def test_derived_constants():
    p = windgym.make_plant("dfig")
    assert (p.lam_opt, p.Cpmax, p.Lsig, p.psi, p.k_opt, p.kT, p.kQ) == pytest.approx(
        (7.5, 0.4, 1.58197e-3, 0.973828, 2.42062e-3, 2.92148, 550.687), rel=2e-5
    )


@pytest.mark.parametrize(("model", "wind", "Qs", "expected"), STEADY)
def test_steady_points(model, wind, Qs, expected):
    plant = windgym.make_plant("dfig", model=model)
    Om = plant.best_speed(wind)
    x, u = plant.trim(Om, plant.k_opt * Om**2, Qs)
    signals = x._asdict() | u._asdict() | plant.outputs(x, u, WindSpeed(wind))
    assert [float(signals[name]) for name in COLUMNS] == pytest.approx(expected, rel=1e-4, abs=1e-6)
    assert plant.derivative(x, u, wind=wind) == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize(
    ("model", "x", "expected"),
    [
        ("full", [5, -30, 25, 32, 200], [13578.7, -11363.0, -13410.3, 11166.6, 2.73209]),
        ("reduced", [25, 32, 200], [-2443.01, 645.192, 3.07167]),
    ],
)
def test_derivatives(model, x, expected):
    plant = windgym.make_plant("dfig", model=model)
    assert plant.derivative(x, [3, -15], wind=8.0) == pytest.approx(expected, rel=1e-5)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from(["reduced", "full"]),
    st.lists(st.floats(-100, 100), min_size=6, max_size=6),
    st.floats(100, 280),
    st.floats(0, 25),
)
def test_power_balances_at_any_state(model, values, Om, wind):
    plant = windgym.make_plant("dfig", model=model, params={"cf1": 0.01, "cf2": 1e-4, "Ta": 0.3})
    x = plant.state_type(*values[: len(plant.state_type._fields) - 1], Om)
    u, d = plant.Input(*values[4:]), WindSpeed(wind)
    rates = type(x)(*plant.derivative(x, u, wind=wind))
    _, rise = jax.jvp(plant.stored_energy, (x,), (rates,))
    supplied, delivered, lost = plant.power(x, u, d)
    assert abs(rise - (supplied - delivered - lost)) < 1e-5


def test_the_linear_model_has_the_rotor_and_stator_modes():
    reduced, full = (windgym.make_plant("dfig", model=model) for model in ("reduced", "full"))
    A, B, C, D = reduced.linearize(*reduced.trim(230.0, 120.0, 0.0), wind=9.0, outputs=["Te", "Qs"])
    rotor = max(np.linalg.eigvals(A), key=np.imag)
    assert rotor == pytest.approx(complex(-0.228 / 1.58197e-3, 2 * 230 - 120 * math.pi), rel=0.02)
    np.testing.assert_allclose(C @ B, [[0, 1846.74], [-348101, 0]], rtol=1e-5)
    assert not D.any()
    modes = np.linalg.eigvals(full.linearize(*full.trim(190.0, 90.0, 0.0), wind=7.5).A)
    assert modes.imag.max() == pytest.approx(120 * math.pi, rel=0.06)


def test_a_linear_model_can_take_the_wind_as_its_input():
    plant = windgym.make_plant("dfig", model="reduced")
    x, u = plant.trim(200.0, 90.0, 0.0)
    B = plant.linearize(x, u, wind=8.0, inputs=["wind"]).B
    rise = plant.derivative(x, u, wind=8.001) - plant.derivative(x, u, wind=7.999)
    np.testing.assert_allclose(B[:, 0], rise / 0.002, rtol=1e-5)
