"""The verdicts on the real theses, the fits behind them, and the shortcuts that their runs take."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from windgym import simulate
from windgym.baselines.catalogue import find
from windgym.evaluation.theses import kramer, pmsg
from windgym.evaluation.theses.catalogue import by_plant
from windgym.evaluation.theses.claim import Verdict
from windgym.systems.motor.observers.second_order import SecondOrderObserver

pytestmark = pytest.mark.long

ROOT = Path(__file__).parents[3]
FIT = runpy.run_path(str(ROOT / "scripts" / "fit_thesis_values.py"))


@pytest.mark.parametrize("plant", by_plant())
def test_the_manual_gives_the_counts_of_a_run(plant):
    findings = list(by_plant()[plant].findings())
    holds, undecided, contradicted = ([f for f in findings if f.verdict is v] for v in Verdict)
    counts = [len(findings), len(holds), sum(f.fitted for f in holds)]
    counts += [len(undecided), len(contradicted)]
    page = (ROOT / "docs" / "claims.md").read_text("utf-8")
    (row,) = re.findall(rf"^\| \[{plant}\]\(#{plant}\) \|(.*)\|$", page, re.M)
    assert counts == [int(cell) for cell in row.split("|")]
    assert all(finding.claim.why for finding in undecided + contradicted)


@pytest.mark.parametrize("plant", [name for name, thesis in by_plant().items() if thesis.assumed])
def test_the_assumed_values_are_those_of_the_fit(plant):
    thesis = by_plant()[plant]
    assert FIT["fit"](thesis, FIT["GRIDS"][plant]) == thesis.values


def swings(law, period, **options):
    """Return the largest speed error and relative torque ripple of a settled limit cycle."""
    run = kramer.steady_run(law, 10.0, 12.0, control_period=period, **options)
    e, torque = (run[name][run["t"] > 8] for name in ("e", "Te"))
    return np.abs(e).max(), np.abs(torque / torque.mean() - 1).max()


@pytest.mark.parametrize("law", ["twisting", "super-twisting"])
def test_the_limit_cycles_of_chapter_5_do_not_come_from_sampling(law):
    assert swings(law, 2e-4) == pytest.approx(swings(law, 2e-5), rel=0.1)


def test_the_variable_gains_ripple_comes_neither_from_sampling_nor_from_our_bridge():
    finer = swings("variable-gain", 4e-6, params={"tau_d": 1e-5})
    assert swings("variable-gain", 2e-5) == pytest.approx(finer, rel=0.1)


def test_the_constant_gains_keep_their_bound_at_other_moments_of_the_run():
    values = kramer.THESIS.values
    for t in range(30, 600, 60):
        moment = values | kramer.moment_at(t, values["wind"])
        assert kramer.settled_ripple("constant-gain", moment) < 4, t


def test_the_motor_s_observer_diverges_at_1_ms_through_its_linear_gain():
    def largest_flux(gain):
        law = find("SinglePhaseMotor-v0", "quasi-continuous:thesis").build()
        law = law.replace(flux_observer=SecondOrderObserver(linear_gain=gain))
        options = {"scenario": "s6", "model": "short", "control_period": 1e-3}
        run = simulate("SinglePhaseMotor-v0", law, signals=["lha"], episode_seconds=0.05, **options)
        return np.abs(run["lha"]).max()

    assert largest_flux(700.0) < 1
    assert largest_flux(7000.0) > 1e3


def test_a_higher_power_limit_changes_nothing_else_in_the_pmsg():
    plain = pmsg.step_response("speed-cascade:thesis", "wind_a").run
    raised = pmsg.limited_response("speed-cascade:thesis", "wind_a", {"limit": 3}).run
    np.testing.assert_allclose(raised["Pg"], plain["Pg"], atol=5)
