"""The ways of running a batch agree, and which one is taken never changes what a law may do."""

import signal
import threading

import gymnasium as gym
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import windgym
from windgym.core import limits
from windgym.custom import Law
from windgym.simulation import rollout
from windgym.simulation.metric_totals import MetricTotals
from windgym.xla import cache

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
        # More than one chunk. On `full`, rounding rings in the stator's flux and moves tv_torque.
        (ENV, "pi", {"episode_seconds": 2.5, "model": "reduced"}),
        pytest.param("WindNREL5MW-v0", "lqg", {"scenario": "field"}, marks=pytest.mark.long),
        pytest.param("WindDFIG-MPPT-v0", "wind-estimator", {}, marks=pytest.mark.long),
    ],
)
def test_one_program_and_separate_ones_do_the_same(env_id, name, options, monkeypatch):
    apart = windgym.compare(env_id, [name], episodes=4, **options).policies[name]
    monkeypatch.setattr(rollout, "_MOST_SEPARATE_STEPS", 0)
    monkeypatch.setattr(rollout, "SeparatePrograms", None)
    assert_same(apart, windgym.compare(env_id, [name], episodes=4, **options).policies[name])


def test_another_law_does_not_compile_the_plant_again(monkeypatch):
    windgym.compare(ENV, ["pi"], **SHORT)
    sizes, compiled = [], cache.compiled

    def measured(lowered):
        sizes.append(lowered.as_text().count("stablehlo.exponential"))  # the rotor has several
        return compiled(lowered)

    monkeypatch.setattr(cache, "compiled", measured)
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


def test_workers_stop_when_the_caller_is_interrupted(monkeypatch):
    chunks, add = [], MetricTotals.add

    def interrupting(*args):
        chunks.append(threading.current_thread())
        if len(chunks) == 1:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        add(*args)

    monkeypatch.setattr(MetricTotals, "add", interrupting)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        windgym.compare(ENV, ["pi"], episodes=4, episode_seconds=16)
    signal.signal(signal.SIGINT, usual)
    chunks[0].join()
    assert len(chunks) < 8  # the whole episode has 8


@pytest.mark.parametrize(
    "call",
    [
        lambda: windgym.compare(ENV, ["pi"], episodes=limits.EPISODES + 1),
        lambda: gym.make_vec(ENV, limits.ENVIRONMENTS + 1),
        lambda: windgym.make_jax(ENV).autoreset(limits.ENVIRONMENTS + 1),
        lambda: windgym.simulate(ENV, "pi", signals=["Te"], episode_seconds=1e6),
    ],
)
def test_sizes_beyond_the_limits_are_refused(call):
    with pytest.raises(ValueError, match="at most"):
        call()


def test_a_shipped_baseline_that_diverges_trips_and_is_scored():
    name, options = "integral-sliding", {"control_period": 1e-3, "episode_seconds": 0.5}
    result = windgym.compare("SinglePhaseMotor-v0", [name], against=name, episodes=4, **options)
    assert result.estimates(name)["trip_rate"].mean == 1
    as_my_own = windgym.baselines.make(name, gym.make("SinglePhaseMotor-v0", action="direct")).law
    with pytest.raises(ValueError, match="Its command became NaN"):
        windgym.compare("SinglePhaseMotor-v0", {"mine": as_my_own}, episodes=4, **options)


@pytest.mark.long
def test_a_sweep_goes_on_where_a_residual_policy_s_base_controller_diverges():
    over = {"control_period": [1e-4, 1e-3]}
    sweep = windgym.sweep("SinglePhaseMotor-v0", ["pretrained"], over=over, episodes=2)
    assert sweep.to_frame()["trip_rate"].tolist() == [0, 1]


def test_a_command_or_reward_that_becomes_nan_is_refused_and_not_scored(example):
    class Rooting(Law):
        def act(self, task, state, readings):
            return state, (jnp.sqrt(-readings["speed"]),)

    short = {"episodes": 1, "episode_seconds": 0.5}
    with pytest.raises(ValueError, match=r"rooting cannot be scored\. Its command became NaN"):
        windgym.compare("SmallTurbine-v0", [Rooting()], **short)
    with pytest.raises(ValueError, match="The reward became NaN"):
        windgym.compare("SmallTurbine-v0", "random", reward=lambda step: jnp.nan, **short)
