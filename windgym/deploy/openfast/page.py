"""The report on load cases in OpenFAST."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from windgym.core.files import PathLike
from windgym.deploy.openfast.lifetime import Lifetime, in_percent
from windgym.deploy.openfast.measures import COLUMNS
from windgym.evaluation.columns import Column
from windgym.evaluation.pages.cells import POLICY, cell_of, definitions, heading, label_of
from windgym.evaluation.verdict import merit_of
from windgym.report import canvas, formats
from windgym.report.document import Block, Cell, Chart, Fold, Heading, Label, Notes, Section, Table

_DRAWN = [column for column in COLUMNS if column.better]


def save_openfast_report(lifetime: Lifetime, path: PathLike) -> None:
    section = Section(
        "load cases",
        "The NREL 5 MW turbine in OpenFAST",
        "Every controller meets the same turbine and the same wind files.",
        lifetime.conditions(),
        list(_blocks(lifetime)),
    )
    formats.save([section], path, overwrite=False)


def _blocks(lifetime: Lifetime) -> Iterator[Block]:
    pens = canvas.pens_for(lifetime.policies)

    def table(
        caption: str,
        heads: Iterable[Label],
        cells: Callable[[str], Sequence[Cell]],
        names: Iterable[str] = pens,
    ) -> Table:
        return Table(caption, [POLICY, *heads], [(Label(n, pen=pens[n]), cells(n)) for n in names])

    def change(name: str, column: Column) -> Cell:
        estimate = lifetime.change(name, column.name)
        return Cell(*in_percent(estimate), merit=merit_of(estimate, column.better))

    if lifetime.others:
        yield Heading(f"Change against {lifetime.against}")
        yield table(
            "The 95 % intervals are paired by seed. A cell has colour where its interval excludes "
            "zero. A controller can lower its loads by giving up energy, so read both together.",
            (Label(column.words, "%") for column in lifetime.compared),
            lambda name: [change(name, column) for column in lifetime.compared],
            lifetime.others,
        )
    yield Heading("Over a lifetime" if len(lifetime.speeds) > 1 else "At this wind speed")
    yield table(
        "These intervals hold the differences between the winds too, so they are wider than the "
        "paired ones.",
        map(label_of, lifetime.columns),
        lambda name: [cell_of(lifetime.estimate(name, c.name)) for c in lifetime.columns],
    )
    yield Notes([*lifetime.notes(), *(_described(lifetime, name) for name in pens)])
    yield definitions(dict.fromkeys([*lifetime.columns, *_DRAWN]))

    yield Heading("By wind speed")
    yield Chart("by-speed", "Means over the seeds.", lambda: _by_speed(lifetime))
    speeds = [Label(f"{speed:g} m/s") for speed in lifetime.speeds]
    for column in _DRAWN:
        cells = {name: [*map(cell_of, lifetime.by_speed(name, column.name))] for name in pens}
        yield Fold(heading(column), [table("", speeds, cells.__getitem__)])


def _described(lifetime: Lifetime, name: str) -> str:
    entry = lifetime.results.policies[name]
    return f"{name}: {entry.form}{''.join(f', {k} {v}' for k, v in entry.options.items())}."


def _by_speed(lifetime: Lifetime) -> Figure:
    pens = canvas.pens_for(lifetime.policies)
    figure, panels = canvas.new_panels(len(_DRAWN), 2, 1.7)
    for axes, column in zip(panels, _DRAWN, strict=True):
        axes.set_title(heading(column), loc="left", size=canvas.FONT_SIZE)
        axes.set_xlabel("Mean wind (m/s)")
        for name, (colour, dashes) in pens.items():
            means = np.array([one.mean for one in lifetime.by_speed(name, column.name)], float)
            axes.plot(lifetime.speeds, means, marker="o", ms=3, lw=1.2, c=colour, ls=dashes)
    canvas.add_legend(figure, {name: canvas.sample_of(pen) for name, pen in pens.items()})
    return figure
