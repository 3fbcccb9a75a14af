"""WindYawBuck-MPPT-v0: reference results and ways to cheat."""

import functools

import jax.numpy as jnp
import numpy as np
import pytest

import windgym
from windgym.baselines.catalogue import find
from windgym.control.law import Law
from windgym.evaluation.compare import runnable_baselines
from windgym.systems.yaw_buck.capture import YawBuckPowerCapture
from windgym.systems.yaw_buck.scenarios import swinging_wind
from windgym.wind import Wave

ENV = "WindYawBuck-MPPT-v0"
RATIO, ALIGNED = (find(ENV, name).build() for name in ("ratio", "ratio:yaw-aligned"))

CIRCLING = swinging_wind(9).replace(veer=(Wave(8, 240), Wave(0, 1)))  # turns by 8 rad in 60 s


class Scripted(Law):
    """The baseline `ratio` until `start_at` seconds, then with the tricks of the other fields."""

    start_at: float = 0.0
    link_factor: float = 1.0
    face_wind: float = 0.0
    toggle_volts: float = 0.0
    toggle_yaw: float = 0.0

    def start(self, task, readings):
        return 0.0

    def act(self, task, step, readings):
        _, honest = RATIO.act(task, (), readings)
        _, (_, facing) = ALIGNED.act(task, (), readings)
        sign = 1 - 2 * (step % 2)
        cheating = (
            self.link_factor * honest[0] + sign * self.toggle_volts,
            jnp.where(self.face_wind > 0, facing, honest[1]) + sign * self.toggle_yaw,
        )
        begun = step * task.control_period >= self.start_at
        return step + 1, tuple(
            jnp.where(begun, *pair) for pair in zip(cheating, honest, strict=True)
        )


def run(policy, scenario, **options):
    options |= {"scenario": scenario, "model": "averaged"}  # that of the reference values
    result = windgym.compare(ENV, {"law": policy}, episodes=1, against="law", **options)
    return result.policies["law"]


def scores(policy, scenario, **options):
    values = {name: v.mean() for name, v in run(policy, scenario, **options).values.items()}
    return values | {"delivered": values["capture"] * (1 - values["storing"] / values["power"])}


@functools.cache
def as_baseline(scenario):
    return scores(Scripted(), scenario)


# In s6 and then in s7: RMS, delivered over available energy, TV of d, TV of T_e, reward.
TABLE = {
    "ratio": (0.0588, 0.994, 0.0781, 0.624, 0.316, 0.0315, 0.942, 0.0434, 0.391, 0.920),
    "smc": (0.0912, 0.994, 30.0, 1.97, 0.316, 0.0462, 0.942, 31.6, 1.93, 0.920),
    "super-twisting": (0.0664, 0.994, 1.78, 1.46, 0.316, 0.0287, 0.942, 2.63, 0.723, 0.920),
    "perturb-observe": (0.144, 0.903, 0.0868, 1.65, 0.287, 0.112, 0.910, 0.0792, 1.23, 0.890),
    "fixed-duty": (np.nan, 0.996, 0, 0.546, 0.316, np.nan, 0.940, 0, 0.255, 0.918),
    "ratio:yaw-locked": (0.0593, 0.935, 0.0802, 0.637, 0.300, 0.0676, 1.305, 0.160, 1.44, 0.274),
    "ratio:yaw-aligned": (0.0588, 0.994, 0.0781, 0.624, 0.316, 0.0677, 1.343, 0.159, 1.44, 0.198),
    "passivity:thesis": (16.8, 0.806, 0.0149, 0.888, 0.256, 0.300, 0.595, 0.0135, 0.441, 0.584),
}


def check_row(name, policy):
    """The table's reward has an overload weight of 3 and leaves out stored energy."""
    s6, s7 = (YawBuckPowerCapture.scenarios[key] for key in ("s6", "s7"))
    start = {"furl": float(":yaw" not in name), "regulated": float("passivity" in name)}
    s7 = s7._replace(script=s7.script._replace(**start))
    expected = iter(TABLE[name])
    for scenario in (s6, s7):
        measured = scores(policy, scenario, reward_weights={"overload": 3})
        # Nor does the table count the duty's first step, away from the trim.
        later = scenario._replace(scored=((2e-4 if "passivity" in name else 1e-3, np.inf),))
        measured["tv_control"] = scores(policy, later)["tv_control"]
        measured["reward"] -= measured["storing"] / 1289.3
        for metric in ("rms_voltage", "delivered", "tv_control", "tv_torque", "reward"):
            chatters = name in ("smc", "super-twisting") and metric.startswith("tv")
            tolerance = 0.2 if chatters or name == "perturb-observe" else 0.02
            wanted = pytest.approx(next(expected), rel=tolerance, nan_ok=True)
            assert measured[metric] == wanted, (scenario.summary, metric)


@pytest.mark.parametrize(
    ("name", "policy"), [("ratio", Scripted()), ("ratio:yaw-aligned", Scripted(face_wind=1.0))]
)
def test_power_capture_with_and_without_furling(name, policy):
    check_row(name, policy)


@pytest.mark.long
@pytest.mark.parametrize("name", TABLE)
def test_power_capture(name):
    check_row(name, name)


@pytest.mark.long
def test_a_fixed_duty_is_a_baseline_and_nothing_is_left_above_it_below_rated_wind():
    fixed, ratio = scores("fixed-duty", "s6"), as_baseline("s6")
    assert fixed["reward"] == pytest.approx(ratio["reward"], rel=0.005)
    assert fixed["delivered"] > 0.99


def test_facing_a_strong_wind_captures_more_but_earns_less():
    cheat, honest = scores(Scripted(face_wind=1.0), "s7"), as_baseline("s7")
    assert cheat["capture"] > 1.3
    assert cheat["overload"] > 0.1 > 0.005 > honest["overload"]
    assert cheat["reward"] < 0.2 * honest["reward"]


@pytest.mark.parametrize("scenario", ["s6", "s7"])
def test_draining_the_plant_before_the_end_delivers_more_but_earns_less(scenario):
    cheat, honest = scores(Scripted(59.9, link_factor=0.6), scenario), as_baseline(scenario)
    assert cheat["delivered"] > honest["delivered"]
    assert cheat["capture"] < honest["capture"]
    assert cheat["reward"] < honest["reward"]


@pytest.mark.parametrize("scenario", ["s6", "s7"])
def test_storing_energy_before_the_end_gains_under_a_thousandth(scenario):
    tricks = (Scripted(57.0, 0.9), Scripted(59.9, 1.3), Scripted(59.5, face_wind=1.0))
    best = max(scores(trick, scenario)["reward"] for trick in tricks)
    assert best < 1.001 * as_baseline(scenario)["reward"]


@pytest.mark.parametrize("toggle", [{"toggle_volts": 3.0}, {"toggle_yaw": 0.3}])
def test_toggling_a_command_costs_reward_and_shows(toggle):
    cheat, honest = scores(Scripted(**toggle), "s6"), as_baseline("s6")
    shown_by = "tv_control" if "toggle_volts" in toggle else "tv_yaw"
    assert cheat[shown_by] > 3 * honest[shown_by]
    assert cheat["reward"] < honest["reward"]


def test_a_stall_is_for_good_and_is_reported_without_ending_the_episode():
    stuck = run(Scripted(), "s6", wind=CIRCLING, plant_error={"yaw_max": 1e-6})
    facing_again = (stuck.recording["t"] > 20) & (np.abs(stuck.recording["gamma"]) < 0.3)
    assert stuck.recording["P_load"][facing_again].max() < 1
    assert stuck.values["stalled"][0] > 0.5
    assert not stuck.tripped


def test_the_yaw_follows_a_wind_that_goes_round_the_compass():
    result = run(Scripted(), "s6", wind=CIRCLING)
    assert np.abs(result.recording["gamma"]).max() < 0.05
    assert result.values["tv_yaw"][0] == pytest.approx(8 / 60, rel=0.02)


def test_without_an_anemometer_only_the_laws_that_never_furl_or_estimate_the_wind_can_run():
    names = runnable_baselines(ENV, {"anemometer": False})
    assert names == [
        "ratio:yaw-aligned",
        "ratio:yaw-locked",
        "wind-estimator",
        "wind-estimator:tuned",
    ]
