"""A leaderboard's verdicts and figures, as the cells of its tables."""

import re
from collections.abc import Sequence

from windgym.core.statistics import Estimate
from windgym.core.table import format_number
from windgym.evaluation.columns import Column, aspects_of
from windgym.evaluation.leaderboard.results import FIELD, Difference, Row, Standing
from windgym.evaluation.outcome import outcome_of
from windgym.evaluation.pairing import REWARD, TRIPS, Paired, paired
from windgym.evaluation.verdict import label_of, signed

_WORDS = {"win": "wins", "tie": "ties", "loss": "loses", "undecided": "undecided"}
_UNKNOWN = (None, None, None)


def verdict(standing: Standing, name: str, condition: str, against: str | None = None) -> str:
    """Return "wins", "ties", "loses" or "undecided", by the rule of every comparison."""
    own, other = standing.rows[name], standing.rows[against or standing.references[condition]]

    def figure(metric: str, without: Sequence[int] = ()) -> Paired:
        if all(row.table(condition, metric).size for row in (own, other)):
            return paired(metric, own.tables(condition, without), other.tables(condition, without))
        # Format 1 has no episodes, but the differences from the reference.
        gap = Estimate(*own.scores[condition].differences.get(metric, _UNKNOWN))
        if metric == TRIPS:
            gap = Estimate(_trips(own, condition) - _trips(other, condition), None, None)
        return Paired(gap, other.scores[condition].means[metric])

    better = {"capture": "higher", standing.trade_off[1]: standing.better}
    columns = [Column(m, unit, "", better.get(m, "lower")) for m, unit in standing.units.items()]
    aspects = aspects_of(columns, standing.trade_off, standing.tracking_errors or ())
    figures = {metric: figure(metric) for metric in (REWARD, *standing.units)}
    events = standing.events if condition == FIELD else None
    calm = {metric: figure(metric, events) for metric in standing.units} if events else None
    return _WORDS[outcome_of(figures, aspects, calm)]


def label(name: str, row: Row) -> str:
    """Format 1 names the law that an agent builds on only in its command."""
    named = re.search(r"--residual (?!none)(\S+)", row.command or "")
    return label_of(name, row.residual or (named[1] if named else None))


def interval(difference: Difference) -> str:
    mean, low, high = (
        f"{value:+.{5 if abs(difference.mean) < 0.1 else 3}f}" for value in difference
    )
    return f"{mean} ({low} to {high})"


def physical(difference: Estimate | Difference | None) -> str:
    """Return a difference in a metric's own unit, with its interval."""
    if difference is None or difference.low is None:
        return "-"
    return f"{signed(difference.mean)} ({signed(difference.low)} to {signed(difference.high)})"


def times(own: float | None, other: float | None) -> str:
    return "-" if own is None or not other else f"{format_number(float(f'{own / other:.3g}'))} x"


def trips_against(own: Row, other: Row, condition: str) -> str:
    return " / ".join(f"{100 * _trips(row, condition):.3g} %" for row in (own, other))


def _trips(row: Row, condition: str) -> float:
    return row.scores[condition].means[TRIPS] or 0.0
