"""A leaderboard's verdicts and figures, as the cells of its tables."""

import re

from windgym.core.statistics import Estimate
from windgym.core.table import format_number
from windgym.evaluation.leaderboard.results import REWARD, TRIPS, Difference, Row, Standing
from windgym.evaluation.verdict import outcome_of, signed

BEHIND = "ties: behind"
_WORDS = {"win": "wins", "tie": "ties", "loss": "loses", "undecided": "undecided"}


def verdict(standing: Standing, name: str, condition: str) -> str:
    """Return "wins", "ties", "loses" or "undecided", by the rule of every comparison."""
    own, other = standing.rows[name], standing.rows[standing.references[condition]]
    lead = Estimate(*own.scores[condition].differences[REWARD])
    more_trips = _trips(own, condition) > _trips(other, condition)
    return _WORDS[outcome_of(lead, other.reward(condition), more_trips=more_trips)]


def full_verdict(standing: Standing, name: str, condition: str) -> str:
    """Return the verdict, with the side of a tie whose interval excludes zero."""
    word = verdict(standing, name, condition)
    sign = standing.rows[name].scores[condition].differences[REWARD].sign
    if word == "ties" and sign:
        return "ties: ahead, but trips more" if sign > 0 else BEHIND
    return word


def corrected_law(row: Row) -> str:
    """Format 1 names it only in the agent's command."""
    named = re.search(r"--residual (\S+)", row.command or "")
    return row.residual or (named[1] if named else "-")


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
