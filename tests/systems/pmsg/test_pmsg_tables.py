"""The reference tables; docs/test-data.md says where they come from."""

import numpy as np
import pytest

import windgym
from windgym.evaluation.theses import pmsg as thesis
from windgym.systems.pmsg.plant import PMSG

CONVERTER, CAPTURE = "WindPMSG-v0", "WindPMSG-MPPT-v0"
PLANT = PMSG()
long = pytest.mark.long

COLUMNS = ("rms_speed", "cp_ratio", "capture", "tv_modulation", "tv_torque", "peak_power")
# The columns, then the variation of the torque command and the reward.
WIND_A = {
    "speed-cascade:thesis": (0.1824, 0.9994, 0.9573, 0.0693, 1494, 38.8e3, None, 0.928),
    "sensorless-cascade:thesis": (1.178, 0.9780, 0.9329, 0.0340, 639, 35.0e3, None, 0.918),
    "sensorless-cascade": (0.4573, 0.9963, 0.9557, 0.0367, 653, 34.2e3, None, 0.941),
    "optimal-torque:unguarded": (0.7950, 0.9894, 0.9515, 0.0148, 64.1, 22.5e3, 37.4, 0.950),
    "tip-speed-ratio": (0.2669, 0.9988, 0.9579, 0.175, 1180, 35.7e3, 691, 0.945),
    "perturb-observe": (1.264, 0.9723, 0.9352, 0.0760, 529, 30.1e3, 305, 0.928),
    "smc:unguarded": (0.0898, 0.9999, 0.9426, 7.57, 50900, 51.0e3, 36900, 0.329),
    "smc:partial-load": (0.1625, 0.9996, 0.9572, 1.74, 12470, 36.7e3, 7233, 0.850),
    "super-twisting": (0.1157, 0.9998, 0.9579, 0.316, 2187, 37.2e3, 1276, 0.934),
}
WIND_B = {
    "speed-cascade:thesis": (0.2695, 0.8190, 1.004, 0.0768, 1660, 60.0e3, None, 0.838),
    "sensorless-cascade": (0.5569, 0.8350, 1.029, 0.0343, 674, 53.1e3, None, 0.864),
    "optimal-torque:unguarded": (4.360, 0.9956, 1.260, 0.0171, 83.7, 49.2e3, 57.3, 0.735),
    "tip-speed-ratio": (0.3216, 0.8183, 1.005, 0.194, 1281, 54.2e3, 787, 0.889),
    "perturb-observe": (1.491, 0.8888, 1.116, 0.0778, 526, 47.8e3, 314, 0.852),
    "smc:unguarded": (0.2665, 0.8290, 1.013, 4.23, 27970, 55.7e3, 20200, 0.479),
    "super-twisting": (0.2542, 0.8214, 1.008, 0.314, 2093, 50.8e3, 1278, 0.863),
}
# RMS error without and with errors in the filter, Cp, tv_control, tv_torque, reward in `q_step`.
CURRENT_LAWS = {
    "stationary-pi:thesis": (11.2, 11.4, 0.9899, 0.00632, 39.3, 0.362),
    "linearising-pi:thesis": (1.56, 1.87, 0.9882, 0.00619, 37.9, 0.746),
    "proportional:thesis": (0.0035, 4.94, 0.9893, 0.00613, 37.4, 0.997),
    "sequence:thesis": (0.0035, 4.94, 0.9893, 0.00613, 37.4, 0.997),
    "pi": (0.0, 0.0012, 0.9893, 0.00613, 37.4, 0.998),
    "smc:decoupled": (1.60, 1.53, 0.9892, 150, 270, 0.433),
    "super-twisting": (0.0234, 0.0146, 0.9893, 2.07, 56.6, 0.979),
}


def result(env_id, name, **options):
    return windgym.compare(env_id, [name], against=name, **options).policies[name]


def figures(env_id, name, **options):
    return {metric: v[0] for metric, v in result(env_id, name, **options).values.items()}


def reward_without_floor(step):
    """The tables' reward, which charges nothing for overspeed and may be negative."""
    exported = step.mean["delivered_power"] / PLANT.Pn
    earned = step.net_power.clip(max=PLANT.Pn) / step.mean["available_power"]
    return earned - (exported - 1).clip(min=0) - 0.5 * abs(step.change("T_cmd")) / PLANT.Tn


@pytest.mark.parametrize(
    ("scenario", "name", "expected"),
    [
        pytest.param(
            scenario,
            name,
            row,
            id=f"{scenario}-{name}",
            marks=() if (scenario, name) == ("wind_a", "tip-speed-ratio") else long,
        )
        for scenario, table in (("wind_a", WIND_A), ("wind_b", WIND_B))
        for name, row in table.items()
    ],
)
def test_outer_laws(scenario, name, expected):
    *columns, tv_command, reward = expected
    options = {"reward_weights": {"overspeed": 0}}
    if name == "smc:unguarded":  # the only law that ever meets the floor
        options = {"reward": reward_without_floor}
    run = result(CAPTURE, name, scenario=scenario, **options)
    np.testing.assert_allclose([run.values[c][0] for c in COLUMNS], columns, rtol=0.02)
    np.testing.assert_allclose([run.values[c][0] for c in COLUMNS[1:3]], columns[1:3], atol=1e-3)
    assert run.values["reward"][0] == pytest.approx(reward, abs=2e-3)
    if tv_command is None:
        assert np.isnan(run.values["tv_control"][0])
    else:  # the tables leave out the jump at 20 s itself, which `tv_control` counts
        commands = run.recording["T_cmd"][run.recording["t"] > 20.0001]
        assert np.abs(np.diff(commands)).sum() / 60 == pytest.approx(tv_command, rel=0.02)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name == "pi" else long) for name in CURRENT_LAWS]
)
def test_current_laws(name):
    error, mismatched_error, cp_ratio, tv_control, tv_torque, reward = CURRENT_LAWS[name]
    nominal = figures(CONVERTER, name, scenario="wind_a")
    mismatched = figures(CONVERTER, name, scenario="wind_a", plant_error={"Lg": 1.2, "Rg": 1.5})
    assert nominal["rms_current"] == pytest.approx(error, rel=0.02, abs=5e-5)
    assert mismatched["rms_current"] == pytest.approx(mismatched_error, rel=0.02)
    assert nominal["cp_ratio"] == pytest.approx(cp_ratio, abs=1e-4)
    assert nominal["tv_control"] == pytest.approx(tv_control, rel=0.02)
    assert nominal["tv_torque"] == pytest.approx(tv_torque, rel=0.02)
    assert figures(CONVERTER, name, scenario="q_step")["reward"] == pytest.approx(reward, abs=2e-3)


@long
@pytest.mark.parametrize(("name", "growth"), [("smc:decoupled", 4.0), ("super-twisting", 1.15)])
def test_chattering_depends_on_the_period(name, growth):
    faster = figures(CONVERTER, name, scenario="wind_a", control_period=1e-4)
    assert faster["tv_control"] / CURRENT_LAWS[name][3] == pytest.approx(growth, rel=0.02)


@pytest.mark.parametrize(
    ("scenario", "expected", "lowest_vdc", "final"),
    [
        ("wind_down", (2.49, 61.5e3, 1.00), 690, (12.186, 718.01, 11104)),
        pytest.param("wind_up", (3.89, 61.5e3, 3.40), 691, (12.598, 709.90, 29241), marks=long),
    ],
)
def test_wind_steps(scenario, expected, lowest_vdc, final):
    run, *response = thesis.step_response("speed-cascade:thesis", scenario)
    np.testing.assert_allclose(response, expected, rtol=0.02)
    assert run["vdc"].min() == pytest.approx(lowest_vdc, abs=1)
    np.testing.assert_allclose([run[name][-1] for name in ("wt", "vdc", "Pg")], final, rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        pytest.param("proportional:thesis", (6.39, 88.1, 15.2, 16.4, 28.8e3), marks=long),
        ("sequence:thesis", (0.04, 91.8, 30.7, 0.00, 27.2e3)),
        ("balanced-current:thesis", (7.76, 81.7, 1.2, 0.54, 27.9e3)),
    ],
)
def test_fault(name, expected):
    cycles = thesis.grid_cycles(thesis.under_speed_loop(name, "fault"), 4.8, 5.0)
    half_a_printed_digit = (0.005, 0.05, 0.05, 0.005, 50)
    for value, printed, rounding in zip(cycles, expected, half_a_printed_digit, strict=True):
        assert value == pytest.approx(printed, rel=0.02, abs=rounding)


@long
def test_the_cascade_is_the_same_on_both_levels():
    outer = windgym.simulate(CAPTURE, "sequence-cascade", signals=["vdc"], scenario="fault")
    inner = thesis.under_speed_loop("sequence", "fault")
    np.testing.assert_allclose(outer["vdc"], inner["vdc"], atol=1e-6)


@long
def test_farm():
    rotors = [f"wt{k}" for k in range(1, 6)]
    run = windgym.simulate(CONVERTER, "sequence:thesis", signals=rotors, scenario="farm")
    speeds = [run[name][round(12.9 / 4e-4)] for name in rotors]
    assert (min(speeds), max(speeds)) == pytest.approx((12.07, 12.31), abs=0.01)
    swing = thesis.swing_after(thesis.under_speed_loop("sequence:thesis", "farm_up"), 14.0)
    assert swing == pytest.approx(50, rel=0.02)


def test_the_observer_needs_twice_the_published_time():
    assert thesis.observer_settling() == pytest.approx(10.4e-3)
