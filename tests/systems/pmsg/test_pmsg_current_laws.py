"""The newer current laws, on the exact solution of the grid filter."""

import jax
import numpy as np
import pytest

from windgym.baselines.catalogue import find
from windgym.baselines.pmsg.converter import FeedForward
from windgym.baselines.pmsg.fault_detector import FaultDetector
from windgym.control.gains import with_gains
from windgym.simulation.build import build

CONVERTER = "WindPMSG-v0"
TASK = build(CONVERTER, {}).task
PLANT, PERIOD, VDC, REFERENCE = TASK.plant, TASK.control_period, 900.0, 30.0


def readings(i=REFERENCE + 0j, vg=PLANT.Vg + 0j):
    known = {"vdc": VDC, "P_ref": 1.5 * PLANT.Vg * REFERENCE, "Q_ref": 0.0, "yd": 0.0, "yq": 0.0}
    return known | {"id": i.real, "iq": i.imag, "vgd": vg.real, "vgq": vg.imag}


def run(name, first, inductance=1.0, steps=300, **gains):
    """Return the errors of the current, and the converter's voltages."""
    law, Lg = with_gains(find(CONVERTER, name).build(), gains), PLANT.Lg * inductance
    Z, act = PLANT.Rg + 1j * PLANT.wg * Lg, jax.jit(law.act)
    state, i, rows = jax.jit(law.start)(TASK, readings()), first, []
    for _ in range(steps):
        state, eta = act(TASK, state, readings(i))
        voltage = complex(*map(float, eta)) * VDC
        steady = (voltage - PLANT.Vg) / Z
        i = steady + (i - steady) * np.exp(-Z / Lg * PERIOD)
        rows.append((REFERENCE - i, voltage))
    return np.array(rows).T


def test_passivity_drains_the_errors_energy_through_both_resistors():
    errors, _ = run("passivity", REFERENCE + 5j, steps=50, damping=100.0, rate=0.0)
    assert (np.diff(np.abs(errors)) < 0).all()
    decay = np.log(abs(errors[0] / errors[-1])) / (49 * PERIOD)
    assert decay == pytest.approx(100 + PLANT.Rg / PLANT.Lg, rel=0.03)


@pytest.mark.parametrize(
    "name",
    [
        "passivity",
        "boundary-layer",
        "implicit-super-twisting",
        pytest.param("lqg", marks=pytest.mark.long),
    ],
)
def test_it_settles_without_error_or_chattering_on_a_wrong_filter(name):
    errors, voltages = run(name, REFERENCE + 5j, inductance=1.2)
    assert np.abs(errors[-20:]).max() < 0.01
    assert np.abs(np.diff(voltages[-20:])).max() < 0.01


def test_the_implicit_relay_stops_where_the_explicit_one_chatters():
    implicit, explicit = (
        run(name, REFERENCE + 5j)[1][-20:] for name in ("implicit-smc", "smc:decoupled")
    )
    assert np.abs(np.diff(implicit)).max() < 0.01
    assert np.abs(np.diff(explicit)).max() > 10


def test_the_boundary_layer_saturates_at_its_gain():
    _, (voltage,) = run("boundary-layer", 0j, steps=1, gain=1000.0)
    assert voltage - PLANT.Vg == pytest.approx(1000 * PLANT.Lg, abs=1e-3)


def test_the_fault_detector_blocks_noise_and_predicts_an_unbalance():
    law = FaultDetector(FeedForward(), threshold=0.035, ahead=2.0)
    turning = np.exp(-2j * PLANT.wg * PERIOD * np.arange(102))
    noise = np.random.default_rng(0).normal(size=(50, 2)) @ [1, 1j]
    grid = np.hstack([PLANT.Vg + noise, PLANT.Vg * (0.9 + 0.1 * turning)])
    act, state, fed = jax.jit(law.act), law.start(TASK, readings()), []
    for vg in grid[:-2]:
        state, eta = act(TASK, state, readings(vg=vg))
        fed.append(complex(*map(float, eta)) * VDC - complex(PLANT.Z.d, PLANT.Z.q) * REFERENCE)
    np.testing.assert_allclose(fed[:50], PLANT.Vg, atol=1e-3)
    np.testing.assert_allclose(fed[-25:], grid[-25:], atol=0.01)
