import io
import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from report_helpers import TRACES, comparison, policy, recording

from windgym.evaluation.pages.spectra import spectrum_of
from windgym.evaluation.pages.trade_off import trade_off_figure
from windgym.report.traces import episode_figure, zoomed


def test_the_envelope_keeps_a_single_spike_among_two_million_samples():
    signals = recording(2_000_000, ripple=0)
    signals["Te"][1_234_567] = 500
    axes = episode_figure(signals, TRACES, "").axes[0]
    outline = axes.collections[0].get_paths()[0].vertices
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


def test_the_zoom_holds_raw_samples_and_moves_back_to_an_early_end():
    signals = recording()
    np.testing.assert_array_equal(zoomed(signals, 1.0, 1e-3)["Te"], signals["Te"][1000:1061])
    np.testing.assert_array_equal(zoomed(signals, 5.0, 1e-3)["Te"], signals["Te"][-61:])


def test_the_spectrum_of_white_noise_is_its_variance_over_the_nyquist_frequency():
    noise = np.random.default_rng(0).normal(80, 3, 400_000)
    frequency, density = spectrum_of(noise, 1e-3)
    np.testing.assert_allclose(density[frequency > 50], 9 / 500, rtol=0.15)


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


def test_the_bars_are_paired_and_only_the_best_of_a_family_is_drawn():
    policies = {
        "pi": policy(0.5, reward=0.4, source="pi"),
        "pi:tuned": policy(0.8, 10.0, source="pi:tuned"),
        "agent": policy(0.9, 12.0, learned=True),
    }
    (axes,) = trade_off_figure(comparison(policies)).axes
    assert {text.get_text() for text in axes.texts} - {""} == {"pi:tuned", "agent"}
    across, upright = axes.lines[3:5]
    # The differences are 2 and 0.1 times (0.99, 1, 1.01), and Student's t is 4.303.
    margin = 4.303 * 0.01 / np.sqrt(3) * np.array([-1, 1])
    assert across.get_xdata() == pytest.approx(12 + 2 * margin, abs=1e-4)
    assert upright.get_ydata() == pytest.approx(0.9 + 0.1 * margin, abs=1e-5)


def test_a_task_that_tracks_plots_its_error():
    result = comparison({"a": policy()}, tracking_errors=("trip_rate",))
    assert trade_off_figure(result).axes[0].get_ylabel().startswith("trip_rate")


def test_the_names_of_twenty_policies_on_one_spot_do_not_overlap():
    figure = trade_off_figure(comparison({f"super-twisting:{i}": policy() for i in range(20)}))
    FigureCanvasAgg(figure).draw()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts if text.get_text()]
    assert len(boxes) == 20
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
