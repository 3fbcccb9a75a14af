import math

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import windgym
from windgym.systems.dfig_2mw.dips import UNBALANCE, Script
from windgym.systems.dfig_2mw.plant import LinkedState, Modulation, WindAndGrid
from windgym.tasks.clock import Clock

PLANT = windgym.make_plant("dfig-2mw")
WEAK_GRID = PLANT.replace(Lg=70e-6, Rg=2e-3)


@pytest.fixture(autouse=True)
def _float64():
    with jax.enable_x64(True):
        yield


def test_per_unit_values():
    p, Z = PLANT, PLANT.impedance_base
    reactances = [p.ws * L / Z for L in (p.M, p.Ls)]
    assert (p.Vs, p.In, p.Rs / Z, p.Rr / Z, *reactances) == pytest.approx(
        (563.4, 2489, 0.01149, 0.01281, 3.470, 3.591), rel=4e-4
    )
    assert p.ws * p.Lsig / Z == pytest.approx(0.2374, abs=5e-5)  # 0.2379 from the rounded two
    assert (p.largest_voltage(1150) / p.Vs, p.Ls / p.Rs) == pytest.approx((0.3928, 0.995), rel=2e-4)
    assert (p.lam_opt, p.Cpmax) == pytest.approx((7.2, 0.441), rel=1e-3)


@pytest.mark.parametrize(
    ("slip", "stator", "expected"),
    [(-0.2, 0.8, (0.8775, 0.2029, -0.1516)), (0.1, 0.4, (0.5051, 0.1094, 0.0435))],
)
def test_steady_points(slip, stator, expected):
    p, current = PLANT, stator * PLANT.In
    torque = 1.5 * (p.Vs + p.Rs * current) * current / p.synchronous_speed
    x, u = p.trim(p.synchronous_speed * (1 - slip), torque, 0.0)
    out = p.outputs(x, u, WindAndGrid())
    voltage = math.hypot(out["vdr"], out["vqr"]) / p.Vs
    assert out["i_active"] == pytest.approx(stator)
    assert (out["ir_pu"], voltage, -out["Pr"] / (1.5 * p.Vs * p.In)) == pytest.approx(
        expected, abs=6e-5
    )


@pytest.mark.parametrize("plant", [PLANT, WEAK_GRID])
def test_the_trim_is_steady_and_has_the_reactive_power_asked_for(plant):
    x, u = plant.trim(180.0, 9e3, 3e5)
    rates, out = plant.rates(x, u, WindAndGrid()), plant.outputs(x, u, WindAndGrid())
    # The fast cosine is off by 1e-9, which is 2 mA/s here.
    assert np.array(rates._replace(Om=0.0)) == pytest.approx(0, abs=5e-3)
    assert (out["Te"], out["Qs"]) == pytest.approx((9e3, 3e5), rel=1e-3)


shares = st.floats(-1, 1)


@st.composite
def instants(draw):
    currents = [6e3 * draw(shares) for _ in range(4)]
    link = 1150 + 300 * draw(shares), 700 * draw(shares), 700 * draw(shares)
    flags = (float(draw(st.booleans())) for _ in range(2))
    x = LinkedState(*currents, 157 + 50 * draw(shares), *link, *flags)
    grid = abs(draw(shares)), abs(draw(shares)) / 2, 3 * draw(shares), draw(shares) / 2
    return x, Modulation(draw(shares) / 2, draw(shares) / 2), WindAndGrid(10.0, *grid)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(instants())
def test_the_energy_balance_closes_with_any_protection_on_a_weak_grid(instant):
    x, u, d = instant
    rates = LinkedState(*map(float, WEAK_GRID.rates(x, u, d)))
    rise = jax.jvp(WEAK_GRID.stored_energy, (LinkedState(*map(float, x)),), (rates,))[1]
    supplied, delivered, lost = WEAK_GRID.power(x, u, d)
    assert float(rise) == pytest.approx(float(supplied - delivered - lost), abs=1e-3)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(instants())
def test_the_stator_s_own_voltage_drives_its_flux_behind_a_grid_impedance(instant):
    (x, u, d), p = instant, WEAK_GRID
    rates, out = p.rates(x, u, d), p.outputs(x, u, d)

    def flux(of):
        return p.Ls * complex(of.ids, of.iqs) + p.M * complex(of.idr, of.iqr)

    needed = p.Rs * complex(x.ids, x.iqs) + flux(rates) + 1j * p.ws * flux(x)
    assert complex(out["vds"], out["vqs"]) == pytest.approx(needed, abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "line_voltages"),
    [
        ("three-phase", [0.4, 0.4, 0.4]),
        ("two-phase", [0.4, *[math.sqrt(0.75 + 0.4**2 / 4)] * 2]),
        ("single-phase", [*[math.sqrt((1 + 0.4 + 0.4**2) / 3)] * 2, 1.0]),
    ],
)
def test_a_dip_leaves_the_line_voltages_of_its_fault(kind, line_voltages):
    script = Script(unbalance=UNBALANCE[kind], voltage=0.4, start=0.0)
    clock = Clock(np.arange(80), 250e-6, float)
    voltage = script.grid(PLANT, clock, 0.0).voltage
    turning = (voltage.d + 1j * voltage.q) * np.exp(1j * PLANT.ws * clock.seconds)
    thirds = np.exp(-2j * math.pi / 3 * np.arange(3))[:, None]
    phases = (turning * thirds * (1 if kind == "single-phase" else -1j)).real
    lines = np.sqrt(2 / 3 * ((phases - np.roll(phases, 1, axis=0)) ** 2).mean(axis=1))
    assert sorted(lines) == pytest.approx(line_voltages, abs=1e-6)


def test_the_protection_switches_with_hysteresis():
    x, u = PLANT.trim(180.0, 9e3, 0.0)

    def after(x, **changes):
        return PLANT.constrain(x._replace(**changes), u)

    on = after(x, Vdc=1301.0)
    assert [after(x, Vdc=1299.0).chopper, on.chopper] == [0, 1]
    assert [after(on, Vdc=volts).chopper for volts in (1251.0, 1249.0)] == [1, 0]

    x = x._replace(idr=0.0)
    fired = after(x, iqr=2.01 * PLANT.In)
    assert [after(x, iqr=1.99 * PLANT.In).crowbar, fired.crowbar, fired.crowbar_hold] == [0, 1, 0.1]
    cases = ((1.0, 0.001), (1.51, 0.0), (1.49, 0.0))
    later = [after(fired, iqr=pu * PLANT.In, crowbar_hold=left) for pu, left in cases]
    assert [(one.crowbar, one.firings) for one in later] == [(1, 1), (1, 1), (0, 1)]


def test_thresholds_in_the_wrong_order_are_refused():
    with pytest.raises(ValueError, match="crowbar_off must be less than crowbar_on"):
        windgym.make_plant("dfig-2mw", params={"crowbar_on": 1.2})
