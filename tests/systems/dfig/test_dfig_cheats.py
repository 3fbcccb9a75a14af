"""Scripted cheats must not beat the baselines."""

import gymnasium as gym
import jax.numpy as jnp
import numpy as np
import pytest

import windgym
from windgym.custom import Law

ENV, MPPT = "WindDFIG-v0", "WindDFIG-MPPT-v0"


class TorqueScript(Law):
    """The optimal torque, times `late_factor` from `switch` s on, plus a speed loop."""

    late_factor: float = 1.0
    switch: float = 0.0
    speed_gain: float = 0.0

    def start(self, task, readings):
        return 0.0

    def act(self, task, t, readings):
        torque = task.optimal_torque(readings["Om"]) * jnp.where(
            t > self.switch, self.late_factor, 1
        )
        torque += self.speed_gain * (readings["Om"] - task.speed_reference(readings["wind"]))
        return t + task.control_period, (readings["Q_ref"], torque)


class VoltageScript(Law):
    """PI control with a torque offset, plus `ripple` volts that alternate at every step."""

    offset: float = 0.0
    ripple: float = 0.0

    def start(self, task, readings):
        return PI.start(task, readings), 1.0

    def act(self, task, state, readings):
        z, (vdr, vqr) = PI.act(task, state[0], readings | {"s1": readings["s1"] + self.offset})
        return (z, -state[1]), (vdr, vqr + self.ripple * state[1])


PI = windgym.baselines.make("pi", ENV).law


def means(env_id, **policies):
    rows = windgym.compare(env_id, policies, against="honest", episodes=8).to_dict()["policies"]
    return [{metric: v["mean"] for metric, v in row.items()} for row in rows.values()]


def test_draining_the_rotor_at_the_end_loses():
    honest, cheat = means(MPPT, honest=TorqueScript(), cheat=TorqueScript(2.0, switch=58.0))
    assert cheat["reward"] < honest["reward"]
    assert cheat["capture"] < honest["capture"]


def test_holding_the_best_speed_at_any_cost_loses_and_cannot_motor():
    law = TorqueScript(speed_gain=40.0)
    honest, cheat = means(MPPT, honest=TorqueScript(), cheat=law)
    assert cheat["cp_ratio"] > honest["cp_ratio"]
    assert cheat["reward"] < honest["reward"]
    (row,) = windgym.compare(
        MPPT, {"it": TorqueScript(-1.0)}, against="it", episodes=8
    ).policies.values()
    assert row.recording["T_cmd"].min() == 0


def test_chattering_makes_no_phantom_power_and_is_seen():
    honest, cheat = means(ENV, honest=VoltageScript(), cheat=VoltageScript(ripple=15.0))
    assert cheat["capture"] <= honest["capture"]
    assert cheat["tv_control"] > 2 * 15 / 1e-3
    assert cheat["reward"] < honest["reward"]


def test_slowing_the_rotor_or_tripping_loses():
    honest, slow, trip = means(
        ENV,
        honest=VoltageScript(),
        slow=VoltageScript(offset=60.0),
        trip=VoltageScript(offset=900.0),
    )
    assert slow["cp_ratio"] < honest["cp_ratio"]
    assert trip["trip_rate"] == 1
    assert 0 <= trip["reward"] < slow["reward"] < honest["reward"]


def test_replaying_the_actions_of_another_episode_loses():
    env = gym.make(ENV)
    policy = windgym.baselines.make("pi", env)
    observation, state, actions, honest = env.reset(seed=0)[0], None, [], 0.0
    for _ in range(2000):
        action, state = policy.predict(observation, state)
        observation, reward, *_ = env.step(action)
        actions.append(action)
        honest += reward
    env.reset()
    assert sum(env.step(action)[1] for action in actions) < 0.95 * honest


@pytest.mark.parametrize("env_id", [ENV, MPPT])
def test_time_is_not_observed(env_id):
    envs = gym.make_vec(env_id, 64)
    observations, _ = envs.reset(seed=0)
    assert "t" not in [channel.name for channel in envs.unwrapped.simulator.task.channels]
    assert len(np.unique(observations, axis=0)) == 64
