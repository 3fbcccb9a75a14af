import jax
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import windgym
from windgym.physics.plant import WindSpeed
from windgym.simulation.build import build
from windgym.systems.kramer.plant import Firing, RigidState

PLANT = windgym.make_plant("kramer", model="full")
FLEXIBLE = windgym.make_plant("kramer")
derivative = jax.jit(lambda plant, x, u, wind: plant.derivative(x, u, wind=wind))
jacobian = jax.jit(jax.jacfwd(derivative, argnums=1))


@pytest.fixture(autouse=True)
def _float64():
    with jax.enable_x64(True):
        yield


def operating_point(wind, plant=PLANT):
    Om = plant.ko * wind
    return plant.trim(Om, plant.wind_torque(Om, wind))


def test_derived_values():
    expected = {
        "Rrf": 0.252201,
        "Lsig": 8.28425e-3,
        "J": 7.0623,
        "synchronous_speed": 157.080,
        "ko": 23.5259,
        "Cpmax": 0.399878,
        "B1": 5341.32,
        "k_opt": 2.69247e-3,
    }
    assert {name: float(getattr(PLANT, name)) for name in expected} == pytest.approx(
        expected, rel=1e-5
    )


@pytest.mark.parametrize(
    ("wind", "u", "state", "outputs"),
    [
        (
            8,
            0.17328,
            [42.909, -31.829, -2.5612, 33.562, 188.21],
            [95.373, 17950, 17324, 2683, 19738],
        ),
        (
            10,
            0.45353,
            [46.331, -49.693, -5.9271, 52.175, 235.26],
            [149.02, 35058, 33814, 10955, 21312],
        ),
        (
            12,
            0.73119,
            [52.339, -71.255, -11.941, 74.662, 282.31],
            [214.59, 60581, 58209, 25431, 24076],
        ),
    ],
)
def test_operating_points(wind, u, state, outputs):
    x, firing = operating_point(wind)
    out = PLANT.outputs(x, firing, WindSpeed(float(wind)))
    np.testing.assert_allclose([*firing, *x], [u, *state], rtol=5e-5)
    np.testing.assert_allclose([out[k] for k in ("Te", "Pt", "Pe", "Pr", "Qs")], outputs, rtol=5e-5)
    np.testing.assert_allclose(derivative(PLANT, np.array(x), firing.u, float(wind)), 0, atol=1e-7)
    assert out["Te"] * x.Om == pytest.approx(out["Pe"] + out["Pcu"])


@pytest.mark.parametrize(
    ("x", "u", "expected"),
    [
        ([40, -50, -3, 55, 240], 0.45, [5131.3, 6060.1, -4527.3, -5152.0, 0.26259]),
        ([40, 0, 0, 1, 240], 0.8, [171.70, 998.01, 0, -1000.0, 20.242]),
    ],
    ids=["conducting", "blocking"],
)
def test_derivative(x, u, expected):
    np.testing.assert_allclose(PLANT.derivative(x, [u], wind=10.0), expected, rtol=5e-5, atol=1e-9)


def test_step_response_under_another_integrator():
    x, _ = operating_point(10)
    run = solve_ivp(
        lambda t, y: derivative(PLANT, y, 0.44, 10.0), (0, 0.1), x, t_eval=[0.02, 0.1], rtol=1e-8
    )
    Te = PLANT.outputs(RigidState(*run.y), Firing(0.44), WindSpeed(10.0))["Te"]
    np.testing.assert_allclose([run.y[4], Te], [[235.21, 234.63], [181.28, 203.76]], atol=0.006)


def test_eigenvalues():
    x, (u,) = operating_point(10)
    found = np.sort_complex(np.linalg.eigvals(PLANT.linearize(x, [u], wind=10.0).A))
    np.testing.assert_allclose(found.real, [-344, -23.4, -15.4, -15.4, -6.05], rtol=4e-3)
    np.testing.assert_allclose(found.imag, [0, 0, -311, 311, 0], rtol=2e-3)


def test_flexible_shaft_rests_at_the_trim_and_rings_at_5_hz():
    x, _ = operating_point(10, FLEXIBLE)
    u = operating_point(10)[1].u
    np.testing.assert_allclose(FLEXIBLE.derivative(x, [u], wind=10.0), 0, atol=1e-7)
    shaft = np.linalg.eigvals(jacobian(FLEXIBLE, np.array(x), u, 10.0)[4:, 4:])
    mode = shaft[np.argmax(shaft.imag)]
    assert mode.imag / (2 * np.pi) == pytest.approx(5, rel=0.01)
    assert -mode.real / abs(mode) == pytest.approx(0.05, rel=0.03)


def test_useful_band_of_the_input():
    assert PLANT.blocking_input(235.0) == pytest.approx(0.96159 * PLANT.slip(235.0), rel=1e-5)
    assert PLANT.trim(235.0, 0.0)[1].u == pytest.approx(PLANT.blocking_input(235.0))
    assert PLANT.trim(235.0, PLANT.rated_torque)[1].u == pytest.approx(0.401, abs=5e-4)
    assert [operating_point(v)[1].u for v in (6.77, 13.97)] == pytest.approx([0, 1], abs=1e-3)


def test_design_model_overstates_the_torque():
    x, (u,) = operating_point(10)
    assert PLANT.design_torque(235.0, 0.45) == pytest.approx(270.06, abs=0.005)
    assert PLANT.design_torque(x.Om, u) == pytest.approx(261, abs=0.5)
    assert PLANT.design_torque(235.0, 0.5) == 0


@pytest.mark.parametrize("seed", range(8))
def test_any_machine_rests_at_its_trim_where_the_bridge_is_the_thesis_s(seed):
    random = np.random.default_rng(seed)
    names = ("Vs", "n12", "Rs", "Rr", "Rf", "M", "Lls", "Llr", "Lf", "tau_d")
    plant = PLANT.replace(**{k: getattr(PLANT, k) * random.uniform(0.8, 1.25) for k in names})
    torque = random.uniform(10, 300)
    x, firing = plant.trim(random.uniform(190, 280), torque)
    out = plant.outputs(x, firing, WindSpeed(10.0))
    np.testing.assert_allclose(derivative(plant, np.array(x), firing.u, 10.0)[:4], 0, atol=1e-7)
    assert out["Te"] == pytest.approx(torque)
    assert out["Pr"] == pytest.approx(plant.n12 * plant.Vs * firing.u * out["ir"])


@pytest.mark.parametrize("plant", [PLANT, FLEXIBLE], ids=["full", "flexible"])
def test_energy_balance_at_random_states(plant):
    random, plant = np.random.default_rng(0), plant.replace(cf1=0.01, cf2=1e-4, Ta=0.5)
    ranges = [(-100, 100)] * 4 + [(140, 360)] * 2 + [(-300, 300)]
    x = plant.state_type(
        *(random.uniform(*r, 200) for r in ranges[: len(plant.state_type._fields)])
    )
    u, d = Firing(random.uniform(0, 1, 200)), WindSpeed(random.uniform(0, 25, 200))

    @jax.jit
    def sides(x):
        flows = plant.power(x, u, d)
        rise = jax.jvp(plant.stored_energy, (x,), (plant.rates(x, u, d),))[1]
        return rise, flows.supplied - flows.delivered - flows.lost

    np.testing.assert_allclose(*sides(x), atol=1e-6)


@pytest.mark.parametrize("params", [{}, {"kct": 1.1}, {"ct1": 0.089}, {"ct0": -0.25}])
def test_cpmax_is_the_peak_of_the_true_curve(params):
    plant, lam = PLANT.with_params(params), np.linspace(4, 12, 8001)
    curve = plant.kct * lam * np.polyval([plant.ct3, plant.ct2, plant.ct1, plant.ct0], lam)
    assert plant.Cpmax == pytest.approx(curve.max(), rel=1e-6)


@pytest.mark.parametrize("params", [{"ct1": 0.078}, {"ct1": 0.096}, {"lam_opt": 2}, {"kct": 2}])
def test_a_curve_that_no_rotor_has_is_refused(params):
    with pytest.raises(ValueError, match="Betz"):
        windgym.make_plant("kramer", params=params)


@pytest.mark.parametrize(
    ("model", "params"),
    [
        ("full", {}),
        ("full", {"tau_d": 2e-5}),
        ("full", {"Rr": 40}),
        ("full", {"Rs": 20}),
        ("full", {"Jg": 1e-4, "Jt": 1e-4}),
        ("flexible", {"Kr": 1e8}),
        ("flexible", {"Br": 1e4}),
        ("flexible", {"Jg": 1e-4}),
    ],
)
def test_the_integrator_s_step_covers_the_fastest_mode(model, params):
    simulator = build("WindKramer-v0", {"model": model, "params": params})
    plant, step = simulator.task.plant, simulator.task.tick_period / simulator.substeps
    for torque, opening in ((150.0, 0.0), (0.0, 0.1)):  # conducting, then blocked
        x, (u,) = plant.trim(300.0, torque)
        modes = np.linalg.eigvals(
            jacobian(plant, np.array(x), np.float64(max(u, 0) + opening), 10.0)
        )
        assert np.abs(modes).max() * step < 2.6
