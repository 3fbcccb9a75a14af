"""The leaderboard's report, and the figure of its fronts."""

from matplotlib.axes import Axes

from windgym.core.files import PathLike
from windgym.evaluation.leaderboard.results import LEARNED, RANDOM, Leaderboard, Standing
from windgym.evaluation.leaderboard.tables import (
    SCENARIOS,
    TITLES,
    front_of,
    front_rows,
    opponent,
    overview,
    tables_of,
)
from windgym.report.canvas import (
    MUTED,
    house_style,
    new_axes,
    pens_for,
    picture,
    short_name,
    with_unit,
)
from windgym.report.page import claim_report, write_page


def save_leaderboard_report(board: Leaderboard, path: PathLike, *, overwrite: bool) -> None:
    claim_report(path, overwrite=overwrite)
    with house_style():
        fronts = {
            env_id: [
                picture(f"{TITLES[one]}: merit against chattering", front_axes(standing, one))
                for one in SCENARIOS
                if front_rows(standing, one)
            ]
            for env_id, standing in board.envs.items()
        }
    write_page(
        "leaderboard.html",
        path,
        overwrite=overwrite,
        board=board,
        opponent=opponent(board),
        overview=overview(board),
        conditions={c for standing in board.envs.values() for c in standing.references},
        tables={env_id: tables_of(standing) for env_id, standing in board.envs.items()},
        fronts=fronts,
    )


def front_axes(standing: Standing, condition: str = RANDOM) -> Axes:
    """Join each family's points in the order of their weights. Call it in `house_style`."""
    axes, rows = new_axes(7.6, 3.8, left=0.75, bottom=0.5), front_rows(standing, condition)
    families = dict.fromkeys(map(front_of, rows))
    for family, pen in pens_for(families).items():
        own = [row for name, row in rows.items() if front_of(name) == family]
        means = [row.scores[condition].means for row in own]
        points = [[one[metric] or 0.0 for metric in standing.trade_off] for one in means]
        learned = own[0].kind == LEARNED
        axes.plot(
            *zip(*points, strict=True),
            marker="*" if learned else "o",
            markersize=11 if learned else 4,
            linewidth=2 if learned else 1,
            color=pen.colour,
            label=short_name(f"learned ({family})" if learned else family),
        )
        for row, (x, y) in zip(own, points, strict=True) if learned else ():
            offset, side = ((8, 0), "left") if row.weight < 1 else ((-6, 7), "right")
            label = f"x{row.weight:g}"
            axes.annotate(
                label, (x, y), offset, textcoords="offset points", ha=side, color=pen.colour
            )
    chattering, merit = (with_unit(m, standing.units[m]) for m in standing.trade_off)
    axes.set_xlabel(f"Chattering: {chattering} (lower is better)", color=MUTED)
    axes.set_ylabel(f"{merit} ({standing.better} is better)", color=MUTED)
    axes.margins(0.08)
    axes.legend(frameon=False)
    return axes
