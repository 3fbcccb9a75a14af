"""What the scenario `field` draws for the PMSG, and what its laws can know there."""

import jax
import numpy as np
import pytest

import windgym
from windgym.baselines.catalogue import find
from windgym.control.gains import with_gains
from windgym.simulation.build import build
from windgym.tasks.clock import Clock
from windgym.wind.source import Wind

CONVERTER, CAPTURE = "WindPMSG-v0", "WindPMSG-MPPT-v0"
FIELD = {"scenario": "field"}
long = pytest.mark.long


@pytest.fixture(scope="module")
def task():
    return build(CONVERTER, FIELD).task


@pytest.fixture(scope="module")
def scripts(task):
    drawn = jax.jit(jax.vmap(task.draw))(jax.random.split(jax.random.key(0), 4000))
    return jax.tree.map(np.asarray, drawn)


def test_plant_errors_fill_the_ranges_that_the_summary_gives(task, scripts):
    factors = {"Lg": scripts.Lg_factor, "Rg": scripts.Rg_factor, **scripts.factors}
    assert len(factors) == 6
    for name, factor in factors.items():
        below, above = round(100 * (1 - factor.min())), round(100 * (factor.max() - 1))
        assert below == above
        assert f" {above} % in {name}" in task.scenarios["field"].summary


def test_a_fifth_of_the_episodes_have_an_event_and_half_of_those_are_unbalanced(scripts):
    struck = scripts.event.size > 0
    assert struck.mean() == pytest.approx(0.2, abs=0.02)
    assert scripts.unbalanced[struck].mean() == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("unbalanced", [0, 1])
def test_an_event_has_its_size_in_the_sequences_of_the_voltage(task, scripts, unbalanced):
    index = np.argmax((scripts.event.size > 0) & (scripts.unbalanced == unbalanced))
    script, plant = jax.tree.map(lambda values: values[index], scripts), task.plant
    ticks = int(script.event.start / task.tick_period) + 2 + np.arange(50)  # one cycle
    d, _, drift = task.conditions(plant, script, Clock(ticks, task.tick_period, "f4"), Wind(9.0))
    seen = plant.replace(**drift).outputs(*plant.trim(14.0, 9.0), d)
    spectrum = np.abs(np.fft.fft(seen["vgd"] + 1j * seen["vgq"])) / 50 / plant.Vg
    size = script.event.size
    assert [spectrum[0], spectrum[-2]] == pytest.approx([1 - size, size * unbalanced], abs=1e-4)


@long
def test_the_converter_runs_without_any_wind_sensor(task):
    assert not task.reads_wind
    run = windgym.simulate(CONVERTER, "pi:field", episode_seconds=0.1, **FIELD)
    assert np.abs(run["err_d"][-50:]).max() < 2


@long
def test_readings_follow_the_anemometer_and_not_the_rotors_wind():
    simulator = build(CAPTURE, {**FIELD, "noise": 0})
    states = jax.jit(jax.vmap(simulator.reset))(jax.random.split(jax.random.key(0), 32))
    read, true = states.readings, states.now.conditions.disturbance.wind
    assert np.std(read["wind"] / true) > 0.03
    aimed = simulator.task.speed_reference(read["wind"])
    np.testing.assert_allclose(read["excess"], read["wr"] - aimed, atol=1e-4)


@long
def test_the_delay_reaches_a_cascades_speed_reference():
    options = {**FIELD, "noise": 0, "episode_seconds": 1.0, "wind_mean": 9.0}
    prompt, late = (
        windgym.simulate(CAPTURE, "speed-cascade", delay=delay, **options)["w_cmd"][60::125]
        for delay in (0, 1)
    )
    assert np.ptp(prompt) > 0.01
    np.testing.assert_allclose(late[1:], prompt[:-1], rtol=1e-5)


@long
def test_the_inner_loops_noise_leaves_a_relay_far_rougher_than_a_smooth_law():
    options = {**FIELD, "noise": 1, "episode_seconds": 10.0, "wind_mean": 9.0}
    small = with_gains(find(CAPTURE, "smc:unguarded").build(), {"gain": 200.0})
    laws = {"smooth": "optimal-torque:unguarded", "relay": small}
    rows = windgym.compare(CAPTURE, laws, against="smooth", episodes=8, **options).policies
    smooth, relay = (row.values["tv_torque"].mean() for row in rows.values())
    assert smooth < 150
    assert relay > 5 * smooth


@long
def test_the_wind_estimator_stalls_the_rotor_without_an_anemometer():
    options = {"scenario": "wind_up", "anemometer": False}
    run = windgym.simulate(CAPTURE, find(CAPTURE, "wind-estimator").build(), **options)
    assert run["t"][-1] == pytest.approx(20, abs=0.01)
    assert run["wt"][-1] == pytest.approx(12.6, rel=0.05)  # the steady point at 14 m/s
