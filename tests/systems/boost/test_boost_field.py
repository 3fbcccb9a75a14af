"""The scenario `field`, and the laws that came with it."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from boost_helpers import CAPTURE, CONVERTER, means, run
from hypothesis import given, settings
from hypothesis import strategies as st

import windgym
from windgym.baselines.boost.passivity import DampingInjection
from windgym.baselines.catalogue import find
from windgym.control.gains import with_gains
from windgym.simulation.build import build
from windgym.systems.boost.current_loops import DutyLoop, QuietDutyLoop, SwitchRelay
from windgym.systems.boost.scenarios import Script
from windgym.tasks.clock import Clock
from windgym.tasks.events import Event
from windgym.wind.source import Wind

FIELD = {"scenario": "field"}
TASK = build(CONVERTER, {}).task
VD, VO = 230.0, 460.0


def scripts(env_id):
    keys = jax.random.split(jax.random.key(0), 2000)
    return jax.jit(jax.vmap(build(env_id, FIELD).task.draw))(keys)


def inductor_currents(law, start, iref, delay=0, steps=12, offset=0.0):
    """Run a law on an inductor between stiff voltages, of which it misreads one by `offset`."""

    def readings(i):
        return {"i": i, "ig": i, "iref": iref, "s": i - iref, "vd": VD + offset, "vo": VO}

    holding = 1 - (VD - 0.8) / VO
    currents, duties, state = [start], [holding] * delay, law.start(TASK, readings(start))
    for _ in range(steps):
        state, (U,) = law.act(TASK, state, readings(currents[-1]))
        duties.append(float(U))
        currents.append(currents[-1] + (duties.pop(0) - holding) * VO * 50e-6 / 1.5e-3)
    return np.array(currents)


@pytest.mark.parametrize(
    ("env_id", "sizes"),
    [
        (CONVERTER, {"L": 0.2, "Cin": 0.2, "Ls": 0.1, "Vf": 0.5, "E0": 0.03}),
        (CAPTURE, {"J": 0.2, "P_rated": 0.1, "lam_opt": 0.05, "psi": 0.05}),
    ],
)
def test_plant_errors_fill_their_ranges(env_id, sizes):
    widest = {name: float(np.abs(f - 1).max()) for name, f in scripts(env_id).errors.items()}
    assert widest == pytest.approx(sizes, rel=0.01)


def test_a_fifth_of_the_converters_episodes_have_a_load_step():
    sizes = np.array(build(CONVERTER, FIELD).task.event(scripts(CONVERTER)).size)
    assert (sizes > 0).mean() == pytest.approx(0.2, abs=0.03)
    assert [sizes[sizes > 0].min(), sizes.max()] == pytest.approx([0.5, 2.0], abs=0.03)


@pytest.mark.parametrize(("tick", "resistance"), [(300, 90), (500, 30), (900, 90)])
def test_a_load_step_is_in_parallel_with_the_load(tick, resistance):
    clock = Clock(jnp.asarray(tick), 50e-6, jnp.float32)
    script = Script(load_step=Event(2.0, 0.02, 0.04))
    drift = TASK.conditions(TASK.plant, script, clock, Wind(8.0)).drift
    assert drift["RL"] == pytest.approx(resistance)


def test_only_the_tasks_own_loop_is_slowed_and_filtered():
    task = build(CAPTURE, FIELD | {"model": "averaged"}).task
    assert isinstance(task.loop, QuietDutyLoop)
    assert set(task.inner_filters) == {"i", "vd", "vo"}
    for loop in (SwitchRelay(), DutyLoop()):
        assert task.over(loop).loop is loop
        assert not task.over(loop).inner_filters
    assert type(build(CAPTURE, {"model": "averaged"}).task.loop) is DutyLoop


@pytest.mark.parametrize("name", ["implicit-smc", "implicit-super-twisting"])
def test_implicit_laws_stop_exactly_where_explicit_ones_chatter(name):
    implicit, explicit = (
        inductor_currents(find(CONVERTER, law).build(), 10.0, 13.0, steps=30)[-8:]
        for law in (name, name.removeprefix("implicit-"))
    )
    assert implicit == pytest.approx(13.0, abs=1e-4)
    assert np.ptp(explicit) > 0.01


def test_the_boundary_layer_removes_the_error_of_a_misread_voltage():
    law = find(CONVERTER, "boundary-layer").build()
    integral, plain = (
        inductor_currents(with_gains(law, {"slope": slope}), 10.0, 10.0, steps=60, offset=5.0)[-1]
        - 10
        for slope in (2000.0, 0.0)
    )
    assert plain == pytest.approx(-5.0 / VO * law.algorithm.width / law.algorithm.gain, rel=1e-3)
    assert abs(integral) < 0.01 * abs(plain)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(start=st.floats(2, 20), iref=st.floats(2, 20), delay=st.integers(0, 2))
def test_passivity_reaches_a_step_without_overshoot_under_any_allowed_delay(start, iref, delay):
    law = DampingInjection(resistance=7.0, rate=50.0, pace=1.0, horizon=0.0, delay=1e-4)
    currents = inductor_currents(law, start, iref, delay, steps=7)
    assert currents[-2:] == pytest.approx(iref, abs=1e-3)
    assert np.abs(np.diff(currents)).sum() == pytest.approx(abs(iref - start), abs=1e-3)


def test_passivity_damps_an_error_through_its_resistance():
    law = DampingInjection(resistance=6.0, rate=0.0, pace=1.0, horizon=0.0, delay=0.0)
    currents = inductor_currents(law, 10.0, 10.0, steps=50, offset=3.0)
    assert currents[-1] - 10 == pytest.approx(-3.0 / 6.0, rel=1e-3)


@pytest.mark.long
def test_lqg_settles_on_each_reference_of_a_plant_that_it_mistakes():
    errors = {"L": 1.2, "Cin": 0.8, "E0": 1.03}
    trace = windgym.simulate(CONVERTER, "lqg", signals=["s"], scenario="steps", plant_error=errors)
    # The input still rings at the end of a hold. What that leaves is below the sensor's noise.
    assert np.abs(trace["s"][190::200]).max() < TASK.noise_levels["i"]


@pytest.mark.long
def test_the_wind_estimator_needs_no_anemometer():
    options = FIELD | {"episodes": 8, "anemometer": False}
    estimator, torque = (run(CAPTURE, n, **options) for n in ("wind-estimator", "optimal-torque"))
    assert means(estimator)["capture"] == pytest.approx(means(torque)["capture"], abs=0.005)


@pytest.mark.long
def test_the_inner_loops_noise_does_not_bury_a_smooth_law():
    options = FIELD | {"model": "averaged", "episodes": 8, "episode_seconds": 4.0}
    quiet, noisy = (
        means(run(CAPTURE, "optimal-torque", noise=noise, **options))["tv_torque"]
        for noise in (0, 1)
    )
    assert noisy < 2 * quiet
