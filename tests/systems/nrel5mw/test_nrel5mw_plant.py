"""The turbine's physics, against published values and closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from nrel5mw_helpers import ENV, NREL_TABLE, RIGID, STEADY_STATES

import windgym
from windgym.physics.plant import WindSpeed
from windgym.simulation.build import build
from windgym.systems.nrel5mw.plant import NREL5MW, TorqueAndPitch, TurbineState

PLANT = NREL5MW()


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64(True):
        yield


@jax.jit
def steady(plant, winds):
    def at(wind):
        x, u = plant.trim(wind)
        d = WindSpeed(wind)
        return x._asdict() | u._asdict() | plant.outputs(x, u, d), jnp.stack(plant.rates(x, u, d))

    return jax.vmap(at)(winds)


@jax.jit
def jacobian(plant, x, u, wind):
    return jax.jacfwd(lambda x: plant.derivative(x, u, wind=wind))(x)


def test_ratings_are_the_published_ones():
    assert (PLANT.wg_rated, PLANT.Qg_rated, PLANT.Qg_max) == pytest.approx(
        (122.9096, 43_093.55, 47_402.91), rel=1e-6
    )
    assert PLANT.rated_wind == pytest.approx(11.4, abs=0.05)


def test_the_torque_curve_has_the_five_regions_of_2009():
    w = np.linspace(0, 160, 1601)[1:]
    regions = [w >= 121.6805, w <= 70.16224, w < 91.21091, w < 119.0138]
    torques = [5_296_610 / w, 0, 921.83 * (w - 70.16224), 2.332287 * w**2]
    expected = np.select(regions, torques, 3935.04 * (w - 110.6186))
    np.testing.assert_allclose(PLANT.scheduled_torque(w), expected, rtol=2e-5, atol=0.2)


def test_trims_with_the_real_table_match_the_reference(shared_data):
    plant = windgym.make_plant("nrel5mw", model="rigid", rotor_table=shared_data / NREL_TABLE)
    at, _ = steady(plant, np.array(list(STEADY_STATES)))
    rpm, degrees, *others = np.transpose(list(STEADY_STATES.values()))
    ours = [at["wr"] * 30 / np.pi, at["Qg"], at["Pe"] / 1e3, at["thrust"] / 1e3]
    np.testing.assert_allclose(ours, [rpm, *others], rtol=5e-4)
    np.testing.assert_allclose(np.degrees(at["b"]), degrees, atol=0.01)


@pytest.mark.parametrize("params", [{}, {"R": 70, "Pn": 6e6, "N": 1, "Jg": 5e6, "rho": 1.1}])
def test_trims_are_steady_from_cut_in_to_a_storm(params):
    plant = windgym.make_plant("nrel5mw", model="rigid", params=params)
    at, rates = steady(plant, np.linspace(3, 40, 75))
    assert np.abs(rates).max() < 2e-6
    assert at["Pe"][-1] == pytest.approx(plant.Pn)
    assert (np.diff(at["Pe"]) > -1).all()
    assert (np.diff(at["b"]) >= 0).all()


def test_modes_in_still_air_are_the_published_ones():
    poles = np.linalg.eigvals(PLANT.linearize([1, 97, 0, 0, 0, 0, 0], [0, 0], wind=0.0).A)
    tower, actuator, torsion = sorted(poles[poles.imag > 0], key=abs)
    modes = [(abs(p) / (2 * np.pi), -p.real / abs(p)) for p in (tower, actuator, torsion)]
    np.testing.assert_allclose(modes, [(0.324, 0.01), (1.0, 0.7), (2.22, 0.05)], rtol=2e-3)


def test_the_rotor_damps_the_tower_by_the_slope_of_its_thrust():
    x, u = PLANT.trim(16.0)
    low, high = (float(PLANT.loads(x.wr, x.b, wind).thrust) for wind in (15.99, 16.01))
    damping = -PLANT.mt * float(jacobian(PLANT, np.array(x), np.array(u), 16.0)[4, 4])
    assert damping == pytest.approx(PLANT.ct + (high - low) / 0.02, rel=1e-4)
    assert damping > 4 * PLANT.ct


def test_energy_balances_within_and_beyond_the_rotors_edges():
    def imbalance(x, u, wind):
        x, u, d = TurbineState(*x), TorqueAndPitch(*u), WindSpeed(wind)
        _, rise = jax.jvp(PLANT.stored_energy, (x,), (PLANT.rates(x, u, d),))
        supplied, delivered, lost = PLANT.power(x, u, d)
        return rise - (supplied - delivered - lost)

    rng = np.random.default_rng(0)
    x = rng.uniform([0, 0, -0.01, -1, -1, 0, -0.2], [1.7, 165, 0.01, 1, 1, 1.6, 0.2], (500, 7))
    u, wind = rng.uniform(0, [47e3, 1.6], (500, 2)), rng.uniform(0, 40, 500)
    assert np.abs(jax.jit(jax.vmap(imbalance))(x, u, wind)).max() < 1e-3


def test_a_stiffer_plant_gets_more_substeps():
    assert build(ENV, RIGID).substeps == 1
    for params in ({"K": 1e10}, {"wa": 100}, {"mt": 4e3}, {"C": 1e9}, {"Jr": 4e5}):
        assert build(ENV, RIGID | {"params": params}).substeps > 2


def test_an_efficiency_in_percent_is_refused():
    with pytest.raises(ValueError, match="eta must be at most 1"):
        windgym.make_plant("nrel5mw", params={"eta": 94.4})
