"""The reference tables; docs/test-data.md says where they come from."""

import gymnasium as gym
import jax
import numpy as np
import pytest

import windgym
from windgym.evaluation.theses.dfig import worst_errors
from windgym.systems.dfig.scenarios import NAMED_SCENARIOS

ENV, MPPT = "WindDFIG-v0", "WindDFIG-MPPT-v0"
ST, VG = "super-twisting", "variable-gain"
SMOOTH, SMC = f"{ST}:smooth", "smc:fast"
FIGURES = ("rms_torque", "rms_reactive", "tv_control", "tv_torque")
TABLE = [
    ("reduced", "nominal", f"{ST}:thesis", 1e-4, 0.9952, (0.170, 5.93, 43560, 3393)),
    ("reduced", "nominal", f"{VG}:thesis", 1e-4, 0.9952, (0.0108, 0.0402, 163, 48.7)),
    ("reduced", "nominal", SMC, 1e-4, 0.9951, (2.17, 50.9, 445000, 36670)),
    ("reduced", "nominal", f"{ST}:thesis", 1e-3, 0.9952, (14.9, 552, 38480, 29760)),
    ("reduced", "nominal", f"{VG}:thesis", 1e-3, 0.9952, (0.186, 1.49, 275, 268)),
    ("reduced", "nominal", SMC, 1e-3, 0.9917, (19.1, 489, 41960, 34390)),
    ("reduced", "nominal", SMOOTH, 1e-3, 0.9952, (0.00726, 1.34, 23.1, 9.45)),
    ("reduced", "nominal", ST, 1e-3, 0.9952, (0.128, 9.27, 358, 243)),
    ("reduced", "nominal", VG, 1e-3, 0.9952, (0.0662, 0.980, 21.6, 51.2)),
    ("reduced", "nominal", "pi", 1e-3, 0.9952, (0.00494, 10.7, 4.85, 2.00)),
    ("reduced", "drift", f"{ST}:thesis", 1e-4, 0.8887, (0.153, 5.85, 30570, 2353)),
    ("reduced", "drift", f"{VG}:thesis", 1e-4, 0.8886, (0.0138, 0.0574, 157, 54.3)),
    ("reduced", "drift", SMC, 1e-4, 0.8891, (2.41, 52.9, 352500, 33430)),
    ("reduced", "drift", f"{ST}:thesis", 1e-3, 0.8797, (15.1, 590, 34550, 26470)),
    ("reduced", "drift", f"{VG}:thesis", 1e-3, 0.899, (121, 312, 109300, 111600)),
    ("reduced", "drift", SMOOTH, 1e-3, 0.8886, (0.00742, 1.37, 23.5, 10.2)),
    ("reduced", "drift", ST, 1e-3, 0.8887, (0.132, 9.17, 340, 235)),
    ("reduced", "drift", VG, 1e-3, 0.8886, (0.0590, 0.947, 23.7, 49.7)),
    ("reduced", "drift", "pi", 1e-3, 0.8886, (0.0159, 10.8, 3.55, 1.28)),
    ("full", "drift", f"{ST}:thesis", 1e-4, 0.8886, (0.194, 118, 22160, 1839)),
    ("full", "drift", f"{VG}:thesis", 1e-4, 0.8886, (0.0138, 6.27, 161, 54.1)),
    ("full", "drift", SMC, 1e-4, 0.8893, (2.43, 84.2, 341400, 33510)),
    ("full", "drift", SMOOTH, 1e-3, 0.8886, (0.0484, 15.1, 18.5, 13.5)),
    ("full", "drift", ST, 1e-3, 0.8886, (0.156, 75.7, 129, 81.3)),
    ("full", "drift", VG, 1e-3, 0.8886, (0.332, 52.3, 68.9, 100)),
    ("full", "drift", "pi", 1e-3, 0.8886, (0.0395, 27.7, 3.57, 1.30)),
]
SHORT = [("reduced", "drift", name, 1e-3) for name in (SMOOTH, VG, "pi")]


def run(env_id, policy, **options):
    (row,) = windgym.compare(env_id, {"it": policy}, against="it", **options).policies.values()
    return {name: values[0] for name, values in row.values.items()}


@pytest.mark.parametrize(
    ("model", "scenario", "name", "period", "cp_ratio", "expected"),
    [pytest.param(*row, marks=() if row[:4] in SHORT else pytest.mark.long) for row in TABLE],
)
def test_reference_table(model, scenario, name, period, cp_ratio, expected):
    got = run(ENV, name, model=model, scenario=scenario, control_period=period)
    tolerance = 0.02 if name == "pi" else 0.15
    assert [got[figure] for figure in FIGURES] == pytest.approx(expected, rel=tolerance)
    assert got["cp_ratio"] == pytest.approx(cp_ratio, abs=1e-3)


def test_the_state_under_pi_after_twelve_seconds():
    states = ["idr", "iqr", "Om"]
    signals = windgym.simulate(
        ENV, "pi", signals=states, scenario="nominal", episode_seconds=12, model="reduced"
    )
    assert [signals[s][0] for s in states] == pytest.approx([28.7112, 38.0592, 214.323], rel=1e-5)
    assert [signals[s][-1] for s in states] == pytest.approx([19.6316, 38.4651, 215.469], rel=1e-5)


def test_first_order_sliding_mode_trips_under_drift_at_one_millisecond():
    row = windgym.compare(
        ENV, [SMC], against=SMC, scenario="drift", control_period=1e-3, model="reduced"
    ).policies[SMC]
    assert row.tripped
    assert row.recording["t"][-1] == pytest.approx(330, rel=0.15)
    assert "outside its intended period" in row.notes[0]


def test_the_dip():
    options = {"scenario": "dip", "model": "reduced"}
    assert run(ENV, SMOOTH, **options)["trip_rate"] == 1
    got = [run(ENV, name, **options)["rms_torque"] for name in (ST, VG, "pi")]
    assert got == pytest.approx([19, 3.5, 1.25], rel=0.15)


@pytest.mark.long
def test_noise_takes_most_of_the_smoothness_of_pi_and_a_delay_trips_nothing():
    names, options = ("pi", SMOOTH, VG), {"scenario": "drift", "model": "reduced"}
    noisy = [run(ENV, name, **options, noise=1, episodes=1)["tv_torque"] for name in names]
    assert noisy == pytest.approx([85, 96, 149], rel=0.15)
    for name in names:
        assert run(ENV, name, **options, delay=1)["rms_torque"] < 1


@pytest.mark.long
def test_the_published_accuracy_at_two_microseconds():
    assert worst_errors(f"{ST}:thesis", 2e-6) == pytest.approx((7.1e-5, 0.0024), rel=0.15)


def test_short_periods_get_float64_without_a_global_switch():
    def speed_change(period):
        env = gym.make(ENV, control_period=period)
        first = env.reset(seed=0)[1]["Om"]
        for _ in range(round(0.02 / period)):
            info = env.step(np.zeros(2))[4]
        return info["Om"] - first

    # At 2 us each step's change is below float32's resolution, so it would not move at all.
    assert speed_change(2e-6) == pytest.approx(speed_change(1e-3), rel=0.03)
    assert not jax.config.jax_enable_x64


@pytest.mark.parametrize(
    ("scenario", "factor", "expected"),
    [
        ("nominal", 1.0, (0.9951, 0.9953, 2.0)),
        pytest.param("drift", 1.0, (0.7423, 0.8888, 1.3), marks=pytest.mark.long),
        pytest.param("nominal", 0.7, (0.9579, 0.9513, 1.8), marks=pytest.mark.long),
        ("drift", 0.7, (0.8169, 0.9884, 1.4)),
    ],
)
def test_constant_multiples_of_the_optimal_torque(scenario, factor, expected):
    whole = NAMED_SCENARIOS[scenario]._replace(scored=((0.0, np.inf),))  # as these were taken
    got = run(
        MPPT,
        windgym.baselines.make("optimal-torque", MPPT, factor=factor),
        scenario=whole,
        model="reduced",
    )
    assert (got["reward"], got["cp_ratio"]) == pytest.approx(expected[:2], abs=1e-3)
    assert got["tv_control"] == pytest.approx(expected[2], abs=0.06)
