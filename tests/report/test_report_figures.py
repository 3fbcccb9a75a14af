import dataclasses
import io
import itertools
import warnings

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from report_helpers import AWKWARD_NAME, TRACES, comparison, policy, recording

from windgym.evaluation.pages.spectra import spectrum_of
from windgym.evaluation.plot_settings import FirstStep, PlotSettings
from windgym.evaluation.policy_result import PolicyResult
from windgym.evaluation.training_record import TrainingRecord
from windgym.report.traces import episode_figure
from windgym.tasks.parts import Range


def trade_off_figure(result):
    return dataclasses.replace(result, traces=()).figures()["trade-off"]


def named_lines(axes):
    return {line.get_label(): line for line in axes.lines if line.get_label()[0] != "_"}


def test_the_envelope_keeps_a_single_spike_among_two_million_samples():
    signals = recording(2_000_000, ripple=0)
    signals["Te"][1_234_567] = 500
    axes = episode_figure(signals, TRACES, "").axes[0]
    outline = axes.lines[0].get_xydata()
    assert len(outline) < 5000
    assert outline[outline[:, 1].argmax()] == pytest.approx((1234.567, 500), abs=1)


@pytest.mark.parametrize("samples", [1, 2, 500])
def test_an_episode_figure_draws_the_signals_that_it_has(samples):
    signals = {name: list(values) for name, values in recording(samples).items() if name != "wind"}
    figure = episode_figure(signals, TRACES, "$x^$ is no formula")
    figure.savefig(io.BytesIO(), format="png")
    (axes,) = figure.axes
    assert [list(line.get_ydata()) for line in axes.lines] == [signals["Te"], signals["T_ref"]]


def test_an_episode_figure_of_nothing_is_refused():
    with pytest.raises(ValueError, match="nothing to plot"):
        episode_figure({"t": [0.0]}, TRACES, "")


def test_policies_share_axes_with_one_reference_and_the_roughest_at_the_back():
    rough = policy(recording=recording(ripple=5))
    figure = comparison({"smooth": policy(), "rough": rough}).figures()["traces"]
    torque, zoom, wind, _ = figure.axes
    assert list(named_lines(torque)) == ["rough", "smooth", "reference"]
    assert len(torque.lines) == 3
    assert len(wind.lines) == 1
    np.testing.assert_array_equal(zoom.lines[0].get_ydata(), rough.recording["Te"][970:1031])


def test_a_limit_is_drawn_if_the_trace_names_it_or_the_signal_comes_near():
    plots = PlotSettings(zoom_periods=0, limits=(Range("Te", "N m", -500, 83),))
    traces = (TRACES[0], TRACES[1]._replace(limits=(("Storm", 25),)))
    torque, wind = comparison({"a": policy()}, plots=plots, traces=traces).figures()["traces"].axes
    assert [(text.get_text(), text.xy[1]) for text in torque.texts] == [("Limit", 83)]
    assert [(text.get_text(), text.xy[1]) for text in wind.texts] == [("Storm", 25)]
    assert wind.get_ylim()[1] > 25


def test_zero_and_random_actions_get_traces_of_their_own():
    figures = comparison({"a": policy(), "zero": policy(source="zero")}).figures()
    assert [next(iter(named_lines(figures[n].axes[0]))) for n in ("traces", "traces-2")] == [
        "a",
        "zero",
    ]


def test_the_step_figure_shows_each_channel_from_just_before_the_step():
    steps = (FirstStep(TRACES[0], (0.5, 1.0)), FirstStep(TRACES[1], None))
    plots = PlotSettings(steps=steps, step_metrics=("settling_time_torque",))
    result = policy()
    result.values["settling_time_torque"] = np.full(3, 0.05)
    for axes in comparison({"a": result}, plots=plots).figures()["steps"].axes:
        assert axes.get_xlim() == pytest.approx((0.49, 0.6), abs=2e-3)


def test_each_training_seed_has_a_learning_curve():
    curves = [[(10, 0.1), (20, 0.1 * seed)] for seed in (2, 3)]
    seeds = [policy(learned=True, training=TrainingRecord("ppo", 20, one)) for one in curves]
    result = comparison({"ppo": PolicyResult.of_seeds(seeds), "pi": policy()}, traces=())
    (axes,) = result.figures()["learning"].axes
    np.testing.assert_array_equal([line.get_xydata() for line in axes.lines], curves)


def test_a_name_stays_text_when_the_user_restyles_a_figure():
    name = r"_a $\nonsense$"
    policies = {name: policy(), AWKWARD_NAME: policy(recording=recording(ripple=2))}
    for figure in comparison(policies).figures().values():
        if figure.axes[0].get_legend_handles_labels()[0]:
            assert len(figure.axes[0].legend().get_texts()) >= 2
        with warnings.catch_warnings(action="ignore"):  # of letters that the font lacks
            figure.savefig(io.BytesIO(), format="svg")
        assert name in [text.get_text() for text in figure.findobj(Text)]


def test_the_spectrum_of_white_noise_is_its_variance_over_the_nyquist_frequency():
    noise = np.random.default_rng(0).normal(80, 3, 400_000)
    frequency, density = spectrum_of(noise, 1e-3)
    np.testing.assert_allclose(density[frequency > 50], 9 / 500, rtol=0.15)


def test_neither_a_drift_nor_five_cycles_of_a_current_show_at_the_lowest_frequency():
    time = 25e-6 * np.arange(4000)
    frequency, density = spectrum_of(np.sin(2 * np.pi * 50 * time) + 30 * time, 25e-6)
    assert frequency[[0, density.argmax()]] == pytest.approx([10, 50])
    assert density[0] < 1e-5 * density.max()


def test_the_spectrum_peaks_at_the_frequency_of_a_ripple():
    frequency, density = spectrum_of(np.sin(2 * np.pi * 120 * 1e-4 * np.arange(20_000)), 1e-4)
    assert frequency[density.argmax()] == pytest.approx(120, rel=0.03)


@pytest.mark.parametrize(
    ("chattering", "scale"), [((1, 5), "linear"), ((1, 5000), "log"), ((0, 1, 5000), "symlog")]
)
def test_the_chattering_axis_is_logarithmic_where_apt_and_holds_every_policy(chattering, scale):
    policies = {str(value): policy(tv_torque=value) for value in chattering}
    (axes,) = trade_off_figure(comparison(policies)).axes
    low, high = axes.get_xlim()
    assert axes.get_xscale() == scale
    assert low < min(chattering) < max(chattering) < high


def test_learned_agents_and_trips_have_their_own_markers():
    policies = {"law": policy(), "agent": policy(learned=True), "off": policy(0.1, tripped=True)}
    (axes,) = trade_off_figure(comparison(policies)).axes
    markers = [line for line in axes.lines if line.get_marker() != "None"]
    assert [line.get_marker() for line in markers] == ["o", "*", "o"]
    assert [line.get_markerfacecolor() == "white" for line in markers] == [False, False, True]
    assert "off † (off scale: 0.1)" in [text.get_text() for text in axes.texts]


def test_the_bars_are_paired():
    policies = {
        "pi:tuned": policy(0.8, 10.0, source="pi:tuned"),
        "agent": policy(0.9, 12.0, learned=True),
    }
    (axes,) = trade_off_figure(comparison(policies)).axes
    assert {text.get_text() for text in axes.texts} - {""} == {"pi:tuned", "agent"}
    across, upright = axes.lines[4:6]
    # The differences are 2 and 0.1 times (0.99, 1, 1.01), and Student's t is 4.303.
    margin = 4.303 * 0.01 / np.sqrt(3) * np.array([-1, 1])
    assert across.get_xdata() == pytest.approx(12 + 2 * margin, abs=1e-4)
    assert upright.get_ydata() == pytest.approx(0.9 + 0.1 * margin, abs=1e-5)


def test_a_task_that_tracks_plots_its_error():
    result = comparison({"a": policy()}, tracking_errors=("trip_rate",))
    assert trade_off_figure(result).axes[0].get_ylabel().startswith("Trip rate")


def test_a_curve_joins_in_order_the_presets_that_differ_in_one_gain():
    sizes = {"": 10.0, ":fast": 20.0, ":slow": 5.0}
    policies = {
        family + preset: policy(
            merit / size, size, source=family + preset, gains={"a": size, "b": 0.0}
        )
        for family, merit in (("pi", 2.0), ("smc", 4.0))
        for preset, size in sizes.items()
    }
    policies["smc:other"] = policy(0.3, 12.0, source="smc:other", gains={"a": 10.0, "b": 1.0})
    (axes,) = trade_off_figure(comparison(policies, plots=PlotSettings(trade_off_curves=True))).axes
    curves = named_lines(axes)
    assert {*curves} == {"pi", "smc"}
    assert {text.get_text() for text in axes.texts} == {*policies}
    np.testing.assert_allclose(curves["smc"].get_xydata(), [(5, 0.8), (10, 0.4), (20, 0.2)])


@pytest.mark.parametrize("seed", range(3))
def test_no_marker_or_name_hides_another(seed):
    spots = np.random.default_rng(seed).choice([1.0, 1.001, 1.02, 2.0], (16, 2))
    policies = {f"super-twisting:{i}": policy(*spot) for i, spot in enumerate(spots)}
    figure = trade_off_figure(comparison(policies))
    FigureCanvasAgg(figure).draw()
    (axes,) = figure.axes
    markers = [line for line in axes.lines if line.get_marker() != "None"]
    boxes = [artist.get_window_extent() for artist in (*markers, *axes.texts)]
    assert len(boxes) == 32
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
