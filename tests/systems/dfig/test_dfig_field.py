"""What the scenario `field` draws and senses."""

import jax
import numpy as np
import pytest

import windgym
from windgym.simulation.build import build

ENV, MPPT = "WindDFIG-v0", "WindDFIG-MPPT-v0"
KEYS = jax.random.split(jax.random.key(0), 2000)


def scripts(env_id, scenario):
    return jax.jit(jax.vmap(build(env_id, {"scenario": scenario}).task.draw))(KEYS)


def test_a_fifth_of_the_converters_episodes_have_a_whole_dip():
    event = scripts(ENV, "field").event
    sizes = np.array(event.size)[event.size > 0]
    assert len(sizes) / len(KEYS) == pytest.approx(0.2, abs=0.03)
    assert (sizes.min(), sizes.max()) == pytest.approx((0.05, 0.15), abs=0.003)
    assert 0 < event.start.min() < event.end.max() < 2


@pytest.mark.parametrize(("env_id", "scenario"), [(ENV, "random"), (MPPT, "field")])
def test_no_other_episode_has_one(env_id, scenario):
    task = build(env_id, {"scenario": scenario}).task
    assert task.event(jax.eval_shape(task.draw, KEYS[0])) is None


@pytest.mark.long
def test_readings_take_the_wind_from_the_anemometer_alone():
    simulator = build(MPPT, {"scenario": "field", "noise": 0})

    @jax.jit
    def after_a_while(scale):
        state = simulator.reset(KEYS[0])
        installation = state.episode.installation._replace(anemometer_scale=scale)
        state = state._replace(episode=state.episode._replace(installation=installation))
        return jax.lax.fori_loop(
            0, 300, lambda _, s: simulator.step(s, jax.numpy.zeros(2))[0], state
        )

    true, high = (after_a_while(np.float32(scale)).readings for scale in (1.0, 1.2))
    powers = {"wind": 1, "lam_ratio": -1, "yield": -3}
    for name, value in true.items():
        np.testing.assert_allclose(high[name], value * 1.2 ** powers.get(name, 0), rtol=1e-3)


@pytest.mark.long
def test_the_inner_loops_noise_stays_below_a_smooth_laws_own_variation():
    def variation(noise):
        name, options = "optimal-torque:field", {"scenario": "field", "wind_mean": 6.5}
        result = windgym.compare(MPPT, [name], against=name, episodes=64, noise=noise, **options)
        return result.policies[name].values["tv_torque"].mean()

    assert 1 < variation(1) / variation(0) < 2


@pytest.mark.long
def test_soft_stall_survives_the_strongest_mean_wind():
    names = ["optimal-torque", "optimal-torque:field"]
    result = windgym.compare(
        MPPT, names, against=names[1], episodes=64, scenario="field", wind_mean=10
    )
    bare, guarded = (result.policies[name].values["trip_rate"].mean() for name in names)
    assert bare > 0.3
    assert guarded < 0.1
