import html
import re
import sys
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from report_helpers import AWKWARD_NAME, COLUMNS, comparison, policy, recording, texts_in_pictures

from windgym.core.versions import versions
from windgym.evaluation.pages.cells import DASH, column_of
from windgym.evaluation.pages.comparison import save_report
from windgym.evaluation.policy_result import PolicyResult
from windgym.physics.parameter import Parameter

REWARD, CAPTURE, CHATTERING, _ = COLUMNS


@pytest.fixture
def page_of(tmp_path):
    def page_of(*comparisons):
        save_report(comparisons, tmp_path / "report.html", overwrite=True)
        return (tmp_path / "report.html").read_text("utf-8")

    return page_of


def best(column, policies):
    return [name for name, cell in column_of(column, policies).items() if cell.best]


def test_a_report_of_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"must end in \.html, \.pdf or \.tex"):
        comparison({"a": policy()}).save_report(tmp_path / "report.docx")
    assert not any(tmp_path.iterdir())


def test_the_best_follows_the_direction_of_each_column():
    policies = {"smooth": policy(0.8, 1.0), "greedy": policy(0.9, 100.0)}
    assert best(CAPTURE, policies) == ["greedy"]
    assert best(CHATTERING, policies) == ["smooth"]
    assert best(CAPTURE._replace(better=None), policies) == []


def test_a_policy_that_tripped_is_never_the_best():
    policies = {"a": policy(0.8), "b": policy(0.7), "early end": policy(0.99, tripped=True)}
    assert best(CAPTURE, policies) == ["a"]


def test_policies_that_look_the_same_share_the_mark_unless_all_do():
    policies = {"a": policy(0.9), "b": policy(0.900001), "c": policy(0.8)}
    assert best(CAPTURE, policies) == ["a", "b"]
    assert best(REWARD, policies) == []


def test_a_cell_holds_the_mean_and_students_interval_or_a_dash():
    cells = column_of(CHATTERING, {"a": policy(tv_torque=100.0), "b": policy(tv_torque=np.nan)})
    # 100 ± 4.303 / sqrt(3)
    assert (cells["a"].text, cells["a"].remark.split()) == ("100", ["97.52", "to", "102.5"])
    assert (cells["b"].text, cells["b"].remark) == (DASH, "")


def test_the_page_explains_itself_and_refers_to_nothing_outside(page_of):
    page = page_of(
        comparison({"a": policy(notes=("Brings its own loop.",))}),
        comparison({"b": policy()}, env="WindDFIG-MPPT-v0"),
    )
    for words in ("WindDFIG-MPPT-v0", "Brings its own loop.", "total variation", "N m/s"):
        assert words in page
    assert f"jax {versions()['jax']}" in page
    assert {link[0] for link in re.findall(r'(?:src|href)="(data:|#|.)', page)} == {"d", "#"}
    assert "http" not in re.sub(r'src="data:[^"]*"|http-equiv', "", page)


def test_names_stay_text_in_the_page_and_in_its_pictures(page_of):
    page = page_of(comparison({AWKWARD_NAME: policy()}, wind="<i>mast</i>.csv"))
    assert "<b>$" not in page
    assert "<i>mast" not in page
    assert AWKWARD_NAME in html.unescape(page)
    # Once beside its point, and in the legends of the traces and the spectra.
    assert texts_in_pictures(page).count(AWKWARD_NAME.replace("\n", " ")) == 3


def test_the_snippet_repeats_the_call(page_of, monkeypatch):
    policies = {AWKWARD_NAME: policy(source="runs\\it's"), "pi": policy(learned=True)}
    options = comparison({}).options | {"wind": "gusts\nraise", "params": {"Rr": 0.25}}
    page = page_of(comparison(policies, options=options, described=("wind",)))
    code = html.unescape(re.search(r"<pre><code>(.*)</code></pre>", page, re.S)[1])
    monkeypatch.setitem(sys.modules, "windgym", SimpleNamespace(compare=lambda *a, **k: (a, k)))
    scope = {}
    exec(code, scope)
    assert scope["result"] == (
        ("WindDFIG-v0", {AWKWARD_NAME: "runs\\it's", "pi": ...}),
        options | {"episodes": 3, "seed": 7, "wind": ...},
    )


def test_the_verdict_comes_first_and_beaten_presets_are_folded(page_of):
    rewards = {"pi": 0.4, "pi:tuned": 0.5, "smc": 0.3} | {f"pi:{i}": 0.2 for i in range(9)}
    laws = {name: policy(reward=reward, source=name) for name, reward in rewards.items()}
    field = comparison(laws | {AWKWARD_NAME: policy(0.8, reward=0.1, learned=True)})
    agent = {AWKWARD_NAME: policy(0.95, reward=0.6, learned=True)}
    page = page_of(comparison(laws | agent, field=field, events=(True, False, False)))
    assert "<b>$" not in page
    top = html.unescape(page[: page.index("<h2>Results")])
    assert top.index(f"{AWKWARD_NAME} wins against pi:tuned") < top.index("loses against pi:tuned")
    unfolded = re.sub(r"<details>.*?</details>", "", page, flags=re.S)
    assert [f"<b>{name}</b>" in unfolded for name in laws] == [False, True, True] + [False] * 9
    assert "<b>pi</b>" in page
    assert "Without a dip or load step: 2 of 3 episodes" in page


def test_the_snippet_names_a_chosen_opponent_and_each_seed(page_of):
    seeds = PolicyResult.of_seeds([policy(source=f"run{i}", learned=True) for i in range(2)])
    page = page_of(
        comparison({"pi": policy(source="pi"), "ppo": seeds}, against="ppo", against_given=True)
    )
    assert "'ppo': ['run0', 'run1'],\n    },\n    against='ppo'," in html.unescape(page)


def test_short_and_unlike_recordings_are_drawn(page_of):
    cascade = recording(20_001, 1e-4)
    del cascade["wind"], cascade["T_ref"]
    policies = {
        "whole": policy(),
        "at once": policy(np.nan, np.nan, tripped=True, recording=recording(1)),
        "early": policy(tripped=True, recording=recording(301)),
        "cascade": policy(recording=cascade),
        "capped": policy(recording=recording(1001)),
    }
    page = page_of(comparison(policies))
    assert texts_in_pictures(page).count("Torque (N m)") == 2
    assert "tripped; its traces end at 0.3 s" in page
    assert "only the first 1 s are recorded" in page
    assert "early †" in texts_in_pictures(page)


def test_the_page_has_words_parameters_and_gains_and_neither_code_names_nor_exponents(page_of):
    laws = {
        "pi": policy(0.9, 6.2e-5, source="pi", gains={"bandwidth": 500.0}),
        "agent": policy(0.9 + 6e-7, 7.1e-5, reward=0.5 + 3e-7, learned=True),
    }
    parameters = {"Rr": Parameter(0.228, "ohm", "rotor resistance", "positive", False)}
    page = page_of(comparison(laws, parameters=parameters))
    text = " ".join(
        [re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.S), *texts_in_pictures(page)]
    )
    text = " ".join(text.split())
    assert "Rotor resistance Rr 0.228 Ω" in text
    assert "pi PI vector control bandwidth = 500" in text
    assert "Torque variation (N m/s), lower is better" in text
    assert "Share of energy captured the same, to within 0.01 %" in text
    assert "Reward under 0.01 % more" in text
    assert not re.search(r"tv_torque|trip_rate|\de-\d", text)


def test_a_task_without_wind_or_traces_has_a_report(page_of):
    page = page_of(comparison({"a": policy(np.nan, tripped=True)}, traces=(), wind=None))
    assert "Left out, since a metric is undefined" in page
    assert "Spectra" not in page
    assert "<dt>Wind" not in page


def test_twenty_long_chattering_episodes_make_a_small_file(page_of):
    long = recording(200_001, 1e-5)
    page = page_of(comparison({f"p{i}": policy(recording=long) for i in range(20)}))
    assert len(page) < 1.5e6


def test_the_users_matplotlib_settings_neither_count_nor_change(page_of):
    result = comparison({"a": policy()})
    plain = page_of(result)
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        assert page_of(result) == plain
        assert matplotlib.rcParams["text.usetex"]


def test_an_existing_file_is_kept(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("mine")
    with pytest.raises(FileExistsError, match="overwrite"):
        comparison({"a": policy()}).save_report(path)
    assert path.read_text() == "mine"


def test_a_report_on_nothing_is_refused(tmp_path):
    with pytest.raises(ValueError, match="at least one comparison"):
        save_report([], tmp_path / "report.html")
