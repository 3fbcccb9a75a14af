"""The reference tables; docs/test-data.md says where they come from."""

import numpy as np
import pytest

import windgym
from windgym.systems.motor.scenarios import CONTROL_SCENARIOS

ENV = "SinglePhaseMotor-v0"
TOLERANCE = 0.1  # as docs/plants/motor.md states
C4, C5, C6, C7 = "block-control", "robust-block-control", "quasi-continuous", "integral-sliding"
METRICS = ("rms_speed", "rms_flux", "rms_flux_estimate", "tv_control", "tv_switch", "tv_torque")
# The METRICS, then the time to 98 rad/s and the peak torque, and last the peak current.
TABLE = {
    ("thesis", f"{C4}:thesis", "s4"): (0.125, 0.0225, 0.0015, 42, 5099, 3424, 0.209, 16.5, 24),
    ("thesis", f"{C5}:thesis", "s5"): (0.096, 0.0042, 0.0077, 30, 2130, 1090, 0.204, 14.0, 24),
    ("thesis", f"{C5}:nominal", "s5"): (0.022, 0.0031, 0.0082, 55, 4000, 2203, 0.198, 14.7, 27),
    ("thesis", f"{C6}:thesis", "s6"): (0.054, 0.0038, 0.0069, 41, 5631, 3125, 0.189, 15.5, 27),
    ("thesis", C6, "s6"): (0.014, 0.0038, 0.0069, 41, 5627, 3117, 0.189, 15.5, 27),
    ("thesis", f"{C6}:thesis", "s7"): (0.099, 0.0069, 0.0157, 50, 4251, 1802, 0.160, 17.2, 26),
    ("thesis", f"{C7}:thesis", "s7"): (0.036, 0.0032, 0.0039, 59, 4116, 1804, 0.192, 15.4, 25),
    ("thesis", C7, "s7"): (0.015, 0.0031, 0.0038, 59, 4034, 1756, 0.192, 15.4, 25),
    ("thesis", "smc", "s7"): (0.064, 0.0060, 0.0156, 1765, 4289, 6203, 0.170, 15.0, 26),
    ("thesis", "pi", "s7"): (0.016, 0.0098, 0.0162, 22, 3628, 1511, 0.171, 15.0, 25),
    ("short", f"{C4}:thesis", "s4"): (1.194, 0.0303, 0.0042, 41, 566, 1949, 0.173, 20.0, 16),
    ("short", f"{C5}:thesis", "s5"): (0.362, 0.0165, 0.0254, 29, 392, 1259, 0.144, 18.6, 16),
    ("short", f"{C6}:thesis", "s6"): (0.284, 0.0104, 0.0100, 41, 535, 1371, 0.133, 20.0, 16),
    ("short", f"{C7}:thesis", "s7"): (0.178, 0.0067, 0.0049, 45, 392, 981, 0.137, 18.3, 15),
    ("short", C7, "s7"): (0.122, 0.0067, 0.0050, 46, 399, 1036, 0.137, 18.3, 15),
    ("short", "smc", "s7"): (0.337, 0.0132, 0.0214, 1754, 652, 5149, 0.137, 19.8, 15),
    ("short", "pi", "s7"): (0.156, 0.0172, 0.0274, 20, 461, 1268, 0.132, 20.1, 15),
}
SHORT = [("short", f"{C7}:thesis", "s7"), ("short", C7, "s7")]
ROWS = [pytest.param(*row, marks=() if row in SHORT else pytest.mark.long) for row in TABLE]


def outcome(law, env=ENV, **options):
    return windgym.compare(env, [law], against=law, **options).policies[law]


def figures(law, env=ENV, **options):
    return {name: values.mean() for name, values in outcome(law, env, **options).values.items()}


@pytest.mark.parametrize(("model", "law", "scenario"), ROWS)
def test_reference_table(model, law, scenario):
    result = outcome(law, scenario=scenario, model=model)
    run = result.recording
    measured = [result.values[name][0] for name in METRICS]
    measured += [run["t"][np.argmax(run["w"] > 98)], np.abs(run["Te"]).max()]
    assert measured == pytest.approx(TABLE[model, law, scenario][:-1], rel=TOLERANCE)


@pytest.mark.long
@pytest.mark.parametrize(("model", "law", "scenario"), TABLE)
def test_peak_current_of_the_start(model, law, scenario):
    run = windgym.simulate(ENV, law, signals=["ia", "ib"], scenario=scenario, model=model)
    peak = np.abs([run["ia"], run["ib"]]).max()
    assert peak == pytest.approx(TABLE[model, law, scenario][-1], rel=TOLERANCE)


@pytest.mark.long
@pytest.mark.parametrize(("law", "scenario", "error"), [(C4, "s4", 0.144), (C5, "s5", 0.038)])
def test_load_estimates(law, scenario, error):
    measured = figures(f"{law}:thesis", scenario=scenario)["rms_load_estimate"]
    assert measured == pytest.approx(error, rel=TOLERANCE)


@pytest.mark.long
@pytest.mark.parametrize("law", [C4, C5])
def test_the_early_designs_lose_the_flux_when_the_inductances_are_off(law):
    measured = figures(f"{law}:thesis", scenario="s7")
    assert measured["rms_flux_estimate"] > 0.05
    assert measured["rms_speed"] > 0.5


@pytest.mark.long
@pytest.mark.parametrize(
    ("model", "window", "expected"),
    [
        ("thesis", (0.0, 0.2), {"phantom_power": 966, "supply_power": 1360, "dumped_power": 0}),
        ("thesis", (1.5, 4.0), {"phantom_power": -37, "supply_power": 125, "dumped_power": 0}),
        ("short", (1.5, 4.0), {"phantom_power": 0, "supply_power": 225, "dumped_power": 84}),
    ],
)
def test_phantom_and_dumped_power(model, window, expected):
    scenario = CONTROL_SCENARIOS["s6"]._replace(scored=(window,))
    measured = figures(f"{C6}:thesis", scenario=scenario, model=model)
    assert {name: measured[name] for name in expected} == pytest.approx(expected, rel=TOLERANCE)


@pytest.mark.long
@pytest.mark.parametrize(
    ("law", "scenario", "variation"),
    [(C4, "s4", 70), (C5, "s5", 88), (C6, "s6", 126), (C7, "s7", 128)],
)
def test_noise_raises_the_chattering_but_speed_holds(law, scenario, variation):
    measured = figures(f"{law}:thesis", scenario=scenario, noise=1, episodes=1)
    assert measured["tv_control"] == pytest.approx(variation, rel=TOLERANCE)
    assert measured["rms_speed"] < 0.17 * (1 + TOLERANCE)  # the reference's worst, on other noise


@pytest.mark.long
def test_a_period_of_delay_raises_the_chattering_but_speed_holds():
    prompt, late = (figures(C7, scenario="s7", delay=delay) for delay in (0, 1))
    assert late["tv_control"] > 1.15 * prompt["tv_control"]
    assert late["rms_speed"] < 0.17


@pytest.mark.long
def test_the_equivalent_control_design_needs_a_period_of_a_fifth_of_a_millisecond():
    works, fails = (
        figures(f"{C7}:thesis", scenario="s7", control_period=h) for h in (2e-4, 2.5e-4)
    )
    assert works["rms_speed"] == pytest.approx(0.045, rel=TOLERANCE)
    assert fails["trip_rate"] == 1


@pytest.mark.long
@pytest.mark.parametrize("model", ["thesis", "short"])
def test_the_speed_task_starts_from_rest(model):
    result = outcome("pi", "SinglePhaseMotor-Speed-v0", scenario="s7", model=model)
    assert result.recording["w"][0] == 0
    assert result.values["rms_speed"] < 0.3
