import gymnasium as gym
import numpy as np
import pytest

import windgym
from windgym.simulation.build import build

ENV, MPPT = "WindDFIG-v0", "WindDFIG-MPPT-v0"
STILL = np.zeros(2, np.float32)


def infos(env, steps, action=STILL):
    return [env.reset(seed=0)[1], *(env.step(action)[4] for _ in range(steps))]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenari": "dip"}, "Did you mean 'scenario'"),
        ({"scenario": "drfit"}, "Did you mean 'drift'"),
        ({"model": "ful"}, "Did you mean 'full'"),
        ({"action": "absolute"}, "increment, direct"),
        ({"params": {"rr": 0.2}}, "Did you mean 'Rr'"),
        ({"params": {"J": 0}}, "J .* greater than 0"),
        ({"params": {"Rr": float("nan")}}, "finite number"),
        ({"params": [0.2]}, "map parameter names"),
        ({"params": {"Llr": 1e-12, "Lls": 1e-12}}, "integrator steps"),
        ({"plant_error": {"Rr": -1}}, "greater than 0"),
        ({"control_period": 0}, "control_period"),
        ({"control_period": 5}, "shorter than the control_period"),
        ({"control_period": 1e-7, "episode_seconds": 600}, "Shorten episode_seconds"),
        ({"wind": -3}, "wind speed"),
        ({"wind": 8, "wind_column": "u"}, "not a file"),
        ({"noise": -1}, "noise"),
        ({"delay": 0.5}, "whole number"),
        ({"anemometer": True}, "no anemometer"),
        ({"reward_weights": {"torqe": 1}}, "Did you mean 'torque'"),
        ({"reward": 3}, "function"),
        ({"render_mode": "ansi"}, "rgb_array"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        windgym.make_jax(ENV, **options)


def test_unknown_names_get_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'WindDFIG-v0'"):
        windgym.compare("WindDFIG-v1")
    with pytest.raises(ValueError, match="Did you mean 'super-twisting'"):
        windgym.baselines.make("supertwisting", ENV)
    with pytest.raises(ValueError, match="Did you mean 'dfig'"):
        windgym.make_plant("DFIG")
    with pytest.raises(FileNotFoundError):
        gym.make(ENV, wind="no-such-file.csv")


def test_plant_error_is_hidden_while_params_are_known():
    nominal, hidden, known = (
        gym.make(ENV, wind=7.5, **options).reset(seed=0)[1]
        for options in ({}, {"plant_error": {"rho": 1.2}}, {"params": {"rho": 1.47}})
    )
    assert hidden["Tt"] == pytest.approx(1.2 * nominal["Tt"])
    assert known["Tt"] == pytest.approx(hidden["Tt"])
    assert (hidden["T_ref"], known["T_ref"]) == pytest.approx(
        (nominal["T_ref"], 1.2 * nominal["T_ref"])
    )


def test_limits_and_baselines_follow_another_machine():
    params = {"pp": 3, "kgb": 25 * 2 / 3}
    assert build(ENV, {"params": params}).task.limits[1][2:] == pytest.approx((200 / 3, 560 / 3))
    rows = windgym.compare(ENV, ["pi"], episodes=1, params=params).to_dict()["policies"]
    assert rows["pi"]["reward"]["mean"] > 0.97


def test_a_long_period_or_a_stiff_plant_gets_substeps():
    assert build(ENV, {"plant_error": {"Rr": 30}}).substeps > 1
    coarse = infos(gym.make(ENV, wind=8, action="direct", control_period=0.02), 1, [0.05, 0])
    fine = infos(gym.make(ENV, wind=8, action="direct"), 20, [0.05, 0])
    assert coarse[-1]["iqr"] == pytest.approx(fine[-1]["iqr"], rel=0.01)


def test_a_delay_shifts_the_command_and_noise_touches_only_the_observation():
    kick = np.array([0.0, 0.1], np.float32)
    prompt = infos(gym.make(ENV, action="direct"), 1, kick)
    late = infos(gym.make(ENV, action="direct", delay=2, noise=1), 3, kick)
    assert [i["vqr"] for i in late] == pytest.approx([prompt[0]["vqr"]] * 3 + [25])
    assert late[0] == pytest.approx(prompt[0], abs=1e-2)


def test_noise_has_its_stated_size_and_the_anemometer_lags():
    step = windgym.wind.Steps([0.0, 1.0], [6.0, 9.0])
    envs = gym.make_vec(MPPT, 256, wind=step, noise=2)
    envs.reset(seed=0)
    for _ in range(20):
        observations, *_, info = envs.step(np.zeros((256, 2)))
    reading = 7.5 + 2 * observations[:, -1]
    assert info["wind"] == pytest.approx(9)
    assert reading.mean() == pytest.approx(9 - 3 / np.e, abs=0.08)  # one time constant on
    assert reading.std() == pytest.approx(2 * 0.2, rel=0.15)


def test_without_an_anemometer_the_laws_that_need_it_say_so():
    assert windgym.make_jax(MPPT, anemometer=False).observation_space.shape == (6,)
    with pytest.raises(ValueError, match="anemometer=True"):
        windgym.compare(MPPT, ["tip-speed-ratio"], anemometer=False)


def test_a_reward_or_its_weights_can_be_replaced():
    def first_reward(**options):
        env = gym.make(ENV, **options)
        env.reset(seed=0)
        return env.step(np.ones(2))[1::3]

    assert (
        first_reward(reward_weights=dict.fromkeys(["torque", "reactive", "control", "ripple"], 0))[
            0
        ]
        == 1
    )
    reward, info = first_reward(reward=lambda step: -abs(step.after["s1"]))
    assert reward == pytest.approx(-abs(info["s1"]), abs=2e-5)  # Te rounds at 8e-6


@pytest.fixture
def ramp_record(tmp_path):
    t = np.arange(0, 1000, 0.5)
    path = tmp_path / "wind.csv"
    np.savetxt(path, np.c_[t, 2 + t / 500], delimiter=",", header="time,speed", comments="")
    return path


def test_a_record_out_of_range_warns_and_names_the_way_out(ramp_record):
    with pytest.warns(UserWarning, match=r"5 to 10 m/s.*--wind-mean"):
        build(ENV, {"wind": ramp_record})


def test_training_and_evaluation_draw_from_across_separate_parts_of_a_record(ramp_record):
    def first_winds(part):
        envs = gym.make_vec(ENV, 64, wind=ramp_record, wind_mean=7, wind_part=part)
        return envs.reset(seed=0)[1]["wind"]

    training, evaluation = first_winds("training"), first_winds("evaluation")
    assert 6 <= training.min() < 6.2 < 7.2 < training.max() < 7.4
    assert 7.39 < evaluation.min() < 7.5 < 7.9 < evaluation.max() <= 8


def test_every_public_wind_file_drives_an_episode(shared_data):
    files = sorted((shared_data / "wind").iterdir())
    assert files
    for path in files:
        twin = "Spd80mN" if "mast" in path.name else None
        envs = gym.make_vec(ENV, 64, wind=path, wind_column=twin, wind_mean=7.5, episode_seconds=1)
        winds = [envs.reset(seed=0)[1]["wind"]]
        winds += [envs.step(np.zeros((64, 2)))[4]["wind"] for _ in range(100)]
        assert np.mean(winds) == pytest.approx(7.5, abs=1.2), path.name
        assert np.std(winds) > 0.05, path.name
