"""The reference tables of docs/test-data.md. Switching laws feel rounding, hence 10 %."""

import numpy as np
import pytest
from kramer_helpers import ENV, scores, shared

from windgym import simulate
from windgym.evaluation.theses.kramer import reaching_time, ripple, thesis_run
from windgym.simulation.build import build
from windgym.simulation.rollout import Episodes
from windgym.simulation.seeds import evaluation_key
from windgym.simulation.sensors import SensorNoise
from windgym.systems.kramer.scenarios import SETTLING

TRACED = ["Te", "Om", "Om_ref", "u", "wind"]  # as in compare, so that one program serves both

# Largest and RMS speed error, variation of u and of Te, ripple; nominal, then perturbed.
SLOW = {
    "prescribed-law:thesis": ("0.010 0.0043 0.020 44.7 2.2", "0.013 0.0043 0.020 45.6 2.8"),
    "sub-optimal:thesis": ("0.039 0.019 0.027 92.5 6.3", "0.075 0.023 0.027 97.8 9.3"),
    "twisting:thesis": ("0.11 0.059 0.039 168 18", "0.19 0.066 0.039 178 25"),
    "super-twisting:thesis": ("0.0038 0.0019 0.062 111 2.3", "0.0066 0.0022 0.064 119 3.4"),
    "variable-gain:thesis": ("0.0053 0.0034 0.67 722 7.2", "0.012 0.0044 0.71 831 14"),
    "constant-gain:thesis": ("0.27 0.082 119 43600 276", "0.27 0.078 123 43600 279"),
    "variable-gain:rigid": ("0.00084 0.00051 0.010 20.6 0.51", "0.0014 0.00055 0.010 22.2 0.87"),
    "constant-gain:rigid": ("0.0011 0.00067 0.012 26.8 0.67", "0.0018 0.00073 0.013 28.8 1.1"),
    "smc:rigid": ("0.079 0.026 4.6 4930 71", "0.42 0.069 4.3 5220 100"),
    "pi:rigid": ("0.027 0.012 0.0038 0.85 0.007", "0.029 0.012 0.0038 1.19 0.16"),
}
# RMS speed error, Cp ratio, variation of u and of Te, reward; nominal, then perturbed.
GUSTY = {
    "prescribed-law:rigid": ("0.037 1.0000 0.100 194 0.688", "0.046 1.0000 0.100 225 0.666"),
    "sub-optimal:rigid": ("0.146 1.0000 0.131 449 0.521", "0.182 1.0000 0.131 532 0.490"),
    "twisting:rigid": ("0.069 1.0000 0.059 190 0.724", "0.082 1.0000 0.060 228 0.696"),
    "super-twisting:rigid": ("0.047 1.0000 0.124 410 0.548", "0.054 1.0000 0.134 511 0.505"),
    "variable-gain:rigid": ("0.0020 1.0000 0.029 37.6 0.907", "0.0025 1.0000 0.030 45.7 0.894"),
    "constant-gain:rigid": ("0.0025 1.0000 0.030 43.8 0.897", "0.0031 1.0000 0.031 53.0 0.882"),
    "smc:rigid": ("0.133 1.0000 1.34 3760 0.125", "0.150 1.0000 1.35 4520 0.113"),
    "pi:rigid": ("0.0817 1.0000 0.0272 23.9 0.931", "0.0820 1.0000 0.0272 23.8 0.931"),
    "pi:soft": ("2.41 0.9994 0.0248 17.7 0.939", "2.41 0.9994 0.0248 17.5 0.939"),
    "optimal-torque:nominal": ("12.75 0.9829 0.0160 3.44 0.860", "26.3 0.9383 0.0155 3.22 0.679"),
}
# RMS speed error, Cp ratio, variation of Te.
GUSTY_WITH_THESIS_GAINS = {
    "prescribed-law:thesis": "13.6 0.9807 16",
    "sub-optimal:thesis": "13.0 0.9828 28",
    "twisting:thesis": "0.84 0.9999 84",
    "super-twisting:thesis": "5.6 0.9972 44",
    "variable-gain:thesis": "0.11 1.0000 4160",
    "constant-gain:thesis": "0.22 1.0000 6020",
}


def as_printed(name, row):
    """Allow each figure its tolerance, or half of its last digit where that is more."""
    share = 0.01 if name.startswith(("pi", "optimal-torque")) else 0.1
    return [
        pytest.approx(float(text), rel=share, abs=0.5 * 10.0 ** -len(text.partition(".")[2]))
        for text in row.split()
    ]


def figures(name, metrics, **options):
    values = scores(name, **options)
    assert not values["trip_rate"].any()
    return [float(values[metric].mean()) for metric in metrics.split()]


def mean_reward(run, torque_lag=0):
    """The reference pairs each change of u with the change of Te one step earlier."""
    steps = np.flatnonzero(run["t"] > SETTLING + 0.005)
    du, dTe = (np.abs(np.diff(run[signal], prepend=np.nan)) for signal in ("u", "Te"))
    lam = run["Om"] * 6.75 / (19.85 * run["wind"])
    loss = 1 - lam * np.polyval([1.849e-4, -8.056e-3, 0.0872, -0.2267], lam) / 0.399879
    return np.mean(
        1 / (1 + 10 * loss[steps] + (0.002 * dTe[steps - torque_lag] + du[steps]) / 0.01)
    )


@pytest.mark.parametrize("name", GUSTY)
@pytest.mark.parametrize(
    ("column", "scenario"),
    [(0, "gusty"), pytest.param(1, "gusty-perturbed", marks=pytest.mark.long)],
)
def test_gusty_wind(name, column, scenario):
    metrics = "rms_speed cp_ratio tv_control tv_torque reward"
    *found, reward = figures(name, metrics, scenario=scenario)
    run = simulate(ENV, shared(name), signals=TRACED, scenario=scenario, model="full")
    found.append(mean_reward(run, torque_lag=1))
    assert reward == pytest.approx(mean_reward(run), rel=1e-4)
    assert found == as_printed(name, GUSTY[name][column])
    assert found[1] == pytest.approx(float(GUSTY[name][column].split()[1]), abs=1e-4)


@pytest.mark.long
@pytest.mark.parametrize(("name", "row"), GUSTY_WITH_THESIS_GAINS.items())
def test_thesis_gains_lag_or_chatter_in_gusts(name, row):
    assert figures(name, "rms_speed cp_ratio tv_torque", scenario="gusty") == as_printed(name, row)


@pytest.mark.long
@pytest.mark.parametrize("name", SLOW)
@pytest.mark.parametrize(("column", "scenario"), [(0, "slow"), (1, "slow-perturbed")])
def test_slow_wind(name, column, scenario):
    run = thesis_run(shared(name), scenario)
    e, u, Te = (run[signal][run["t"] >= SETTLING] for signal in ("e", "u", "Te"))
    variations = [np.abs(np.diff(signal)).sum() / (600 - SETTLING) for signal in (u, Te)]
    found = [np.abs(e).max(), np.sqrt(np.mean(e**2)), *variations, ripple(run)]
    assert found == as_printed(name, SLOW[name][column])


@pytest.mark.long
@pytest.mark.parametrize(
    ("law", "seconds"),
    [
        ("prescribed-law", "1.9"),
        ("sub-optimal", "2.2"),
        ("twisting", "1.6"),
        ("super-twisting", "0.8"),
        ("variable-gain", "0.08"),
    ],
)
def test_reaching_times(law, seconds):
    # The reference has no current limit; a higher rating lifts ours.
    run = thesis_run(shared(f"{law}:thesis"), "reaching", params={"Pn": 6e5})
    assert [reaching_time(run)] == as_printed(law, seconds)


@pytest.mark.long
def test_the_thesis_s_variable_gains_trip_the_rotor_current_while_reaching():
    law = shared("variable-gain:thesis")
    assert thesis_run(law, "reaching", params={"Pn": 6e5})["Te"].max() == pytest.approx(
        1120, rel=0.1
    )
    assert thesis_run(law, "reaching")["t"][-1] < 0.08


@pytest.mark.long
def test_optimal_torque_wins_where_no_law_can_slide():
    best = figures("optimal-torque:nominal", "reward cp_ratio tv_torque", scenario="fast")
    assert best == as_printed("optimal-torque:nominal", "0.84 0.979 3.8")
    for name in (
        "prescribed-law:rigid",
        "sub-optimal:rigid",
        "twisting:rigid",
        "super-twisting:rigid",
        "variable-gain:rigid",
    ):
        error, reward = figures(name, "rms_speed reward", scenario="fast")
        assert error > 2
        assert reward < 0.7


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "variation"),
    [
        ("super-twisting:rigid", 1060),
        ("variable-gain:rigid", 327),
        ("constant-gain:rigid", 145),
        ("pi:rigid", 2610),
        ("pi:flexible", 23.7),
    ],
)
def test_flexible_shaft(name, variation):
    found = figures(name, "tv_torque", scenario="gusty", model="flexible")
    assert found == as_printed(name, str(variation))


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("prescribed-law:rigid", "0.19"),
        ("twisting:rigid", "0.17"),
        ("super-twisting:rigid", "0.048"),
        ("variable-gain:rigid", "0.008"),
    ],
)
def test_speed_noise_hurts_the_laws_that_differentiate(name, error):
    simulator = build(ENV, {"scenario": "gusty", "model": "full"}).replace(
        noise=SensorNoise(1.0, {"Om": 0.01})
    )
    keys = np.stack([evaluation_key(0, episode) for episode in range(16)])
    episodes = Episodes(simulator, shared(name), keys)
    episodes.advance(episodes.steps)
    run = episodes.result()
    assert [run.values["rms_speed"].mean()] == as_printed(name, error)
