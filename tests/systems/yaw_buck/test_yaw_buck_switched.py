"""The switched model, against another circuit simulation, energy, and the averaged model."""

import functools

import gymnasium as gym
import jax
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import windgym
from windgym import baselines
from windgym.systems.yaw_buck.plant import Drive, Inflow, SwitchedState

VOLTAGE, POWER = "WindYawBuck-v0", "WindYawBuck-MPPT-v0"
AVERAGED, SWITCHED = (windgym.make_plant("yaw-buck", model=m) for m in ("averaged", "switched"))
RATED = Inflow(13.0)
long = pytest.mark.long


@pytest.fixture
def float64():
    with jax.enable_x64(True):
        yield


@jax.jit
def rates(x, switch):
    return SWITCHED.derivative(x, [switch, 0.0], wind=RATED.wind)


@functools.cache
def trim(duty):
    return jax.tree.map(float, SWITCHED.trim(duty, RATED))


def on_a_stiff_link(start):
    """Return the times and signals of the second electrical period, at one speed and voltage."""
    moving = np.isin(SwitchedState._fields, ("i_d", "i_q", "th_e"))
    t = np.linspace(1, 2, 600, endpoint=False) * 2 * np.pi / (SWITCHED.p * start.w_g)
    run = solve_ivp(
        lambda _, x: moving * np.asarray(rates(x, 0.0)), (0, t[-1]), start, t_eval=t, rtol=1e-5
    )
    outputs = jax.jit(jax.vmap(lambda x: SWITCHED.outputs(x, Drive(0.0, 0.0), RATED)))
    return t, jax.tree.map(np.asarray, outputs(SwitchedState(*run.y)))


def leaky_diodes(start, t):
    """The same circuit phase by phase, with 100 kohm across a bridge leg that blocks."""
    p, w_e = SWITCHED, SWITCHED.p * start.w_g

    def slopes(t, i):
        emf = -np.sqrt(2 / 3) * w_e * p.Phi * np.sin(w_e * t - np.arange(3) * 2 * np.pi / 3)
        terminals = np.clip(1e5 * i, -start.v_dc / 2, start.v_dc / 2)
        return (emf - (p.R_s + p.R_D) * i - terminals + terminals.mean()) / p.L_s

    return solve_ivp(slopes, (0, t[-1]), np.zeros(3), "BDF", t, rtol=1e-6, atol=1e-7).y


@pytest.mark.parametrize(
    "duty", [pytest.param(0.1, marks=long), 0.4, pytest.param(1.0, marks=long)]
)
def test_the_phase_currents_are_those_of_another_circuit_simulation(duty, float64):
    t, ours = on_a_stiff_link(trim(duty))
    theirs = leaky_diodes(trim(duty), t)
    errors = np.array([ours["i_a"], ours["i_b"], ours["i_c"]]) - theirs
    assert np.sqrt(np.mean(errors**2)) < 0.005 * theirs.max()
    assert ours["i_g"].mean() == pytest.approx(theirs.clip(min=0).sum(axis=0).mean(), rel=0.002)


@long
@pytest.mark.parametrize(
    ("duty", "percents"), [(0.2, (6, 5)), (0.4, (-0.2, -2)), (0.62, (-6, -9)), (1.0, (-11, -15))]
)
def test_on_a_stiff_link_the_averaged_bridge_errs_as_its_reference_says(duty, percents, float64):
    _, switched = on_a_stiff_link(trim(duty))
    i_g = trim(duty).i_q / np.sqrt(2)
    ratios = i_g / switched["i_g"].mean(), AVERAGED.generator.torque(i_g) / switched["T_e"].mean()
    assert 100 * (np.array(ratios) - 1) == pytest.approx(percents, abs=0.6)


def test_energy_balances_and_the_port_hamiltonian_form_holds_at_any_instant(float64):
    plant = SWITCHED.with_params({"p": 4, "R_s": 1.5, "R_D": 0.3, "R_1": 0.2})

    def both_forms(x, u):
        rate = plant.derivative(x, u, wind=13.0)
        form = functools.partial(plant.port_hamiltonian, u=u, wind=13.0)
        dq = jax.jvp(lambda x: form(x).q, (x,), (rate,))[1]
        dH = jax.jvp(lambda x: plant.stored_energy(SwitchedState(*x)), (x,), (rate,))[1]
        return form(x).rate, dq, dH, plant.power(SwitchedState(*x), Drive(*u), RATED)

    draw = np.random.default_rng(0).uniform
    x = draw([-30] * 5 + [-1, -1, 0, 0.1, -2, -4], [110] * 5 + [1, 1, 250, 40, 2, 4], (500, 11))
    x[:, 5:7] *= 10 ** draw(-2, 1.5, (500, 1))  # from a bridge that blocks to three phases on
    results = jax.jit(jax.vmap(both_forms))(x, draw(0, 1, (500, 2)).round())
    rate, dq, dH, power = jax.tree.map(np.asarray, results)
    np.testing.assert_allclose(rate, dq, atol=1e-8)
    np.testing.assert_allclose(dH, power.supplied - power.delivered - power.lost, atol=1e-8)


def test_the_bucks_current_has_the_textbook_ripple_around_its_sample(float64):
    task, duty = gym.make(VOLTAGE, model="switched").unwrapped.simulator.task, 0.4
    start = trim(duty)
    x, ends = np.array(start), []
    for share, u in task.segments(Drive(duty, 0.0)):
        span = (0, float(share) * task.tick_period)
        x = solve_ivp(lambda _, x, u=u: rates(x, u.d), span, x, rtol=1e-6).y[:, -1]
        ends.append(SwitchedState(*x).i_L)
    ripple = start.v_dc * duty * (1 - duty) * task.tick_period / SWITCHED.L_1
    assert np.array(ends) - start.i_L == pytest.approx([-ripple / 2, ripple / 2, 0], abs=0.02)


def at_fixed_duty(model, duty, wind, **options):
    policy = baselines.make("fixed-duty:constant", VOLTAGE, duty=duty)
    options |= {"scenario": "s2", "wind": wind, "episode_seconds": 30, "model": model}
    return windgym.simulate(VOLTAGE, policy, **options)


@long
@pytest.mark.parametrize(
    ("duty", "wind", "percents"),
    [
        (0.2, 13.0, (0.0, -0.6, 0.4, -1.1)),
        (0.4, 13.0, (-0.1, -0.1, 1.7, -0.2)),
        (0.4, 20.0, (-0.2, 0.1, 2.0, 0.2)),
        (0.6, 13.0, (-0.4, 1.9, 5.2, 3.7)),
        (1.0, 13.0, (-1.3, 6.2, 12.1, 12.7)),
    ],
)
def test_it_settles_as_near_the_averaged_model_as_its_page_says(duty, wind, percents):
    runs = [at_fixed_duty(model, duty, wind) for model in ("switched", "averaged")]
    ours, theirs = (
        np.array([run[name][run["t"] > 25].mean() for name in ("w_g", "v_o", "T_e", "P_load")])
        for run in runs
    )
    assert 100 * (ours / theirs - 1) == pytest.approx(percents, abs=0.1)


@long
@pytest.mark.filterwarnings("ignore:The mean wind")
@pytest.mark.parametrize(
    ("params", "tolerance"), [({}, 0.015), ({"R_s": 1.0}, 0.04), ({"L_s": 3e-3}, 0.04)]
)
@pytest.mark.parametrize(("duty", "wind"), [(0.2, 13.0), (0.6, 8.0), (0.6, 13.0), (1.0, 13.0)])
def test_the_overlap_model_rests_where_the_switched_one_settles(
    params, tolerance, duty, wind, float64
):
    plant = windgym.make_plant("yaw-buck", model="overlap", params=params)
    x = plant.trim(duty, Inflow(wind))
    assert np.abs(plant.derivative(x, [duty, 0.0], wind=wind)).max() < 1e-2
    ours = x._asdict() | plant.outputs(x, Drive(duty, 0.0), Inflow(wind))
    run = at_fixed_duty("switched", duty, wind, params=params)
    for name in ("w_g", "T_e", "P_load"):
        assert ours[name] == pytest.approx(run[name][run["t"] > 25].mean(), rel=tolerance)


@long
@pytest.mark.parametrize(("env_id", "law"), [(VOLTAGE, "pi"), (POWER, "ratio")])
def test_an_episode_neither_makes_nor_loses_energy(env_id, law):
    options = {"scenario": "s7", "episode_seconds": 5, "model": "switched"}
    run = windgym.simulate(env_id, law, **options)
    x = SwitchedState(*(run[name] for name in SwitchedState._fields))
    flows = SWITCHED.power(x, Drive(run["d"], 0.0), Inflow(run["wind"], run["direction"]))
    available = np.trapezoid(flows.supplied - flows.lost, run["t"]) / 5
    row = windgym.compare(env_id, [law], against=law, **options).policies[law]
    assert row.values["power"][0] == pytest.approx(available, rel=5e-4)


@long
@pytest.mark.parametrize("env_id", [VOLTAGE, POWER])
def test_it_is_sound_in_any_wind_and_under_any_action(env_id):
    assert windgym.check(env_id, model="switched", episode_seconds=3) is None


@long
@pytest.mark.parametrize(
    ("env_id", "law", "tolerance"),
    [
        (VOLTAGE, "passivity:thesis", 0.01),
        (VOLTAGE, "lqg", 0.01),
        (VOLTAGE, "super-twisting", 0.01),
        (POWER, "ratio", 0.01),
    ],
)
def test_a_baseline_earns_about_the_same_on_both_models(env_id, law, tolerance):
    switched, averaged = (
        windgym.compare(env_id, [law], episodes=4, against=law, model=model).policies[law]
        for model in ("switched", "overlap")
    )
    np.testing.assert_allclose(switched.values["reward"], averaged.values["reward"], atol=tolerance)


@long
def test_the_design_that_averages_the_bridge_refuses_it():
    with pytest.raises(ValueError, match='use model="overlap"'):
        windgym.design(POWER, "super-twisting", model="switched", episodes=1, episode_seconds=1)
