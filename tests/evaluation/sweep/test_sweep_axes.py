import pytest

from windgym.core import registry
from windgym.evaluation.runnable_policies import EnvSetup
from windgym.evaluation.sweep.axes import axes_for
from windgym.evaluation.sweep.run import sweep
from windgym.simulation.build import build, has_wind
from windgym.wind import Turbulence, Weibull

DFIG, MPPT, MOTOR = "WindDFIG-v0", "WindDFIG-MPPT-v0", "SinglePhaseMotor-v0"


def plans(env_id, over=None, **options):
    return {plan.axis.name: plan for plan in axes_for(EnvSetup(env_id, options), over)}


@pytest.mark.filterwarnings("ignore:The mean wind")
@pytest.mark.parametrize("env_id", registry.environments())
def test_every_default_value_can_be_built(env_id):
    found = plans(env_id)
    assert {"delay", "control_period"} <= set(found)
    assert ("wind_mean" in found) == ("turbulence" in found) == has_wind(env_id)
    for axis, options_at in found.values():
        for value in axis.values:
            build(env_id, options_at(value))


def test_default_values_follow_the_task():
    assert plans(DFIG)["wind_mean"].axis.values == (5, 6, 7, 8, 9, 10)
    assert plans(MPPT, control_period=0.05)["control_period"].axis.values == (0.05, 0.1, 0.2)
    assert plans(DFIG, episode_seconds=0.002)["control_period"].axis.values == (0.001, 0.002)


def test_axes_come_as_a_name_a_list_or_a_dictionary():
    assert list(plans(DFIG, "noise")) == ["noise"]
    assert list(plans(DFIG, ["Rr", "plant_error"])) == ["Rr", "resistance", "inductance", "inertia"]
    found = plans(DFIG, {"noise": [2, 0, 2], "delay": None, "Rr": 1.5})
    assert [plan.axis.values for plan in found.values()] == [(0, 2), (0, 1, 3), (1.5,)]


def test_a_factor_multiplies_the_error_that_the_options_give():
    plan = plans(DFIG, "resistance", plant_error={"Rr": 1.5, "J": 0.9})["resistance"]
    assert plan.options_at(2) == {"plant_error": {"Rs": 2, "Rr": 3, "J": 0.9}}


@pytest.mark.parametrize("env_id", [DFIG, MPPT])
def test_turbulence_changes_the_intensity_and_keeps_the_mean(env_id):
    plan = plans(env_id, "turbulence", wind_mean=9)["turbulence"]
    wind = build(env_id, {"wind_mean": 9} | plan.options_at(0.25)).wind
    assert isinstance(wind, Turbulence)
    assert (wind.mean, wind.std_at(9)) == (9, 2.25)


def test_turbulence_never_replaces_a_record(tmp_path):
    path = tmp_path / "wind.csv"
    path.write_text("time,speed\n" + "".join(f"{t},{7 + t % 2}\n" for t in range(20)))
    assert "turbulence" not in plans(DFIG, wind=path)
    with pytest.raises(ValueError, match="would replace the wind that you gave"):
        plans(DFIG, "turbulence", wind=path)


@pytest.mark.parametrize(
    ("env_id", "arguments", "message"),
    [
        (MOTOR, {"over": "wind_mean"}, "has no wind"),
        (MOTOR, {"over": "turbulence"}, "has no wind"),
        (MOTOR, {"site": Weibull(8)}, "two or more values of wind_mean"),
        (DFIG, {"over": {"wind_mean": [7]}, "site": Weibull(8)}, "two or more values"),
        (DFIG, {"site": 7.5}, "site must be a windgym.wind.Weibull"),
        (DFIG, {"over": "wind"}, "Did you mean 'wind_mean'"),
        (DFIG, {"over": []}, "one or more axes"),
        (DFIG, {"over": 3}, "one or more axes"),
        (DFIG, {"over": {"noise": []}}, "at least one value"),
        (DFIG, {"over": {"noise": range(10**12)}}, "at most 1,000 values"),
        (DFIG, {"over": {"noise": "0,1"}}, "must be a finite number"),
        (DFIG, {"over": {"noise": [0, -1]}}, "Cannot sweep noise to -1"),
        (DFIG, {"over": {"delay": [0.5]}}, "whole number"),
        (DFIG, {"over": {"turbulence": [12]}}, "not a percentage"),
        (DFIG, {"over": {"Rr": [0]}}, "greater than 0"),
        (DFIG, {"over": "cf1"}, "changes nothing"),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(env_id, arguments, message):
    with pytest.raises(ValueError, match=message):
        sweep(env_id, ["no such policy"], **arguments)
