"""A sweep made up by hand, so that every figure can be worked out on paper."""

import dataclasses
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

from windgym.evaluation.columns import REWARD, TRIP_RATE, Column
from windgym.evaluation.comparison import Comparison
from windgym.evaluation.policy_result import PolicyResult
from windgym.evaluation.sweep.axes import Axis
from windgym.evaluation.sweep.result import Series, Sweep
from windgym.wind import Weibull, read

FIXTURE = Path(__file__).with_name("sweep_format_1.json")


def point(powers=(1000.0, 1000.0), trips=(0, 0), reward=0.9, notes=()):
    values = {"reward": (reward, reward), "power": powers, "trip_rate": trips}
    result = PolicyResult({k: np.array(v, float) for k, v in values.items()}, {}, notes)
    return Comparison(
        env="WindDFIG-v0",
        options={"scenario": "random", "control_period": 1e-3, "episode_seconds": 2.0},
        episodes=2,
        seed=0,
        policies={"<pi>": result},
        columns=(REWARD, Column("power", "W", "mean power", "higher"), TRIP_RATE),
        traces=(),
        trade_off=("power", "reward"),
        wind="7 m/s",
    )


def over(name, values, points, site=None):
    return Sweep(point(), {name: Series(Axis(name, "m/s", "wind", values), tuple(points))}, site)


def tripping(site=None):
    storm = point((2000, 9000), (0, 1), 0.5, ("Out of range.",))
    return over("wind_mean", (5.0, 10.0), [point(), storm], site)


@pytest.mark.parametrize(("before_trip", "mean"), [(9000, 1000), (np.nan, 1000), (-400, 800)])
def test_a_trip_never_flatters_the_power_curve(before_trip, mean):
    result = over("wind_mean", (5.0, 10.0), [point(), point((2000, before_trip), (0, 1))])
    assert [power.mean for power in result.power_curve().estimates("<pi>")] == [1000, mean]


def test_constant_power_yields_the_hours_that_the_weibull_wind_is_in_range():
    energy = over("wind_mean", (5.0, 10.0), [point(), point()]).annual_energy(Weibull(8, 2))
    share = math.exp(-((5 / 8) ** 2)) - math.exp(-((10 / 8) ** 2))
    assert energy.share_in_range == pytest.approx(share)
    assert energy.policies["<pi>"].mean == pytest.approx(1000 * 8760 * share)
    assert "zero outside 5 to 10 m/s" in energy.rule


def test_a_record_counts_each_row_and_nothing_outside_the_range():
    result = over("wind_mean", (5.0, 10.0), [point(), point((2000, 4000))])
    energy = result.annual_energy(read(np.array([3.0, 5.0, 7.5, 12.0]), step=600))
    mean, low, high = energy.policies["<pi>"]
    assert energy.share_in_range == 0.5
    assert mean == pytest.approx(8760 * (0 + 1000 + 2000 + 0) / 4)
    assert low < mean < high


def test_there_is_no_power_curve_without_wind_speeds():
    result = over("noise", (0.0, 1.0), [point(), point()])
    assert result.to_dict()["power_curve"] is None
    with pytest.raises(ValueError, match="two or more values of wind_mean"):
        result.power_curve()


def test_format_1_stays_as_it_is():
    def loaded(text):
        return json.loads(text, parse_float=lambda digits: float(f"{float(digits):.6g}"))

    written = json.dumps(tripping(Weibull(8)).to_dict(), allow_nan=False)
    assert loaded(written) == loaded(FIXTURE.read_text())


def test_the_print_marks_trips_and_says_where_a_note_holds():
    lines = [" ".join(line.split()) for line in str(tripping(Weibull(8))).splitlines()]
    assert "<pi> 0.9 0.5 !" in lines
    assert "<pi> 1000 1000 !" in lines
    assert any(line.startswith("<pi> ! 4.091 ") for line in lines)  # 8.76 MWh for 46.7 % of a year
    assert "<pi> at wind_mean=10: Out of range." in lines


@pytest.mark.parametrize(
    ("second", "cell"),
    [
        (point(reward=0.85), '"">0.85<small>at 2<'),
        (point(reward=0.5), '"degraded">0.5<small>at 2<'),
        (point((np.nan, np.nan), (1, 1), 0.1), '"tripped">0.1<span.*?<small>trips at 2<'),
    ],
)
def test_the_report_says_where_a_policy_degrades_or_trips(tmp_path, second, cell):
    over("noise", (0.0, 2.0), [point(), second]).save_report(tmp_path / "sweep.html")
    page = (tmp_path / "sweep.html").read_text("utf-8")
    assert re.search(f"<td class={cell}", page)
    assert "<pi>" not in page


def test_the_report_gives_the_annual_energy_at_a_mast_with_its_rule(tmp_path):
    mast = dataclasses.replace(read(np.array([6.0, 12.0]), step=600), name="<mast>.csv")
    tripping(mast).save_report(tmp_path / "sweep.html")
    page = (tmp_path / "sweep.html").read_text("utf-8")
    assert "at the site of &lt;mast&gt;.csv" in page
    assert "zero outside 5 to 10 m/s" in page
    assert '"tripped">4.38<' in page


def test_the_report_copes_with_a_single_value_and_an_undefined_metric(tmp_path):
    over("noise", (0.0,), [point((np.nan, np.nan), (1, 1))]).save_report(tmp_path / "sweep.html")
    assert (tmp_path / "sweep.html").read_text("utf-8").count("<img") == 1
