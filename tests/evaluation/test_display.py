"""Comparisons and sweeps as frames and as a notebook's tables."""

from xml.etree import ElementTree

import numpy as np
import pytest

from windgym.evaluation.columns import REWARD, TRIP_RATE, Column
from windgym.evaluation.comparison import Comparison
from windgym.evaluation.policy_result import PolicyResult
from windgym.evaluation.sweep.axes import Axis
from windgym.evaluation.sweep.result import Series, Sweep

AWKWARD = "<script>$x$ & 'it\"s'</script>"


def comparison(shift=0.0):
    def result(rewards, powers, trips):
        values = {"reward": np.add(rewards, shift), "power": powers, "trip_rate": trips}
        return PolicyResult({k: np.array(v, float) for k, v in values.items()}, {}, (AWKWARD,))

    return Comparison(
        env="WindDFIG-v0",
        options={"episode_seconds": 2.0},
        episodes=2,
        seed=0,
        policies={
            "pi": result([0.8, 0.82], [10, 30], [0, 0]),
            AWKWARD: result([0.2, 0.4], [np.nan, np.nan], [1, 0]),
        },
        columns=(REWARD, Column("power", "W", "mean power", "higher"), TRIP_RATE),
        traces=(),
        trade_off=("power", "reward"),
        wind=AWKWARD,
    )


def sweep():
    axis = Axis("noise", "", AWKWARD, (0.0, 2.0))
    return Sweep(comparison(), {"noise": Series(axis, (comparison(), comparison(-0.1)))})


def cells(result):
    page = ElementTree.fromstring(result._repr_html_())
    assert page.find(".//script") is None
    assert any(AWKWARD in "".join(paragraph.itertext()) for paragraph in page.iter("p"))
    return [[(cell.text or "").strip() for cell in row] for row in page.iter("tr")]


def test_a_comparison_gives_policies_by_metrics():
    frame = comparison().to_frame()
    assert (frame.index.name, list(frame.index)) == ("policy", ["pi", AWKWARD])
    assert list(frame["reward"]) == pytest.approx([0.81, 0.3])
    assert list(frame["power"]) == pytest.approx([20, np.nan], nan_ok=True)
    # Student's t is 12.706 for one degree of freedom, and the standard error is 0.01.
    assert comparison().to_frame("high").loc["pi", "reward"] == pytest.approx(0.93706, abs=1e-5)
    with pytest.raises(ValueError, match="mean, low, high"):
        comparison().to_frame("count")


def test_a_sweep_gives_a_row_for_each_axis_value_and_policy():
    frame = sweep().to_frame()
    assert frame.index.names == ["axis", "value", "policy"]
    assert list(frame.loc["noise", "reward"].unstack()["pi"]) == pytest.approx([0.81, 0.71])


def test_a_notebook_shows_the_figures_and_keeps_names_as_text():
    rows = cells(comparison())
    assert rows[0][:2] == ["policy", "reward"]
    assert rows[2][:2] == ["pi", "0.81"]
    assert rows[3][:2] == [f"{AWKWARD} !", "0.3"]
    assert cells(sweep()) == [
        ["noise", "0", "2"],
        ["pi", "0.81", "0.71"],
        [AWKWARD, "0.3 !", "0.2 !"],
    ]
