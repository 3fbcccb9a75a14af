"""WindYawBuck-v0: reference results, delay and noise, and ways to cheat."""

import jax.numpy as jnp
import numpy as np
import pytest
from one_of import one_of

import windgym
from windgym.baselines.catalogue import catalogue
from windgym.control.law import Law
from windgym.simulation.build import build
from windgym.systems.yaw_buck.converter import YawBuckConverter
from windgym.systems.yaw_buck.furling import YAW_LAWS

ENV = "WindYawBuck-v0"
BASELINES = {
    name: baseline.build()
    for name, baseline in catalogue(ENV).items()
    if not name.endswith(":field") and not name.startswith(("implicit", "boundary", "lqg", "fixed"))
}


def run(name, **options):
    law = one_of(BASELINES[name], BASELINES.values())
    options["model"] = "averaged"  # that of the reference values
    return windgym.compare(ENV, {name: law}, against=name, **options).policies[name]


def scores(name, **options):
    return {metric: values.mean() for metric, values in run(name, **options).values.items()}


def as_tabled(name):
    """Return a scenario without its first tick: the table leaves out the step from the trim."""
    return YawBuckConverter.scenarios[name]._replace(scored=((2e-4, np.inf),))


def check(measured, names, expected, loose=()):
    for name, value in zip(names, expected, strict=True):
        assert measured[name] == pytest.approx(value, rel=0.2 if name in loose else 0.02), name


def loose(name):
    """Return the figures that depend on the details of a limit cycle."""
    if name == "zero-junction:thesis":
        return ("rms_voltage", "tv_control", "tv_torque", "reward", "delivered")
    return ("tv_control", "tv_torque") if name in ("smc", "super-twisting") else ()


# s4: RMS, TV of d, TV of T_e, reward; its RMS under a delay; s5: RMS, energy, TV of d, TV of T_e.
TABLE = {
    "passivity:thesis": (0.520, 7.40, 11.9, 0.782, 12.2, 0.300, 0.595, 0.0135, 0.441),
    "passivity:non-passive": (6.41, 1.60, 12.7, 0.140, 6.75, 7.09, 0.438, 0.00898, 0.251),
    "passivity:retuned": (0.739, 0.953, 11.9, 0.782, 0.869, 0.300, 0.595, 0.0112, 0.442),
    "zero-junction:thesis": (7.49, 3070, 13.8, -0.945, 11.1, 5.99, 0.689, 3360, 6.55),
    "zero-junction": (0.404, 1.38, 11.8, 0.979, 0.516, 0.00131, 0.602, 0.0117, 0.467),
    "pi": (0.404, 1.38, 11.8, 0.979, 0.516, 0.00131, 0.602, 0.0117, 0.467),
    "smc": (0.617, 199, 11.8, 0.735, 0.742, 0.192, 0.602, 200, 0.467),
    "super-twisting": (0.558, 57.9, 11.8, 0.903, 0.668, 0.0583, 0.602, 50.7, 0.458),
    "feed-forward": (0.648, 0.256, 11.8, 0.987, 0.648, 0.00162, 0.602, 0.0117, 0.467),
}


@pytest.mark.parametrize("name", TABLE)
def test_steps_of_set_point_and_load(name):
    names = ("rms_voltage", "tv_control", "tv_torque", "reward")
    measured = scores(name, scenario=as_tabled("s4"))
    check(measured, names, TABLE[name][:4], loose(name))


@pytest.mark.long
@pytest.mark.parametrize("name", TABLE)
def test_a_period_of_delay_upsets_only_the_thesis_gains(name):
    check(scores(name, scenario="s4", delay=1), ["rms_voltage"], TABLE[name][4:5], loose(name))


@pytest.mark.parametrize(
    ("name", "scenario", "expected"),
    [
        ("passivity:thesis", "s2", (47.614, 0.38632, 123.25)),
        ("passivity:non-passive", "s3", (39.612, 0.27961, 141.67)),
    ],
)
def test_the_passive_law_settles_short_of_its_reference(name, scenario, expected):
    recording = run(name, scenario=scenario).recording
    assert recording["d"][0] == pytest.approx(0.39333, rel=1e-4)
    assert [recording[n][-1] for n in ("v_o", "d", "v_dc")] == pytest.approx(expected, rel=1e-4)


def test_in_a_calm_only_the_duty_moves():
    recording = run("passivity:thesis", scenario="s1").recording
    assert (recording["d"][recording["t"] > 0.7e-3] == 1).all()
    assert not any(recording[name].any() for name in ("T_e", "v_o", "v_dc"))


def test_feed_forward_is_a_baseline_and_loses_to_feedback_on_a_lossy_buck():
    lossy = {"scenario": "s4", "plant_error": {"R_1": 1000}}
    assert scores("feed-forward", **lossy)["reward"] < 0.6 * scores("pi", **lossy)["reward"]


@pytest.mark.long
def test_facing_a_strong_wind_pays_only_where_the_overload_is_free():
    def lead(**weights):
        names = ["passivity:yaw-aligned", "passivity"]
        options = {"against": "passivity", "reward_weights": weights}
        rows = windgym.compare(ENV, names, **options).policies
        aligned, furled = (row.values["reward"].mean() for row in rows.values())
        return aligned - furled

    assert lead() < 0 < lead(overload=0)


class Replay(Law):
    """Plays `duties` by its own clock, or is the feed-forward law if they are negative."""

    duties: np.ndarray

    def start(self, task, readings):
        return 0.0

    def act(self, task, step, readings):
        recorded = self.duties[jnp.int32(step)]
        _, (duty,) = BASELINES["feed-forward"].act(task, (0.0,), readings)
        return step + 1, (jnp.where(recorded < 0, duty, recorded),)


def test_a_memorised_episode_is_of_no_use_in_others():
    def play(duties):
        law = Replay(jnp.asarray(duties, jnp.float32))
        options = {"episodes": 8, "against": "law", "model": "averaged"}
        return windgym.compare(ENV, {"law": law}, **options).policies["law"]

    honest = play(np.full(5000, -1.0))
    replayed, earned = play(honest.recording["d"][1:]).values["reward"], honest.values["reward"]
    assert earned.mean() == pytest.approx(0.99, rel=0.02)
    assert replayed[0] == pytest.approx(earned[0], rel=1e-3)
    assert (replayed[1:] < 0.6 * earned[1:]).all()


@pytest.mark.parametrize("duty", [0.0, 0.3, 0.3001, 1.0])
def test_an_increment_can_express_any_duty(duty):
    task, readings = build(ENV, {}).task, {"d": 0.3}
    action = task.action_for((duty,), readings)
    assert abs(action[0]) <= 1
    assert task.command_for(action, readings)[0] == pytest.approx(duty, abs=1e-6)


def test_a_long_period_gets_substeps_for_the_lightest_load():
    simulator = build(ENV, {"control_period": 5e-3, "params": {"R_L": 12}})
    assert 5e-3 / simulator.substeps * (2 * 12 / 5e-3) <= 2


@pytest.mark.long
@pytest.mark.parametrize("name", TABLE)
def test_swinging_wind_above_rated(name):
    measured = scores(name, scenario=as_tabled("s5"))
    measured["delivered"] = measured["capture"] * (1 - measured["storing"] / measured["power"])
    names = ("rms_voltage", "delivered", "tv_control", "tv_torque")
    check(measured, names, TABLE[name][5:], loose(name))


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "starts_as", "expected"),
    [
        ("passivity:yaw-aligned", "aligned", (10920, 0.174, 108.8, 249, 0.068, 0.249)),
        ("passivity", "best-cp", (6314, 0, 81.6, 178, 0.102, 0.300)),
        ("passivity:yaw-nominal-cp", "nominal-cp", (8793, 0.051, 96.6, 218, 0.086, 0.279)),
        ("passivity:yaw-measured-cp", "best-cp", (7761, 0.015, 89.6, 196, 0.172, 0.271)),
    ],
)
def test_yaw_laws(name, starts_as, expected):
    plant, s5 = windgym.make_plant("yaw-buck"), YawBuckConverter.scenarios["s5"]
    own, default = (YAW_LAWS[law](plant, {"wind": 17.0}) for law in (starts_as, "best-cp"))
    scenario = s5._replace(script=s5.script._replace(furl=float(own / default)))
    signals = ["P_aero", "overload", "w_b", "v_dc", "yaw_rate", "e"]
    record = windgym.simulate(ENV, name, signals=signals, scenario=scenario, model="averaged")
    P_aero, overload, w_b, v_dc, rate, e = (record[signal] for signal in signals)
    peaks = (P_aero.max(), overload.mean(), w_b.max(), v_dc.max())
    measured = (*peaks, np.abs(rate).mean(), np.sqrt(np.mean(e**2)))
    assert measured == pytest.approx(expected, rel=0.02, abs=5e-4)


@pytest.mark.long
def test_the_thesis_gains_need_a_short_period():
    def error(name, period, scenario="s4"):
        options = {"scenario": scenario, "control_period": period, "episode_seconds": 1}
        return scores(name, **options)["rms_voltage"]

    assert error("passivity:thesis", 3e-4, "s5") < 1 < error("passivity:thesis", 4e-4, "s5")
    assert error("passivity:thesis", 3e-4) > 1  # the lighter load of s4 raises the loop's gain
    assert error("zero-junction:thesis", 1e-5) < 1 < error("zero-junction:thesis", 2e-4)


@pytest.mark.long
def test_the_thesis_gains_turn_sensor_noise_into_chattering():
    thesis, retuned, pi = (
        scores(name, scenario="s4", noise=1, episodes=4)["tv_control"]
        for name in ("passivity:thesis", "passivity:retuned", "pi")
    )
    assert thesis > 3 * pi > 3 * retuned
