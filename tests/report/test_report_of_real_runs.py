import pickle
import re
from pathlib import Path

import pytest

import windgym

EXAMPLE = Path(__file__).parents[2] / "examples" / "paper.py"


def test_the_example_goes_from_sb3_to_a_papers_pdf_and_table(tmp_path, monkeypatch):
    monkeypatch.setattr(pytest.importorskip("torch"), "set_num_threads", lambda count: None)
    monkeypatch.chdir(tmp_path)
    code = EXAMPLE.read_text("utf-8")
    assert len(code.splitlines()) < 40
    exec(re.sub(r"learn\(\d+_000", "learn(4_000", code), {})
    for name in ("report.pdf", "steps.pdf", "spectra.pdf"):
        content = (tmp_path / name).read_bytes()
        assert b"/FontFile2" in content
        assert not re.search(rb"/Subtype\s*/(Image|Type3)", content)
    table = (tmp_path / "table.tex").read_text("utf-8")
    for part in ("DQN", "Sliding mode", "Distortion", r"(\%)", " to~", r"\toprule"):
        assert part in table
    assert "Rise time, torque" in (tmp_path / "steps.tex").read_text("utf-8")


def test_the_dip_that_is_shown_is_near_the_limit_and_is_the_episode_that_it_names():
    env_id, names = "WindDFIG-RideThrough-v0", ["pi", "demagnetising"]
    result = pickle.loads(pickle.dumps(windgym.compare(env_id, names, against="pi")))
    shown = result.plots.episode
    assert result.policies["demagnetising"].values["ride_through"][shown] == 1
    assert result.policies["pi"].values["peak_current"][shown] > 1.8
    again = windgym.simulate(env_id, "demagnetising", episode=shown)["ir_pu"]
    assert result.policies["demagnetising"].values["peak_current"][shown] == pytest.approx(
        again.max(), rel=1e-3
    )
    _, current, _, link, _ = result.figures()["traces"].axes
    drawn = {line.get_label(): line.get_ydata() for line in current.lines}
    assert max(drawn["demagnetising"]) == pytest.approx(again.max(), rel=1e-3)
    limits = {text.get_text(): text.xy[1] for text in (*current.texts, *link.texts)}
    assert (limits["Crowbar"], limits["Chopper"]) == (2, 1300)
