"""The learning curves of a comparison's agents."""

from collections.abc import Iterator, Mapping, Sequence

from matplotlib.figure import Figure

from windgym.agents.curve import Curve
from windgym.evaluation.pages.cells import pens_of
from windgym.evaluation.paired_results import PairedResults
from windgym.report import canvas
from windgym.report.document import Block, Chart, Heading


def learning_blocks(comparison: PairedResults) -> Iterator[Block]:
    curves = {
        name: [one.training.curve for one in result.seeds or [result] if one.training]
        for name, result in comparison.policies.items()
    }
    if shown := {name: own for name, own in curves.items() if any(own)}:
        yield Heading("Learning")
        caption = (
            "The mean reward per step while each agent learned, with a line for each training "
            "seed. It is taken on training episodes, and so differs from the results above."
        )
        yield Chart("learning", caption, lambda: _figure(comparison, shown))


def _figure(comparison: PairedResults, curves: Mapping[str, Sequence[Curve]]) -> Figure:
    figure, (axes,) = canvas.new_panels(1, 1, 2.4)
    pens, samples = pens_of(comparison), {}
    for name, seeds in curves.items():
        pen = pens[name]
        for curve in filter(None, seeds):
            (samples[name],) = axes.plot(
                *zip(*curve, strict=True),
                color=pen.colour,
                linestyle=pen.dashes,
                linewidth=1.2,
                marker=".",
                markersize=3,
                label=canvas.as_label(name),
            )
    axes.set(xlabel="Training steps", ylabel="Mean reward", xlim=(0, None))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(nbins=6)
    canvas.add_legend(figure, samples)
    return figure
