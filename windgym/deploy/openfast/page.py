"""The report on load cases in OpenFAST."""

from collections.abc import Mapping

import numpy as np

from windgym.core.files import PathLike
from windgym.deploy.openfast.lifetime import Lifetime, in_percent
from windgym.deploy.openfast.measures import COLUMNS
from windgym.evaluation.columns import Column
from windgym.evaluation.pages.cells import Cell, cell_of, heading
from windgym.evaluation.verdict import merit_of
from windgym.report import canvas
from windgym.report.canvas import Pen, Picture
from windgym.report.page import write_page


def save_openfast_report(lifetime: Lifetime, path: PathLike) -> None:
    """Write one HTML file that opens offline."""
    pens = canvas.pens_for(lifetime.policies)
    drawn = [column for column in COLUMNS if column.better]
    with canvas.house_style():
        pictures = [_by_speed(lifetime, column, pens) for column in drawn]

    def change(policy: str, column: Column) -> Cell:
        estimate = lifetime.change(policy, column.name)
        return Cell(*in_percent(estimate), merit=merit_of(estimate, column.better))

    write_page(
        "openfast.html",
        path,
        overwrite=False,
        lifetime=lifetime,
        pens=pens,
        changes={p: [change(p, column) for column in lifetime.compared] for p in lifetime.others},
        figures={
            p: [cell_of(lifetime.estimate(p, c.name)) for c in lifetime.columns] for p in pens
        },
        by_speed={
            c: {p: [*map(cell_of, lifetime.by_speed(p, c.name))] for p in pens} for c in drawn
        },
        pictures=pictures,
        terms=dict.fromkeys([*lifetime.columns, *drawn]),
    )


def _by_speed(lifetime: Lifetime, column: Column, pens: Mapping[str, Pen]) -> Picture:
    axes = canvas.new_axes(3.0, 2.4)
    axes.set_xlabel("Mean wind, m/s")
    for name, pen in pens.items():
        means = np.array([estimate.mean for estimate in lifetime.by_speed(name, column.name)])
        axes.plot(lifetime.speeds, means, marker="o", ms=3, lw=1.2, c=pen.colour, ls=pen.dashes)
    return canvas.picture(heading(column), axes)
