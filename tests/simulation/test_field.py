"""What the scenario `field` draws, and how results show it."""

import json

import gymnasium as gym
import jax
import numpy as np
import pytest

import windgym
from windgym import baselines
from windgym.baselines.catalogue import defaults
from windgym.simulation.build import build
from windgym.simulation.rollout import first_states
from windgym.simulation.seeds import evaluation_keys

ENV, FIELD = "WindDFIG-v0", {"scenario": "field"}
KEYS = evaluation_keys(0, 64)


def drawn(**options):
    simulator = build(ENV, FIELD | options)
    keys = jax.random.split(jax.random.key(0), 2000)
    return jax.device_get(jax.vmap(simulator.installations.draw)(keys))


def test_each_episode_draws_its_sensors_unless_an_option_fixes_them():
    noise, delay, lag, scale = drawn()
    for values, ends in ((noise, (0, 2)), (lag, (0.5, 2)), (scale, (0.95, 1.05))):
        assert (values.min(), values.max()) == pytest.approx(ends, abs=0.01)
    assert np.bincount(delay) / len(delay) == pytest.approx([1 / 3] * 3, abs=0.04)
    for fixed in (0, 1):
        own = drawn(noise=fixed, delay=fixed)
        assert set(own.noise) == set(own.delay) == {fixed}
        np.testing.assert_array_equal(own.anemometer_lag, lag)


def test_the_drawn_delay_and_noise_are_those_that_act():
    simulator, envs = build(ENV, FIELD), gym.make_vec(ENV, len(KEYS), **FIELD)
    own = jax.device_get(first_states(simulator, KEYS).episode.installation)
    before = envs.reset(seed=0, options={"evaluation_episode": 0})[1]["vqr"]
    applied, errors = [], []
    for step in range(60):
        observations, _, _, _, info = envs.step(np.tile([0, float(step == 0)], (len(KEYS), 1)))
        applied.append(info["vqr"] - before)
        errors.append(simulator.task.channels[0].decode(observations[:, 0]) - info["s1"])
    np.testing.assert_array_equal(np.argmax(np.array(applied) > 0.5, axis=0), own.delay)
    np.testing.assert_allclose(np.std(errors, axis=0), 0.2 * own.noise, rtol=0.35, atol=1e-3)


@pytest.mark.long
def test_the_anemometer_lags_and_scales_the_wind_at_the_hub():
    options = FIELD | {"noise": 0, "wind": windgym.wind.Steps([0, 1], [6.0, 8.0])}
    simulator, env = build("WindDFIG-MPPT-v0", options), gym.make("WindDFIG-MPPT-v0", **options)
    own = simulator.reset(KEYS[0]).episode.installation
    env.reset(seed=0, options={"evaluation_episode": 0})
    read = [simulator.task.readings_in(env.step(np.zeros(2))[0])["wind"] for _ in range(30)]
    since = np.maximum(0.1 * np.arange(1, 31) - 1, 0)
    expected = own.anemometer_scale * (8 - 2 * np.exp(-since / own.anemometer_lag))
    np.testing.assert_allclose(read, expected, atol=0.02)


def test_field_presets_run_by_default_there_and_only_there():
    inside, outside = (defaults(ENV, in_field=flag) for flag in (True, False))
    assert sorted(inside + outside) == sorted(baselines.names(ENV))
    assert {name.endswith(":field") for name in inside} == {True}
    assert {name.endswith(":field") for name in outside} == {False}


def test_episodes_with_and_without_an_event_are_shown_apart(tmp_path):
    result = windgym.compare(ENV, ["pi"], episodes=len(KEYS), **FIELD)
    parts, document = result.by_event(), json.loads(json.dumps(result.to_dict()))
    assert 5 <= document["with_event"]["episodes"] == sum(result.events) <= 22
    total = sum(p.episodes * p.estimates("pi")["reward"].mean for p in parts.values())
    assert total == pytest.approx(result.policies["pi"].values["reward"].sum())
    peaks = {name: part.estimates("pi")["rms_torque"].mean for name, part in parts.items()}
    assert peaks["with_event"] > peaks["without_event"]
    result.save_report(tmp_path / "report.html")
    for text in (str(result), (tmp_path / "report.html").read_text("utf-8")):
        assert "With a dip or load step" in text
