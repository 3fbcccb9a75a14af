"""How measurements become verdicts, on a made-up thesis whose one result is twice its one value."""

import json
import math

import pytest

from windgym.cli import main
from windgym.core import registry
from windgym.evaluation.theses import catalogue
from windgym.evaluation.theses.checks import at_most, near
from windgym.evaluation.theses.claim import Verdict
from windgym.evaluation.theses.trial import Assumed, Thesis, Trial

RIVALS = {"x = 3": {"x": 3}, "x = 5": {"x": 5}}


def thesis(published, runs=None, **marks):
    def measure(values):
        if runs is not None:
            runs.append(values["x"])
        return {
            name: near(name, value, 2 * values["x"], "W", 0.1) for name, value in published.items()
        }

    trial = Trial("case", measure, RIVALS, **marks)
    return Thesis("made-up", "Nobody (2000)", [trial], {"x": Assumed(1, "m", "a length")})


def test_a_claim_that_holds_runs_no_rival():
    runs = []
    (finding,) = thesis({"power": 2.1}, runs).findings()
    assert (finding.verdict, finding.claim.holds, finding.claim.why) == (Verdict.HOLDS, True, "")
    assert runs == [1]


@pytest.mark.parametrize("decisive", [(), ["power"]])
def test_a_claim_that_holds_under_a_rival_is_never_contradicted(decisive):
    (finding,) = thesis({"power": 10}, decisive=decisive).findings()
    assert (finding.verdict, finding.claim.holds) == (Verdict.UNDECIDED, False)
    assert finding.claim.measured == "2 W"
    assert finding.claim.why == "It holds with x = 5: 10 W."


def test_a_miss_under_every_rival_is_contradicted_only_where_they_are_decisive():
    runs = []
    first, second = thesis({"a": 7, "b": 7}, runs, decisive=["a"]).findings()
    assert (first.verdict, second.verdict) == (Verdict.CONTRADICTED, Verdict.UNDECIDED)
    assert "each of 2 other sets" in first.claim.why
    assert "The nearest is 6 W, with x = 3" in first.claim.why
    assert runs == [1, 3, 5]


def test_a_single_rival_is_named_with_its_result():
    (trial,) = thesis({"a": 50}).trials
    (finding,) = trial._replace(rivals={"x = 3": {"x": 3}}).findings({"x": 1})
    assert finding.claim.why.startswith("It also misses with x = 3: 6 W. The text leaves")


def test_only_fitted_claims_enter_the_misfit():
    both = thesis({"a": 4, "b": 100}, fitted=["a"])
    assert both.misfit({"x": 2}) == 0
    assert both.misfit({"x": 2.4}) == pytest.approx(4)
    assert [finding.fitted for finding in both.findings()] == [True, False]


def test_a_run_that_gave_no_number_meets_nothing():
    assert not near("power", 1, math.nan, "W", 0.1).met
    assert not at_most("error", 1, math.nan, "V").met
    assert [at_most("error", 1, value, "V").met for value in (0.2, 1, 1.01)] == [True, True, False]


def test_every_shipped_plant_has_its_thesis_but_the_one_from_a_textbook():
    assert catalogue.by_plant().keys() == registry.plants().keys() - {"dfig-2mw"}


@pytest.fixture
def _made_up(monkeypatch):
    made_up = thesis({"a": 2, "b": 6, "c": 50}, fitted=["a"], decisive=["c"])
    monkeypatch.setattr(catalogue, "by_plant", lambda: {"made-up": made_up})


@pytest.mark.usefixtures("_made_up")
def test_the_command_prints_the_values_the_fit_and_the_counts(capsys):
    assert main(["reproduce"]) == 0
    printed = capsys.readouterr().out
    assert "assumed: x = 1 m (a length)" in printed
    assert printed.count("[used in the fit]") == 1
    assert "1 of 3 hold (1 of them used in a fit), 1 cannot be decided" in printed


@pytest.mark.usefixtures("_made_up")
def test_the_json_keeps_the_keys_of_the_first_release(capsys):
    assert main(["reproduce", "made-up", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["format"] == 1
    assert document["assumed"]["made-up"]["x"] == {"value": 1, "unit": "m", "meaning": "a length"}
    assert document["claims"][0] == {
        "plant": "made-up",
        "source": "Nobody (2000)",
        "case": "case",
        "published": "a 2 W, to within 10 %",
        "measured": "2 W",
        "holds": True,
        "why": None,
        "verdict": "holds",
        "fitted": True,
    }
    assert [(row["holds"], row["verdict"]) for row in document["claims"][1:]] == [
        (False, "undecided"),
        (False, "contradicted"),
    ]
