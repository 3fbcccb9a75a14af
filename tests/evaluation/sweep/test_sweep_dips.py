"""The map of dips, from a sweep whose outcomes follow a rule that is known."""

import numpy as np
import pytest

from windgym.evaluation.columns import REWARD, TRIP_RATE, Column
from windgym.evaluation.comparison import Comparison
from windgym.evaluation.policy_result import PolicyResult
from windgym.evaluation.sweep.axes import Axis
from windgym.evaluation.sweep.result import Series, Sweep

SLIPS = np.random.default_rng(0).permutation(np.linspace(-0.2, 0.1, 16))
VOLTAGES = tuple(np.arange(1, 18) / 20)
MOST_EMF = {"pi": 0.4, "clairvoyant": 0.7}


def point(voltage, slips=SLIPS):
    def row(name):
        ridden = 1.0 * ((1 - voltage) * (1 - slips) < MOST_EMF[name])
        values = {"reward": ridden, "ride_through": ridden, "slip": slips, "trip_rate": 0 * slips}
        return PolicyResult(values, {}, source=name)

    own = Column("ride_through", "", "", "higher"), Column("slip", "", "", None)
    return Comparison(
        env="WindDFIG-RideThrough-v0",
        options={"scenario": "random", "control_period": 250e-6, "episode_seconds": 0.4},
        episodes=len(slips),
        seed=0,
        policies={name: row(name) for name in MOST_EMF},
        columns=(REWARD, *own, TRIP_RATE),
        traces=(),
        trade_off=("reward", "ride_through"),
        wind=None,
    )


def swept(name, values, points):
    return Sweep(points[0], {name: Series(Axis(name, "", "dip's trait", values), tuple(points))})


def test_the_map_has_a_panel_for_each_policy_and_the_limit_as_a_line():
    sweep = swept("dip.voltage", VOLTAGES, [point(voltage) for voltage in VOLTAGES])
    (axes,) = sweep.figures()["ride-through-map"].axes
    assert axes.get_title("left") == "pi"
    corners = np.array(axes.collections[0].get_coordinates())
    slip, depth = np.moveaxis((corners[1:, 1:] + corners[:-1, :-1]) / 2, -1, 0)
    assert slip[0] == pytest.approx(np.sort(SLIPS))
    expected = np.round(depth) / 100 * (1 - slip) < MOST_EMF["pi"]
    np.testing.assert_array_equal(axes.collections[0].get_array(), expected)
    limit = axes.patches[0].get_data().values
    assert limit == pytest.approx(100 * MOST_EMF["clairvoyant"] / (1 - slip[0]), abs=2.51)
    assert "Ride through against dip's trait" in str(sweep)


@pytest.mark.parametrize(("voltages", "slips"), [((0.5,), SLIPS), ((0.3, 0.5), 0 * SLIPS)])
def test_one_depth_or_one_slip_makes_no_map(voltages, slips):
    sweep = swept("dip.voltage", voltages, [point(voltage, slips) for voltage in voltages])
    assert list(sweep.figures()) == ["dip.voltage"]


def test_an_axis_of_words_has_them_as_ticks_and_in_the_table(tmp_path):
    kinds = ("two-phase", "three-phase")
    sweep = swept("dip.kind", kinds, [point(0.9), point(0.1)])
    ticks = sweep.figures()["dip.kind"].axes[0].get_xticklabels()
    assert tuple(tick.get_text() for tick in ticks) == kinds
    sweep.save_report(tmp_path / "table.tex")
    assert "at three-phase" in (tmp_path / "table.tex").read_text("utf-8")
