import argparse
import json
import math
import shlex

import gymnasium as gym
import numpy as np
import pytest
from scipy import signal

import windgym
from windgym.agents.card import command_for
from windgym.cli import arguments
from windgym.simulation.build import build
from windgym.simulation.options import as_plain_data
from windgym.simulation.windows import WindowMeans
from windgym.tasks.references import Reference, schedule_of
from windgym.tasks.step_response import step_metrics

ENV, PERIOD = "WindDFIG-v0", 1e-4
T = np.arange(1, 10_001) * PERIOD


def measured(errors, cuts=(), averaging=0.0, **points):
    """Return the step metrics of `a`, given its error after each tick."""
    references = [Reference(n, "V", n, n, averaging=averaging) for n in points]
    schedules = [schedule_of(r, points[r.name], PERIOD, 1) for r in references]
    found = {}
    for metric in step_metrics(references, schedules, PERIOD):
        if metric.name.endswith("_a"):
            means = WindowMeans(1, metric.windows)
            for chunk in np.split(errors[None].astype(np.float32), cuts, axis=1):
                means.add(chunk)
            with np.errstate(invalid="ignore"):
                found[metric.name.removesuffix("_a")] = means.means()[0]
    return found


def error_of(response, size, at=0.2):
    """Return the error of a system with this unit step response."""
    return np.where(at + PERIOD / 2 < T, size * (response(np.maximum(T - at, 0)) - 1), 0.0)


@pytest.mark.parametrize("seed", range(8))
def test_a_second_order_system_has_its_known_figures_in_any_chunks(seed):
    random = np.random.default_rng(seed)
    damping, frequency = random.uniform(0.2, 0.9), random.uniform(60, 200)
    size = random.choice([-1, 1]) * random.uniform(0.1, 1e3)
    fine = np.linspace(0, 0.8, 80_001)
    _, y = signal.step(([frequency**2], [1, 2 * damping * frequency, frequency**2]), T=fine)
    errors = error_of(lambda t: np.interp(t, fine, y), size)
    found = measured(errors, np.sort(random.integers(0, len(T), 5)), a=[(0, 7), (0.2, 7 + size)])
    peak = 100 * math.exp(-math.pi * damping / math.sqrt(1 - damping**2))
    assert found["overshoot"] == pytest.approx(peak, abs=0.01)
    rise = fine[np.argmax(y >= 0.9)] - fine[np.argmax(y >= 0.1)]
    assert found["rise_time"] == pytest.approx(rise, abs=2e-5)
    assert found["settling_time"] == pytest.approx(fine[np.abs(y - 1) > 0.05][-1], abs=2e-5)
    assert "disturbance" not in found


def test_a_response_that_falls_short_counts_with_all_its_time():
    found = measured(error_of(lambda t: 0.8 + 0 * t, 2.0), a=[(0, 0), (0.2, 2)])
    assert found == pytest.approx({"rise_time": 0.8, "overshoot": 0, "settling_time": 0.8})


def test_the_disturbance_is_the_largest_error_while_another_reference_steps():
    errors = 5.0 * (T < 0.25) - 3.0 * ((T > 0.31) & (T < 0.32)) + 1.0 * (T > 0.7)
    found = measured(errors, a=1.0, b=[(0, 0), (0.3, 1), (0.6, 0)])
    assert found == pytest.approx({"disturbance": (3 + 1) / 2})


def test_a_moving_mean_takes_out_ripple():
    errors = error_of(lambda t: 1 - np.exp(-t / 0.02), 1.0) + 0.2 * np.sin(math.tau * 1e3 * T)
    found = measured(errors, averaging=1e-3, a=[(0, 0), (0.2, 1)])
    assert found["rise_time"] == pytest.approx(0.02 * math.log(9), rel=0.01)
    assert found["settling_time"] == pytest.approx(0.02 * math.log(20), rel=0.02)
    assert found["overshoot"] < 0.01


def test_a_step_that_a_trip_cuts_short_does_not_count():
    errors = np.where(T < 0.7, error_of(lambda t: 1 - np.exp(-t / 0.01), 1.0), np.nan)
    found = measured(errors, a=[(0, 0), (0.2, 1), (0.6, 0)])
    assert found["settling_time"] == pytest.approx(0.01 * math.log(20), rel=1e-3)


def test_vector_control_answers_the_steps_as_the_first_order_lag_of_its_design():
    options = {"scenario": "steps", "model": "reduced", "control_period": 2e-5}
    found = windgym.compare(ENV, ["pi"], **options).to_frame().loc["pi"]
    for quantity, size in {"torque": 30, "reactive": 5e3}.items():
        assert found[f"rise_time_{quantity}"] == pytest.approx(math.log(9) / 500, rel=0.01)
        assert found[f"settling_time_{quantity}"] == pytest.approx(math.log(20) / 500, rel=0.01)
        assert found[f"overshoot_{quantity}"] < 0.1
        assert found[f"disturbance_{quantity}"] < 0.002 * size


def test_a_schedule_holds_steps_and_ramps_and_leaves_the_spaces_alone():
    schedule = {"T_ref": [(0, 80), (0.002, 85)], "Q_ref": [(0, 0), (0.001, 400, 0.004)]}
    env, usual = gym.make(ENV, references=schedule), gym.make(ENV)
    assert env.observation_space == usual.observation_space
    seen = [env.reset(seed=0)[1], *(env.step(np.zeros(2))[4] for _ in range(6))]
    assert seen[0]["Te"] == pytest.approx(80, abs=0.01)
    assert [info["T_ref"] for info in seen] == [80, 80, *[85] * 5]
    assert [info["Q_ref"] for info in seen] == pytest.approx([0, 0, 100, 200, 300, 400, 400])
    assert [info["dQ"] for info in seen] == pytest.approx([0, *[1e5] * 4, 0, 0])


def test_a_user_replaces_one_schedule_of_the_scenario_and_the_other_follows_the_ratings():
    options = {"scenario": "steps", "params": {"Pn": 74e3}, "references": {"T_ref": 50}}
    torque, reactive = build(ENV, options).task.schedules
    assert [change.new for change in torque.changes] == [50]
    assert [change.new for change in reactive.changes] == [0, 1e4, 0]


@pytest.mark.long
@pytest.mark.parametrize(
    ("env_id", "name", "old", "new", "seconds"),
    [
        ("WindDFIG-MPPT-v0", "Q_ref", 0, 4e3, 2.0),
        ("WindDFIG-RideThrough-v0", "T_ref", 4e3, 8e3, 0.4),
        ("WindDFIG-RideThrough-v0", "Q_ref", 0, 5e5, 0.4),
        ("WindDFIG-Switched-v0", "T_ref", 4e3, 8e3, 0.1),
        ("WindDFIG-Switched-v0", "Q_ref", 0, 5e5, 0.1),
        ("WindBoost-v0", "iref", 8, 14, 0.02),
        ("WindPMSG-v0", "P_ref", 9e3, 10e3, 0.1),
        ("WindPMSG-v0", "Q_ref", 0, 5e3, 0.2),
        ("WindYawBuck-v0", "V_ref", 30, 40, 0.4),
        ("WindKramer-v0", "Om_ref", 230, 240, 20.0),
        ("SinglePhaseMotor-v0", "w_ref", 100, 110, 1.0),
        ("SinglePhaseMotor-Speed-v0", "w_ref", 100, 110, 2.0),
    ],
)
def test_a_baseline_follows_a_users_step_on_every_id_that_tracks(env_id, name, old, new, seconds):
    options = {"references": {name: [(0, old), (seconds / 2, new)]}, "episode_seconds": seconds}
    options |= {"dip": {"voltage": 1.0}} if "RideThrough" in env_id else {}
    (reference,) = (one for one in build(env_id, options).task.tracked if one.name == name)
    run = windgym.simulate(env_id, windgym.baselines.names(env_id)[0], **options)
    for level, end in ((old, 0.5), (new, 1.0)):
        late = (run["t"] > (end - 0.1) * seconds) & (run["t"] < (end - 0.01) * seconds)
        assert run[name][late] == pytest.approx(level)
        assert run[reference.signal][late].mean() == pytest.approx(level, abs=0.1 * (new - old))


@pytest.mark.parametrize(
    ("references", "message"),
    [
        ({"Tref": 1}, "Did you mean 'T_ref'"),
        ([(0, 1)], "as a dictionary, by these names: T_ref, Q_ref"),
        ({"T_ref": []}, "must be a number, or a list"),
        ({"T_ref": [80, 90]}, "must be a number, or a list"),
        ({"T_ref": "80"}, "must be a number, or a list"),
        ({"T_ref": math.sin}, "must be a number, or a list"),
        ({"T_ref": [(0, math.nan)]}, "must be a finite number"),
        ({"T_ref": [(0, 1e4)]}, "between -400 and 400 N m"),
        ({"T_ref": [(0.5, 80)]}, r"must begin with \(0, value\)"),
        ({"T_ref": [(0, 80), (-1, 90)]}, "at least 0"),
        ({"T_ref": [(0, 80), (1, 90), (0.5, 70)]}, "0.5 s follows 1 s"),
        ({"T_ref": [(0, 80), (1e-4, 90)]}, "by a control period of 0.001 s"),
        ({"T_ref": [(0, 80), (0.5, 90, 1), (1, 70)]}, "room for each ramp"),
        ({"T_ref": [(0, 80), (500, 90)]}, "changes at 500 s, but an episode lasts 2 s"),
    ],
)
def test_a_bad_schedule_is_refused(references, message):
    with pytest.raises(ValueError, match=message):
        build(ENV, {"references": references})


def test_an_id_without_a_reference_says_so():
    with pytest.raises(ValueError, match="tracks no reference"):
        build("WindNREL5MW-v0", {"references": {"T_ref": 1}})


def test_a_schedule_survives_json_and_the_command_line():
    given = {"references": {"T_ref": np.array([[0, 80], [0.5, 90]]), "Q_ref": [(0, 0), (1, 9, 1)]}}
    plain, parser = json.loads(json.dumps(as_plain_data(given))), argparse.ArgumentParser()
    arguments.add_environment_options(parser)
    flags = shlex.split(command_for(ENV, plain))[3:]
    parsed = arguments.environment_options(parser.parse_args(flags))
    assert build(ENV, parsed).task.schedules == build(ENV, given).task.schedules
