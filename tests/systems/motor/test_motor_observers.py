"""The observers and the sliding-mode parts by themselves, on signals known in closed form."""

import jax
import numpy as np
import pytest

import windgym
from windgym import baselines
from windgym.control.differentiator import RobustDifferentiator, Tracking
from windgym.control.quasi_continuous import QuasiContinuous
from windgym.systems.motor.observers.by_name import (
    FLUX_OBSERVERS,
    LOAD_OBSERVERS,
    LoadEstimate,
    Measurement,
)
from windgym.systems.motor.observers.second_order import SecondOrderObserver
from windgym.systems.motor.plant import Supply
from windgym.systems.motor.windings import Windings

ENV = "SinglePhaseMotor-v0"
MOTOR = windgym.make_plant("motor")
PERIOD = 1e-4
TIME = PERIOD * np.arange(5001)


def on_the_mains(w=180.0):
    """Solve the circuit with phasors at a fixed speed; return samples, inputs and the flux."""
    m, s = MOTOR, 2j * np.pi * 60
    wr, zc = m.pp * w, 1 / (s * m.n**2 * m.C)
    circuit = [  # unknowns: stator currents, then rotor currents
        [m.Ra + s * m.La, 0, s * m.Lm, 0],
        [0, m.Rb + s * m.Lb + zc, 0, s * m.Lm],
        [s * m.Lm, -wr * m.Lm, m.Rr + s * m.Lr, -wr * m.Lr],
        [wr * m.Lm, s * m.Lm, wr * m.Lr, m.Rr + s * m.Lr],
    ]
    ia, ib, ira, irb = np.linalg.solve(circuit, [m.v0, m.v0 / m.n, 0, 0])

    def wave(phasor, t=TIME):
        return np.real(phasor * np.exp(s * t))

    samples = Measurement(np.full_like(TIME, w), wave(ia), wave(ib), wave(zc * ib))
    inputs = Supply(wave(m.v0, TIME - PERIOD / 2), np.ones_like(TIME))
    return samples, inputs, np.array([wave(m.Lm * ia + m.Lr * ira), wave(m.Lm * ib + m.Lr * irb)])


def flux_errors(name, *, knows_start, motor=MOTOR):
    observer, (samples, inputs, flux) = FLUX_OBSERVERS[name], on_the_mains()
    first = Measurement(*(values[0] for values in samples))
    state = observer.start(motor, first, Windings(*flux[:, 0] * knows_start))

    def step(state, given):
        state = observer.update(motor, state, *given, PERIOD)
        return state, (state.flux.a, state.flux.b)

    _, estimates = jax.lax.scan(step, state, jax.tree.map(lambda v: v[1:], (inputs, samples)))
    return np.hypot(*(np.array(estimates) - flux[:, 1:]))


@pytest.mark.parametrize("name", ["reduced-order", "super-twisting", "second-order"])
def test_flux_observers_converge_from_no_knowledge(name):
    errors = flux_errors(name, knows_start=False)
    assert errors[0] > 0.3
    assert errors[-1000:].max() < 0.025


def test_the_equivalent_control_observer_does_not_need_the_rotor_resistance():
    wrong = MOTOR.replace(Rr=MOTOR.Rr / 1.3)
    assert flux_errors("equivalent-control", knows_start=True, motor=wrong).max() < 0.005
    assert flux_errors("second-order", knows_start=True, motor=wrong).max() > 0.01


@pytest.mark.parametrize(("name", "settling"), [("linear", 0.40), ("super-twisting", 0.022)])
def test_load_observers_find_the_load_from_the_shafts_slowing(name, settling):
    def step(state, w):
        return LOAD_OBSERVERS[name].update(MOTOR, state, w, 0.0, PERIOD), state.load_torque

    _, estimates = jax.lax.scan(step, LoadEstimate(0.0), -0.5 / MOTOR.J * TIME)
    assert TIME[np.argmax(estimates > 0.475)] == pytest.approx(settling, rel=0.15)
    assert estimates[-1] == pytest.approx(0.5, abs=0.02)


def test_the_differentiator_is_accurate_and_withstands_noise():
    def slopes(signal):
        differentiator = RobustDifferentiator(bound=200.0)
        return jax.lax.scan(lambda s, y: differentiator.step(s, y, PERIOD), Tracking(0.0), signal)[
            1
        ]

    signal, slope = np.sin(10 * TIME), 10 * np.cos(10 * TIME)
    noisy = signal + np.random.default_rng(0).uniform(-1e-3, 1e-3, len(TIME))
    assert np.abs(slopes(signal) - slope)[2000:].max() < 0.1
    assert np.abs(slopes(noisy) - slope)[2000:].max() < 1.5
    assert np.abs(np.diff(noisy) / PERIOD - slope[1:]).max() > 15


def test_the_quasi_continuous_law_cancels_a_varying_disturbance_without_jumps():
    law = QuasiContinuous(gain=100.0, shape=5.0, differentiator=RobustDifferentiator(500.0))

    def step(carry, disturbance):
        s, state = carry
        return (s + PERIOD * (disturbance - state.output), law.step(state, s, PERIOD)), carry

    disturbance = 1 + np.sin(10 * TIME)
    _, (errors, states) = jax.lax.scan(step, (0.1, law.start(0.1)), disturbance)
    assert np.abs(errors[3000:]).max() < 1e-3
    assert np.abs(states.output - disturbance)[3000:].max() < 0.3
    assert np.abs(np.diff(states.output)).max() <= 100 * PERIOD * 1.001


def test_an_unknown_observer_is_refused_with_the_choices():
    with pytest.raises(ValueError, match="Did you mean 'second-order'"):
        baselines.make("pi", ENV, flux_observer="second order")
    with pytest.raises(ValueError, match="load observer"):
        baselines.make("pi", ENV, load_observer="kalman")


@pytest.mark.long
def test_another_observer_rescues_block_control_from_wrong_inductances():
    law = "robust-block-control:nominal"
    policies = {
        "own": law,
        "by name": baselines.make(law, ENV, flux_observer="equivalent-control"),
        "by object": baselines.make(law, ENV, flux_observer=SecondOrderObserver(g=0.005)),
    }
    own, *exchanged = windgym.compare(ENV, policies, against="own", scenario="s7").policies.values()
    for other in exchanged:
        assert other.values["rms_flux_estimate"] < 0.2 * own.values["rms_flux_estimate"]
        assert other.values["rms_speed"] < 0.1 < own.values["rms_speed"]
