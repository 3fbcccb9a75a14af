import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import windgym
from windgym import baselines
from windgym.simulation.build import build

CONVERTER, SPEED = IDS = ("SinglePhaseMotor-v0", "SinglePhaseMotor-Speed-v0")


@pytest.mark.parametrize("env_id", IDS)
def test_wind_is_refused(env_id):
    with pytest.raises(ValueError, match="has no wind"):
        gym.make(env_id, wind=8.0)


@pytest.mark.parametrize("env_id", IDS)
def test_random_episodes_are_passive_and_the_thesiss_are_as_printed(env_id):
    assert build(env_id, {}).task.plant.model == "short"
    assert build(env_id, {"scenario": "s4"}).task.plant.model == "thesis"
    assert build(env_id, {"scenario": "s4", "model": "short"}).task.plant.model == "short"


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.sampled_from(IDS), st.floats(-1, 1), st.floats(-10, 10))
def test_a_correction_can_express_every_command(env_id, share, shown):
    task = build(env_id, {}).task
    readings = {channel.name: shown * channel.scale for channel in task.channels}
    command = tuple(c.from_action(share) for c in task.commands)
    action = task.action_for(command, readings)
    assert np.abs(action).max() <= 1 + 1e-6
    np.testing.assert_allclose(task.command_for(action, readings), command, atol=1e-3)


@pytest.mark.parametrize(("action", "rho"), [(-1.0, 0), (0.0, 0), (0.01, 1), (1.0, 1)])
def test_the_switch_is_open_or_closed(action, rho):
    task = build(CONVERTER, {"action": "direct"}).task
    assert task.limit(task.command_for((0.0, action), {}), {})[1] == rho


@pytest.mark.long
@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("options", [{}, {"scenario": "s4", "episode_seconds": 0.8}])
def test_a_baseline_does_as_well_through_the_observation(env_id, options):
    env = gym.make(env_id, **options)
    policy, state, rewards = baselines.make("integral-sliding", env), None, []
    observation, _ = env.reset(seed=0, options={"evaluation_episode": 0})
    truncated = False
    while not truncated:
        action, state = policy.predict(observation, state)
        observation, reward, terminated, truncated, _ = env.step(action)
        assert not terminated
        rewards.append(reward)
    scored = rewards[len(rewards) * 3 // 4 :] if options else rewards
    direct = windgym.compare(
        env_id, ["integral-sliding"], against="integral-sliding", episodes=1, **options
    )
    expected = direct.policies["integral-sliding"].values["reward"][0]
    assert np.mean(scored) == pytest.approx(expected, abs=0.03)


@pytest.mark.long
@pytest.mark.parametrize("env_id", IDS)
def test_a_motor_four_times_as_large_is_controlled_alike(env_id):
    motor = windgym.make_plant("motor")
    larger = {k: getattr(motor, k) / 4 for k in ("Ra", "Rb", "Rr", "La", "Lb", "Lr", "Lm")}
    larger |= {k: getattr(motor, k) * 4 for k in ("J", "C", "Imax", "Tn")}
    small, large = (
        windgym.compare(
            env_id, ["integral-sliding"], against="integral-sliding", params=params
        ).policies["integral-sliding"]
        for params in ({}, larger)
    )
    assert not large.values["trip_rate"].any()
    assert large.values["reward"].mean() == pytest.approx(small.values["reward"].mean(), abs=0.05)


@pytest.mark.long
@pytest.mark.parametrize("env_id", IDS)
def test_every_bare_name_beats_the_zero_action_without_a_trip(env_id):
    names = [name for name in baselines.names(env_id) if ":" not in name]
    result = windgym.compare(env_id, ["zero", *names], against="zero")
    for name in names:
        assert not result.policies[name].values["trip_rate"].any(), name
        assert result.verdict(name).differences["reward"].low > 0, name
