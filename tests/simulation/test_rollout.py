"""The ways of running a batch agree, and which one is taken never changes what a law may do."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import windgym
from windgym.custom import Law
from windgym.simulation import rollout
from windgym.xla import kernel

ENV = "WindDFIG-v0"
SHORT = {"episodes": 4, "episode_seconds": 0.1}


class Idle(Law):
    """It reads nothing and has no gains, so its program has no use for its argument."""

    def act(self, task, state, readings):
        return state, (0, 0.0)


class Dithering(Law):
    def start(self, task, readings):
        return jax.random.key(0)

    def act(self, task, key, readings):
        key, drawn = jax.random.split(key)
        return key, tuple(jax.random.normal(drawn, (2,)))


class Growing(Law):
    def start(self, task, readings):
        return jnp.zeros(1)

    def act(self, task, state, readings):
        return jnp.append(state, 0.0), (0.0, 0.0)


def assert_same(first, second):
    for name, values in first.values.items():
        np.testing.assert_allclose(second.values[name], values, rtol=2e-3, atol=1e-6, err_msg=name)
    for name, values in first.recording.items():
        scale = np.abs(values).max()
        np.testing.assert_allclose(second.recording[name], values, atol=1e-3 * scale, err_msg=name)


@pytest.mark.parametrize(
    ("env_id", "name", "options"),
    [
        (ENV, "pi", {"episode_seconds": 2.5}),  # more than one stretch
        pytest.param("WindNREL5MW-v0", "lqg", {"scenario": "field"}, marks=pytest.mark.long),
        pytest.param("WindDFIG-MPPT-v0", "wind-estimator", {}, marks=pytest.mark.long),
    ],
)
def test_a_law_and_its_plant_do_the_same_joined_and_apart(env_id, name, options, monkeypatch):
    apart = windgym.compare(env_id, [name], episodes=4, **options).policies[name]
    monkeypatch.setattr(rollout, "_MOST_STEPS_APART", 0)
    monkeypatch.setattr(rollout, "Apart", None)
    assert_same(apart, windgym.compare(env_id, [name], episodes=4, **options).policies[name])


def test_another_law_does_not_compile_the_plant_again(monkeypatch):
    windgym.compare(ENV, ["pi"], **SHORT)
    sizes, compiled = [], kernel.cache.compiled

    def measured(lowered):
        sizes.append(lowered.as_text().count("stablehlo.exponential"))  # the rotor has several
        return compiled(lowered)

    monkeypatch.setattr(kernel.cache, "compiled", measured)
    result = windgym.compare(ENV, [Idle()], **SHORT)
    assert sizes == [0, 0]
    assert np.isfinite(result.policies["idle"].values["reward"]).all()


def test_a_law_may_keep_a_random_key():
    assert windgym.compare(ENV, [Dithering()], **SHORT).policies["dithering"].values["reward"].all()


def test_a_state_that_changes_shape_is_refused():
    with pytest.raises(TypeError, match="shapes and types"):
        windgym.compare(ENV, [Growing()], **SHORT)


def test_a_law_whose_result_xla_would_share_among_cores_compiles():
    options = {"episodes": 128, "episode_seconds": 0.01, "scenario": "field"}
    result = windgym.compare(ENV, ["variable-gain:field"], **options)
    assert np.isfinite(result.policies["variable-gain:field"].values["reward"]).all()


def test_results_do_not_depend_on_the_fused_kernel(monkeypatch):
    fused = windgym.compare(ENV, ["pi"], **SHORT).policies["pi"]
    monkeypatch.setattr(kernel, "_TESTED_JAX", set())
    monkeypatch.setattr("windgym.xla.workspace.inline_device", lambda: None)
    monkeypatch.setattr(rollout._reset, "_programs", {})
    assert_same(fused, windgym.compare(ENV, ["pi"], **SHORT).policies["pi"])
