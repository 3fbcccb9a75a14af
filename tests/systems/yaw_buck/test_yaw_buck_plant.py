"""The physics, against published values, SciPy and automatic differentiation."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

import windgym
from windgym.systems.yaw_buck.furling import YAW_LAWS, yaw_rate
from windgym.systems.yaw_buck.plant import Drive, Inflow, TurbineState
from windgym.systems.yaw_buck.rotor import BEST_CP, BEST_LAM

PLANT = windgym.make_plant("yaw-buck")
OTHER = PLANT.with_params({"p": 4, "r": 2.2, "D_B": 0.03, "R_s": 1.5, "R_L": 5, "R_1": 0.2})
seeded = settings(max_examples=40, derandomize=True, deadline=None, database=None)


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64(True):
        yield


@jax.jit
def derivative(plant, x, u, wind):
    return plant.derivative(x, u, wind=wind)


jacobian = jax.jit(jax.jacfwd(derivative, argnums=1))


@jax.jit
def steady(plant, duty, wind, gamma):
    inflow = Inflow(wind, 0.0)
    x = plant.trim(duty, inflow, gamma)
    outputs = plant.outputs(x, Drive(duty, 0.0), inflow)
    return jnp.array(x), x._asdict() | outputs | {"H": plant.stored_energy(x)}


@jax.jit
def duty_for(plant, v_o, wind, gamma):
    return plant.duty_for(v_o, wind, gamma)


@functools.partial(jax.jit, static_argnums=0)
def misalignment(law, wind):
    return YAW_LAWS[law](PLANT, {"wind": wind})


def test_derived_constants():
    derived = (*PLANT.generator, PLANT.R_g, PLANT.P_n, PLANT.w_n, BEST_CP, BEST_LAM)
    expected = (2.552397, 0.0200535, 5.2675, 6422.85, 48.237, 0.43915, 6.9016)
    assert derived == pytest.approx(expected, rel=2e-5)


def test_stored_files_may_call_the_averaged_model_default():
    assert windgym.make_plant("yaw-buck", model="default").model == "averaged"


def test_derivative():
    x = [60, 58, 55, 40, 45, 6, 110, 15, 0.2]
    expected = [29.273, -24.2, -36.575, 2, 3, -560.06, -75, 899.70, 0.1]
    assert PLANT.derivative(x, [0.45, 0.1], wind=13, direction=0) == pytest.approx(expected, 1e-4)


def test_inputs_saturate_and_diodes_block():
    x = np.array([10, 10, 10, 5, 5, 0, 110, 15, 0.0])
    rates = TurbineState(*derivative(PLANT, x, np.array([3.0, -9.0]), 13.0))
    assert (rates.i_g, rates.v_dc, rates.psi) == pytest.approx((0, -15 / PLANT.C_dc, -0.5))


def test_only_the_misalignment_matters_however_many_turns_it_has():
    def outputs(psi, direction):
        x = TurbineState(60, 58, 55, 40, 45, 6, 110, 15, psi)
        signals = jax.jit(type(PLANT).outputs)(PLANT, x, Drive(0.4, 0.0), Inflow(13.0, direction))
        return float(signals["gamma"]), float(signals["T_a"])

    assert outputs(1.3, 1 + 6 * np.pi) == pytest.approx(outputs(0.3, 0.0))
    assert outputs(0.0, 2.0) == (-2.0, 0.0)


POINTS = {
    (0.5, 8.0, 0.0): "34.444 32.600 37.418 4.8954 58.747 9.7908 39.673 12.014 1366.5 287.58 1568.4",
    (0.4, 13.0, 0.0): "63.903 53.072 58.307 6.447 120.88 16.117 66.936 15.622 4277.4 779.31 4607.4",
    (0.4, 18.0, 0.8): "73.145 60.46 66.308 7.3257 137.36 18.314 76.357 17.622 5585.1 1006.2 6002.1",
}


@pytest.mark.parametrize("point", POINTS)
def test_operating_points(point):
    names = ("w_g", "th_b", "th_s", "i_g", "v_dc", "i_L", "T_a", "T_e", "P_aero", "P_load", "H")
    _, signals = steady(PLANT, *point)
    expected = [float(value) for value in POINTS[point].split()]
    assert [signals[name] for name in names] == pytest.approx(expected, rel=1e-4)


def test_trajectory():
    start, u = steady(PLANT, 0.4, 13.0, 0.0)[0], np.array([0.5, 0.0])
    run = solve_ivp(lambda t, x: derivative(PLANT, x, u, 15.0), (0, 1), start, rtol=1e-7)
    expected = [75.759, 70.628, 63.428, 58.980, 65.546, 8.7966, 104.36, 17.390, 0]
    assert run.y[:, -1] == pytest.approx(expected, rel=1e-4)


def test_poles():
    x = steady(PLANT, 0.4, 13.0, 0.0)[0]
    poles = np.sort_complex(np.linalg.eigvals(PLANT.linearize(x, [0.4, 0.0], wind=13.0).A))
    real = [-595, -442, -30.8, -7.03, -5.10, -3.32, -3.32, -0.65, 0]
    assert poles.real == pytest.approx(real, rel=0.01)
    assert poles.imag.max() == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize(
    "plant",
    [PLANT, OTHER, pytest.param(PLANT.replace(model="overlap"), marks=pytest.mark.long)],
    ids=["thesis", "other", "overlap"],
)
def test_the_port_hamiltonian_form_equals_the_derivative_and_is_passive(plant):
    def both_forms(x, u, wind, direction):
        def form(x):
            return plant.port_hamiltonian(x, u, wind=wind, direction=direction)

        rate = plant.derivative(x, u, wind=wind, direction=direction)
        dq = jax.jvp(lambda x: form(x).q, (x,), (rate,))[1]
        dH = jax.jvp(lambda x: plant.stored_energy(TurbineState(*x)), (x,), (rate,))[1]
        power = plant.power(TurbineState(*x), Drive(*u), Inflow(wind, direction))
        return form(x), form(x).rate, form(x).supplied, dq, dH, power

    draw = np.random.default_rng(0).uniform
    low, high = [-30] * 5 + [0.1, -20, 0.1, -2], [110] * 5 + [20, 250, 40, 2]
    samples = draw(low, high, (500, 9)), draw(-0.2, 1.2, (500, 2)), draw(0, 25, 500)
    results = jax.jit(jax.vmap(both_forms))(*samples, draw(-1, 1, 500))
    form, rate, supplied, dq, dH, power = jax.tree.map(np.asarray, results)

    np.testing.assert_allclose(rate, dq, atol=1e-9)
    np.testing.assert_array_equal(form.J, -form.J.mT)
    np.testing.assert_array_equal(form.R, form.R.mT)
    assert np.linalg.eigvalsh(form.R).min() > -1e-12
    np.testing.assert_allclose(np.sum(form.z * dq, axis=1), dH, atol=1e-8)
    assert (dH < supplied).all()
    np.testing.assert_allclose(dH, power.supplied - power.delivered - power.lost, atol=1e-8)


@seeded
@given(st.sampled_from([PLANT, OTHER]), st.floats(0, 1), st.floats(0, 40), st.floats(-1.5, 1.5))
def test_every_trim_is_at_rest(plant, duty, wind, gamma):
    x = steady(plant, duty, wind, gamma)[0]
    assert np.abs(derivative(plant, x, np.array([duty, 0.0]), wind)).max() < 1e-3


def test_48_volts_needs_11_78_metres_per_second():
    assert duty_for(PLANT, 48.0, 13.0, 0.0) == pytest.approx(0.39333, rel=1e-4)
    assert duty_for(PLANT, 48.0, 11.76, 0.0) == 0
    duty = float(duty_for(PLANT, 48.0, 11.8, 0.0))
    assert steady(PLANT, duty, 11.8, 0.0)[1]["v_o"] == pytest.approx(48, rel=1e-5)


def test_best_power_of_the_thesis_machine():
    winds = np.linspace(5, 22, 35)
    fit = np.minimum(np.polyval([-0.080863, 9.1583, -34.042, 30.589], winds), 1289.3)
    assert np.asarray(jax.jit(jax.vmap(PLANT.best_power))(winds)) == pytest.approx(fit, rel=2e-3)


@pytest.mark.parametrize("wind", [6.0, 9.0])
def test_best_power_of_another_machine_is_that_of_its_best_duty(wind):
    def shortfall(duty):
        return -float(steady(OTHER, float(duty), wind, 0.0)[1]["P_load"])

    best = minimize_scalar(shortfall, bounds=(0.05, 1), method="bounded")
    assert float(OTHER.best_power(wind)) == pytest.approx(-best.fun, 1e-3)


@seeded
@given(
    st.sampled_from(["J_B", "J_H", "J_g", "K_BH", "K_HG", "L_s", "L_1", "C_dc", "R_L", "D_HG"]),
    st.floats(-4, 3),
)
def test_the_longest_step_is_stable_on_any_machine(name, decades):
    plant = PLANT.with_params({name: getattr(PLANT, name) * 10**decades})
    x = steady(plant, 0.6, 20.0, 0.0)[0]
    z = plant.max_step() * np.linalg.eigvals(jacobian(plant, x, np.array([0.6, 0.0]), 20.0))
    assert np.abs(z).max() <= 2


@seeded
@given(st.floats(0, 1), st.floats(0, 40))
def test_the_default_yaw_law_keeps_the_steady_power_within_rated(duty, wind):
    gamma = float(misalignment("best-cp", wind))
    assert steady(PLANT, duty, wind, gamma)[1]["P_aero"] <= PLANT.P_n * (1 + 1e-6)


@pytest.mark.parametrize(("law", "watts"), [("best-cp", 6206), ("nominal-cp", 8152)])
def test_steady_power_at_48_volts_in_a_gale(law, watts):
    gamma = float(misalignment(law, 20.0))
    duty = float(duty_for(PLANT, 48.0, 20.0, gamma))
    assert steady(PLANT, duty, 20.0, gamma)[1]["P_aero"] == pytest.approx(watts, rel=5e-3)


def test_an_unknown_yaw_law_is_refused():
    with pytest.raises(ValueError, match="Did you mean 'aligned'"):
        yaw_rate("align", PLANT, {"gamma": 0.0}, 0.05)
