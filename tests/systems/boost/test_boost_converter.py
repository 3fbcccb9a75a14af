import jax.numpy as jnp
import numpy as np
import pytest
from boost_helpers import CONVERTER, Bench

import windgym
from windgym.control.feedback import PI
from windgym.control.law import Law
from windgym.control.loops import LoopLaw
from windgym.simulation.build import build


class Held(Law):
    U: float

    def act(self, task, state, readings):
        return state, (self.U,)


BENCH = Bench(CONVERTER, "pi", "super-twisting", "smc", "relay", Held(1.0))
NOISY = {"scenario": "steps", "noise": 1.0, "delay": 1, "episodes": 8}

# rms_current, tv_control and reward: undisturbed, then with noise and a delay of one period.
STEPS = {
    "relay:thesis": ((4.50, 18060, 0.572), (7.25, 6970, 0.43)),
    "relay:integral": ((4.45, 16870, 0.581), (7.35, 6210, 0.44)),
    "relay:predictive": ((4.40, 18000, 0.575), (7.15, 7080, 0.44)),
    "pi": ((0.806, 31.0, 0.984), (0.96, 71, 0.98)),
    "super-twisting": ((1.02, 223, 0.984), (1.18, 212, 0.97)),
    "smc": ((1.41, 1911, 0.939), (1.70, 650, 0.91)),
}
# rms_current, true_rms_current, switching_frequency, tv_control, tv_torque; bias, Cp and eta.
SMOOTH_WIND = {
    "relay:thesis": ((4.44, 3.14, 9354, 18710, 202), (-0.595, 0.9957, 0.9671)),
    "relay:integral": ((4.53, 3.27, 8851, 17700, 409), (0.002, 0.9976, 0.9683)),
    "relay:predictive": ((4.39, 3.07, 9235, 18470, 206), (-0.135, 0.9964, 0.9671)),
    "pi": ((6e-7, 1.10, 20000, 0.0127, 8.67), (-0.001, 0.9976, 0.9683)),
    "super-twisting": ((0.046, 1.10, 20000, 236, 8.67), (-0.007, 0.9976, 0.9683)),
    "smc": ((0.444, 1.14, 20000, 2000, 75.1), (0.007, 0.9976, 0.9683)),
}


def tolerance(name):
    return 0.25 if name.startswith("relay") else 0.05


@pytest.mark.parametrize("name", STEPS)
def test_steps_of_the_reference(name):
    for options, expected in zip(({"scenario": "steps"}, NOISY), STEPS[name], strict=True):
        scores = BENCH.means(name, **options)
        measured = [scores[metric] for metric in ("rms_current", "tv_control", "reward")]
        assert measured == pytest.approx(expected, rel=tolerance(name))


@pytest.mark.long
@pytest.mark.parametrize("name", SMOOTH_WIND)
def test_current_loops_in_smooth_wind(name):
    scores, (sizes, (bias, *energy)) = BENCH.means(name, scenario="w1"), SMOOTH_WIND[name]
    names = ("rms_current", "true_rms_current", "switching_frequency", "tv_control", "tv_torque")
    assert [scores[metric] for metric in names] == pytest.approx(sizes, rel=tolerance(name))
    assert scores["current_bias"] == pytest.approx(bias, abs=0.01, rel=tolerance(name))
    # This wind repeats after the 60 s that are scored, so the rotor ends as it began.
    assert [scores["cp_ratio"], scores["capture"]] == pytest.approx(energy, abs=0.002)


@pytest.mark.parametrize(("options", "limit"), [({"scenario": "steps"}, 0.13), (NOISY, 0.065)])
def test_a_delay_halves_the_stable_proportional_gain(options, limit):
    below, above = (BENCH.means(LoopLaw(PI(k * limit, 10.0)), **options) for k in (0.8, 1.15))
    assert above["tv_control"] > 4 * below["tv_control"]
    assert above["rms_current"] > 2 * below["rms_current"]


def test_a_relay_does_not_win_once_the_ripple_of_a_duty_counts():
    averaged = BENCH.means("pi", scenario="steps")
    pi, relay = (BENCH.means(name, scenario="steps", model="switched") for name in ("pi", "relay"))
    # A triangle of vd U Ts/L from peak to peak, at 205 V and U = 0.555.
    triangle = 205 * 0.555 * 50e-6 / 1.5e-3 / 12**0.5
    assert triangle < pi["true_rms_current"] < np.hypot(triangle, pi["rms_current"]) * 1.05
    assert averaged["true_rms_current"] == pytest.approx(pi["true_rms_current"], rel=0.01)
    assert relay["true_rms_current"] > 2 * pi["true_rms_current"]
    assert relay["reward"] < pi["reward"]
    assert relay["switching_frequency"] <= 1e4 < pi["switching_frequency"]


@pytest.mark.parametrize("U", [0.95, 1.0])
def test_ending_the_episode_early_does_not_pay(U):
    cheat, idle = (BENCH.means(Held(duty), scenario="steps") for duty in (U, 0.0))
    assert (cheat["trip_rate"], idle["trip_rate"]) == (1, 0)
    assert 0 <= cheat["reward"] < idle["reward"] < BENCH.means("pi", scenario="steps")["reward"]


def test_the_loops_follow_the_converter():
    """With a tenth of the inductance, the thesis machine's gain would be unstable."""
    scores = BENCH.means("pi", scenario="steps", params={"L": 1.5e-4})
    assert scores["rms_current"] == pytest.approx(STEPS["pi"][0][0], rel=0.05)


@pytest.mark.parametrize(
    ("mode", "action", "U"),
    [
        ("correction", 0.0, 0.5),
        ("correction", -0.4, 0.3),
        ("direct", 0.96, 0.95),
        ("direct", 1.0, 1.0),
        ("switch", 0.1, 1.0),
        ("switch", 0.0, 0.0),
    ],
)
def test_actions(mode, action, U):
    task, readings = build(CONVERTER, {"action": mode}).task, {"vd": 230.8, "vo": 460.0}
    (command,) = task.limit(task.command_for((jnp.asarray(action),), readings), readings)
    assert command == pytest.approx(U, abs=1e-6)


@pytest.mark.parametrize("model", ["reduced", "coarse"])
def test_the_models_with_long_steps_are_refused(model):
    with pytest.raises(ValueError, match="no switch to drive"):
        windgym.compare(CONVERTER, ["pi"], model=model)
