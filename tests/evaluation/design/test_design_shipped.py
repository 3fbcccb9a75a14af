"""The shipped design methods, against the theses and in closed loop."""

import json

import numpy as np
import pytest
from design_helpers import late_errors, weakened

import windgym
from windgym.baselines import names
from windgym.baselines.design_methods import designable, methods_for
from windgym.baselines.dfig.design import RotorVoltages
from windgym.cli import main
from windgym.control.design.method import Method
from windgym.control.gains import gains_of, with_gains
from windgym.wind import Sines, Wave

KRAMER, DFIG, BUCK = "WindKramer-v0", "WindDFIG-v0", "WindYawBuck-v0"


def test_every_listed_method_loads_and_belongs_to_a_baseline():
    for env_id, laws in designable().items():
        for law in laws:
            assert law in names(env_id)
            assert all(isinstance(method, Method) for method in methods_for(env_id, law))


def test_a_law_without_a_method_is_refused_with_those_that_have_one(capsys):
    assert main(["design", "SinglePhaseMotor-v0", "pi"]) == 2
    message = capsys.readouterr().err
    assert "pi has no design method on SinglePhaseMotor-v0" in message
    assert "WindYawBuck-v0: passivity, super-twisting" in message


@pytest.mark.long
def test_the_kramer_drive_s_bounds_beside_the_thesis_s():
    nominal, perturbed = (
        windgym.design(KRAMER, "twisting:thesis", scenario=name).bounds["e"]
        for name in ("slow", "slow-perturbed")
    )
    assert nominal["C"] == pytest.approx(10, rel=0.1)
    assert perturbed["C"] == pytest.approx(10, rel=0.35)
    assert (nominal["Gm"], nominal["GM"]) == pytest.approx((650, 750), rel=0.15)
    assert list(perturbed.values()) == pytest.approx([10, 13.4, 455, 1394], rel=0.01)  # the page's
    # The thesis's own errors cannot fit within its range: b goes with Vs^2, which is 15 % off.
    assert perturbed["GM"] / perturbed["Gm"] > (1.15 / 0.85) ** 2 > 750 / 650
    plant = windgym.make_plant("kramer", model="reduced")
    wind = np.linspace(7.6, 12.4, 50)
    Om = plant.ko * wind
    u = plant.trim(Om, plant.wind_torque(Om, wind))[1].u
    b = (plant.design_torque(Om, u - 1e-3) - plant.design_torque(Om, u + 1e-3)) / 2e-3 / plant.J
    assert (nominal["Gm"], nominal["GM"]) == pytest.approx(
        (float(b.min()), float(b.max())), rel=0.05
    )


@pytest.mark.long
def test_the_lyapunov_bounds_beside_the_thesis_s_and_the_20_microseconds_of_its_gains():
    constant, variable = (
        windgym.design(KRAMER, f"{law}-gain:thesis", scenario="slow-perturbed")
        for law in ("constant", "variable")
    )
    assert constant.bounds["s"]["delta1"] == pytest.approx(0.576, rel=0.35)
    assert variable.bounds["s"]["L"] == pytest.approx(7.12, rel=0.35)
    assert constant.bounds["s"]["delta2"] < 0.009
    assert constant.given.sample_time == 2e-5
    assert not constant.given.met
    assert variable.given.met


@pytest.mark.long
def test_the_dfig_s_bounds_beside_the_thesis_s():
    class WithoutEquivalentControl(RotorVoltages):  # as [7.36] has it
        def command(self, task, signals, outputs):
            return signals["vdr"] + outputs[1], signals["vqr"] + outputs[0]

    law, bare = "super-twisting:thesis", WithoutEquivalentControl()
    nominal = windgym.design(DFIG, law, scenario="nominal", method=bare).bounds
    shipped = windgym.design(DFIG, law, scenario="drift")
    assert nominal["s1"]["C"] == pytest.approx(51100, rel=0.3)
    # The steepest ramp of the request, which the thesis does not give, sets the other C.
    plant = windgym.make_plant("dfig")
    assert nominal["s2"]["C"] == pytest.approx(plant.Rr / plant.Lsig * 4e4, rel=0.1)
    assert shipped.bounds["s1"]["GM"] / shipped.bounds["s1"]["Gm"] > 1.15 / 0.85 > 2000 / 1600
    assert 1600 < nominal["s1"]["Gm"] <= nominal["s1"]["GM"] < 2000
    assert 694e3 < 2 * nominal["s2"]["Gm"] <= 2 * nominal["s2"]["GM"] < 700e3
    assert shipped.given.met


@pytest.mark.long
@pytest.mark.parametrize("law", ["sub-optimal", "prescribed-law"])
def test_designed_gains_reach_the_surface_at_the_corners_of_the_range_and_weak_ones_do_not(law):
    found = windgym.design(KRAMER, law, scenario="slow", errors={"Rr": 0.2, "Vs": 0.15}, episodes=1)
    options = {"scenario": "reaching", "model": "reduced", "control_period": 1e-3}
    for corner in ({"Rr": 0.8, "Vs": 1.15}, {"Rr": 1.2, "Vs": 0.85}):
        designed, weak = (
            np.abs(windgym.simulate(KRAMER, one, signals=["e"], plant_error=corner, **options)["e"])
            for one in (found.law, weakened(found, 0.002))
        )
        assert designed[0] > 4
        assert designed[-1000:].max() < 0.01
        assert weak[-1000:].max() > 1


def breeze(mean, swing, period):
    return {"wind": Sines(mean, [Wave(swing, period)], random_phases=True)}


# The share of the time that must be spent on the surface is below 1 where the references step.
LOOPS = [
    *(
        (KRAMER, law, {}, 1.0)
        for law in ("twisting", "sub-optimal", "prescribed-law", "super-twisting")
    ),
    (DFIG, "super-twisting", {}, 0.99),
    ("WindBoost-v0", "super-twisting", {"margin": 5}, 0.8),
    ("WindPMSG-v0", "super-twisting", {}, 0.8),
    (BUCK, "super-twisting", {}, 0.9),
    ("WindYawBuck-MPPT-v0", "super-twisting", {"episode_seconds": 10}, 1.0),
    ("WindDFIG-MPPT-v0", "super-twisting", breeze(7, 0.5, 20), 1.0),
    ("WindPMSG-MPPT-v0", "super-twisting", breeze(9, 0.5, 20), 1.0),
]


@pytest.mark.long
@pytest.mark.parametrize(("env_id", "law", "given", "share"), LOOPS)
def test_designed_gains_slide_on_plants_drawn_anew_and_a_hundredth_of_them_do_not(
    env_id, law, given, share
):
    found, methods = windgym.design(env_id, law, **given), methods_for(env_id, law)
    options = {name: value for name, value in given.items() if name != "margin"}
    assert found.designed.met
    errors = late_errors(found, found.law, methods, **options)
    weak = late_errors(found, weakened(found, 0.01), methods, **options)
    assert np.mean(errors < 2e-3) >= share
    assert np.median(weak) > 0.1


@pytest.mark.long
@pytest.mark.parametrize("law", ["constant-gain", "variable-gain"])
def test_lyapunov_gains_slide_on_plants_drawn_anew(law):
    found, methods = windgym.design(KRAMER, law), methods_for(KRAMER, law)
    assert late_errors(found, found.law, methods).max() < 1e-3
    # The conditions are far from necessary: delta1 bounds a term that in fact damps the speed.
    # In the variable gains the design constants alone give an integral gain.
    weak = weakened(found, 1e-4)
    if law == "variable-gain":
        weak = with_gains(weak, {name: gains_of(weak)[name] / 100 for name in ("kc", "A0")})
    assert np.median(late_errors(found, weak, methods)) > 0.01  # ten times the accuracy


@pytest.mark.long
def test_the_boost_s_least_gains_slide_on_a_smooth_reference_but_are_too_slow_for_steps():
    env_id, law = "WindBoost-v0", "super-twisting"
    found, methods = windgym.design(env_id, law), methods_for(env_id, law)
    smooth = {"scenario": "w1", "model": "averaged", "episode_seconds": 2}
    corner = {"L": 1.2, "Vf": 1.5, "E0": 1.03}
    assert late_errors(found, found.law, methods, plant_error=corner, **smooth).max() < 1e-3
    assert np.median(late_errors(found, found.law, methods)) > 0.1


@pytest.mark.long
@pytest.mark.parametrize("wind", [breeze(8, 0.5, 120), breeze(17, 2, 60)], ids=["torque", "pitch"])
def test_the_large_turbine_slides_only_without_the_dynamics_that_its_design_leaves_out(wind):
    env_id, law = "WindNREL5MW-v0", "super-twisting"
    found = windgym.design(env_id, law, gains={"corner": 1e3}, **wind)
    methods = methods_for(env_id, law)
    stiff = {"wa": 200, "K": 8.7e10, "C": 6e8, "kt": 1.8e9, "ct": 2e7}
    assert late_errors(found, found.law, methods, params=stiff, **wind).max() < 2e-3
    assert np.median(late_errors(found, found.law, methods, **wind)) > 2e-3


@pytest.mark.long
def test_in_turbulence_no_gains_make_up_for_the_large_turbine_s_slow_actuators():
    found = windgym.design("WindNREL5MW-v0", "super-twisting")
    failed = [condition.text for condition in found.designed.conditions if not condition.met]
    assert len(failed) == 2
    assert all("actuator" in text for text in failed)


@pytest.mark.long
def test_the_passivity_test_tells_the_thesis_s_two_designs_apart():
    passive, other = (windgym.design(BUCK, f"passivity:{k}") for k in ("thesis", "non-passive"))
    assert passive.given.met
    assert passive.gains == passive.given.gains
    assert [one.text[-6:] for one in other.given.conditions if not one.met] == ["[4.17]"]
    assert other.designed.met


@pytest.mark.long
@pytest.mark.parametrize("R3", [0.6, 0.9])
def test_the_passivity_test_fails_just_where_energy_can_rise_with_no_supply(R3):
    found = windgym.design(BUCK, "passivity", gains={"R3": R3})
    plant = windgym.make_plant("yaw-buck")
    # With no link voltage and no reference, from states of every direction.
    angle = np.linspace(0, np.pi, 500)
    i, d = np.cos(angle), np.sin(angle)
    rise = i * -(plant.R_1 + plant.R_L) * i + d * (-plant.R_L * i - R3 * d)
    assert found.given.met == (rise.max() < 0) == (R3 > 0.75)
    assert found.designed.met


@pytest.mark.long
def test_the_passive_loop_settles_at_its_sample_time_and_rings_at_the_next():
    found = windgym.design(BUCK, "passivity:thesis")
    assert found.given.sample_time == 2e-4

    def travel(period):
        options = {"scenario": "s4", "control_period": period, "episodes": 1}
        rows = windgym.compare(BUCK, {"law": found}, **options).policies
        return rows["law"].values["tv_control"][0]

    assert travel(5e-4) > 10 * travel(2e-4)


@pytest.mark.long
def test_compare_tune_and_design_take_the_file_that_the_command_writes(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)

    def run(command):
        assert main([*command.split(), "--episode-seconds", "2", "--episodes", "4", "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    gains = run(f"design {KRAMER} twisting --errors Jt=0.1 --out a.json")["tuned"][0]["gains"]
    assert run(f"design {KRAMER} a.json --errors Jt=0.1")["design"]["given"]["met"]
    (tuned,) = run(f"tune {KRAMER} a.json --generations 1 --population 4 --out b.json")["tuned"]
    assert (tuned["baseline"], tuned["search"]["start"]) == ("twisting", gains)
    rows = run(f"compare {KRAMER} a.json b.json twisting")["policies"]
    assert rows["a.json"]["reward"] != rows["twisting"]["reward"]
    assert main(["compare", KRAMER, "a.json", "--episode-seconds", "2", "--episodes", "4"]) == 0
    assert "outside its intended period" in capsys.readouterr().out
    assert main(["design", KRAMER, "twisting", "--out", "a.json"]) == 2
