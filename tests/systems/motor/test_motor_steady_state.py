"""The phasors, against the thesis's table, its matrix, and the dynamic model."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import windgym
from windgym.systems.motor.plant import Load, MotorState, Supply
from windgym.systems.motor.steady_state import OnMains

MOTOR = windgym.make_plant("motor")
OTHER = MOTOR.with_params({"Ra": 3, "Rb": 9, "Rr": 2.5, "Lb": 0.19, "n": 1.4, "pp": 3, "fn": 50})
MAINS = OnMains(MOTOR)
motors = st.sampled_from([MOTOR, OTHER])
seeded = settings(max_examples=40, derandomize=True, deadline=None, database=None)


def table_row(steady):
    """The columns of table 2.1, which gives the auxiliary winding's values unreferred."""
    return {
        "ia": abs(steady.ia),
        "ib": abs(steady.ib) / MOTOR.n,
        "power": steady.power,
        "power_factor": steady.power_factor,
        "efficiency": steady.efficiency,
        "pulsation": steady.pulsating_torque,
        "la": abs(steady.la),
        "lb": abs(steady.lb) * MOTOR.n,
    }


@pytest.mark.parametrize(
    ("C", "published"),
    [
        (0.0, [4.999, 0, 179, 0.61, 0.75, 1.634, 0.3563, 0.3988]),
        (None, [1.413, 3.366, 182, 0.98, 0.76, 1.06, 0.4042, 0.4912]),
    ],
    ids=["open winding", "permanent capacitor"],
)
def test_table_2_1(C, published):
    assert list(table_row(MAINS.under_load(1.0, C)).values()) == pytest.approx(published, rel=0.015)


def test_the_tables_motor_with_two_capacitors_runs_on_32_microfarads():
    """The thesis gives no value. One column sets it, and the next five then agree."""
    farads = brentq(lambda C: table_row(MAINS.under_load(1.0, C))["ib"] - 3.039, 20e-6, 50e-6)
    row = table_row(MAINS.under_load(1.0, farads))
    assert farads == pytest.approx(32e-6, rel=1e-3)
    assert [row[name] for name in ("ia", "power", "pulsation", "la", "lb")] == pytest.approx(
        [1.731, 182, 0.7824, 0.3992, 0.4833], rel=0.01
    )


@seeded
@given(motors, st.floats(-250, 250), st.floats(-6, -3))
def test_the_phasors_solve_the_four_windings_and_their_power_balances(motor, w, decades):
    """[2.3.63] to [2.3.66], which know nothing of symmetrical components."""
    we, wr, C = math.tau * motor.fn, motor.pp * w, 10**decades
    mutual, rotor = 1j * we * motor.Lm, motor.Rr + 1j * we * motor.Lr
    capacitor = 1 / (1j * we * motor.n**2 * C)
    impedances = [
        [motor.Ra + 1j * we * motor.La, 0, mutual, 0],
        [0, motor.Rb + 1j * we * motor.Lb + capacitor, 0, mutual],
        [mutual, -wr * motor.Lm, rotor, -wr * motor.Lr],
        [wr * motor.Lm, mutual, wr * motor.Lr, rotor],
    ]
    currents = np.linalg.solve(impedances, [motor.v0, motor.v0 / motor.n, 0, 0])
    steady = OnMains(motor).at_speed(w, C)
    expected = [*currents[:2], capacitor * currents[1]]
    np.testing.assert_allclose([steady.ia, steady.ib, steady.vc], expected, rtol=1e-8)
    copper = np.dot([motor.Ra, motor.Rb, motor.Rr, motor.Rr], np.abs(currents) ** 2) / 2
    assert steady.supplied.real == pytest.approx(steady.power + copper, rel=1e-8)


@pytest.mark.parametrize(
    ("motor", "w", "rho", "volts", "hertz"),
    [(MOTOR, 182.0, 1.0, 155.0, 60.0), (MOTOR, 60.0, 0.0, 155.0, 60.0), (OTHER, 70, 1.0, 90, 40)],
)
def test_the_dynamic_model_at_a_held_speed_follows_the_phasors(motor, w, rho, volts, hertz):
    steady = OnMains(motor, volts, hertz).at_speed(w, None if rho else math.inf)
    motor, we = motor.replace(model="short"), math.tau * hertz

    def rates(t, x):
        return motor.rates(MotorState(w, *x), Supply(volts * math.cos(we * t), rho), Load())[1:]

    phasors, t = np.array(steady[1:6]), np.linspace(0, 1 / hertz, 720, endpoint=False)
    run = solve_ivp(rates, (0, 1 / hertz), phasors.real, t_eval=t, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(run.y, np.outer(phasors, np.exp(1j * we * t)).real, atol=1e-5)
    x = MotorState(w, *run.y)
    torque = motor.torque(x.flux, x.current)
    assert torque.mean() == pytest.approx(steady.mean_torque, rel=1e-6)
    assert np.ptp(torque) / 2 == pytest.approx(steady.pulsating_torque, rel=1e-4)


@pytest.mark.long
def test_a_start_on_the_mains_ends_where_the_phasors_say():
    run = windgym.simulate("SinglePhaseMotor-v0", "open-loop:thesis", scenario="s0")
    w, torque = (run[name][run["t"] > 3.5] for name in ("w", "Te"))
    steady = MAINS.under_load(1.0)
    assert w.mean() == pytest.approx(steady.w, rel=1e-4)
    assert np.ptp(torque) / 2 == pytest.approx(steady.pulsating_torque, rel=0.005)


@seeded
@given(motors, st.floats(-250, 250).filter(lambda w: abs(w) > 0.1))
def test_no_capacitor_beats_the_best(motor, w):
    mains = OnMains(motor)
    others = mains.at_speed(w, [0, *np.geomspace(1e-8, 1, 4000), math.inf])
    strongest = mains.at_speed(w, mains.best_capacitor(w, "torque"))
    smoothest = mains.at_speed(w, mains.best_capacitor(w, "pulsation"))
    assert strongest.mean_torque >= others.mean_torque.max() - 1e-9
    assert smoothest.pulsating_torque <= others.pulsating_torque.min() + 1e-9


def test_the_best_starting_capacitor_is_the_textbooks():
    """At standstill the windings do not couple, and Xc = Xb + Rb (|Za| - Xa)/Ra."""
    we = math.tau * MOTOR.fn
    rotor = (we * MOTOR.Lm) ** 2 / (MOTOR.Rr + 1j * we * MOTOR.Lr)
    Za, Zb = MOTOR.Ra + 1j * we * MOTOR.La + rotor, MOTOR.Rb + 1j * we * MOTOR.Lb + rotor
    Xc = Zb.imag + Zb.real * (abs(Za) - Za.imag) / Za.real
    assert MAINS.best_capacitor(0, "torque") == pytest.approx(1 / (we * MOTOR.n**2 * Xc))


def test_speeds_and_capacitances_broadcast():
    surface = MAINS.at_speed([[0], [100], [180]], [0, 35e-6])
    assert {np.shape(field) for field in surface} == {(3, 2)}
    assert surface.mean_torque[0, 0] == pytest.approx(0, abs=1e-12), "one winding cannot start"
    assert surface.mean_torque[2, 1] == pytest.approx(MAINS.at_speed(180).mean_torque)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MAINS.under_load(4.0), "stalls under 4 N m: its mean torque is 3.587"),
        (lambda: MAINS.under_load(-1.0), "load_torque must be at least 0"),
        (lambda: MAINS.under_load(1.0, [0, 1e-5]), "one capacitance at a time"),
        (lambda: MAINS.at_speed([0, math.nan]), "finite speeds"),
        (lambda: MAINS.at_speed(100, -1e-6), "from 0 to infinity"),
        (lambda: MAINS.best_capacitor(0, "pulsation"), "does not pulsate"),
        (lambda: MAINS.best_capacitor(0, "torq"), "Did you mean 'torque'"),
        (lambda: OnMains(MOTOR, frequency=0), "frequency must be greater than 0"),
        (lambda: OnMains("motor"), "make_plant"),
    ],
)
def test_what_has_no_answer_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
