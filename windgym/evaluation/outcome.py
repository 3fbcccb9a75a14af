"""The rule that says who won. docs/comparing.md states it."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from windgym.evaluation.pairing import REWARD, RIDE_THROUGH, TRIPS, Paired

Outcome = Literal["win", "tie", "loss", "undecided"]

ENERGY_MARGIN, MARGIN = 0.002, 0.05
"""The least differences that matter, as shares of the worse side's figure."""
RIDE_THROUGH_MARGIN = 0.02
"""That in the share of dips ridden through, which is taken as it is."""
_SIDES: dict[int, Outcome] = {1: "win", -1: "loss"}
_ROUNDING = 1e-12  # the mean over seeds of equal counts of trips may differ from them by this


class Aspect(NamedTuple):
    """A metric under the name of what it means to a plant's owner.

    Attributes:
        margin: the least difference that matters, or None if it cannot make a win.
        also_without_event: whether its figure over the episodes without a dip or load step counts
            too, since one such event outweighs minutes of ordinary running.
    """

    title: str
    metric: str
    unit: str
    better: str | None
    margin: float | None = None
    also_without_event: bool = False


Figures = Mapping[str, Paired]


def outcome_of(figures: Figures, aspects: Sequence[Aspect], calm: Figures | None = None) -> Outcome:
    """Judge a policy by its paired differences. Swapping the two sides mirrors the outcome.

    `calm` has the figures of the episodes without an event, if others have one.
    """
    lead, trips = figures[REWARD].difference, figures[TRIPS].difference
    if lead.low is None:
        return "undecided"
    if trips.sign:
        return _SIDES[-trips.sign]
    more_trips = lead.sign * (trips.mean or 0.0) > _ROUNDING
    if lead.sign and not more_trips and lead.sign in clear_sides(figures, aspects, calm):
        return _SIDES[lead.sign]
    known = _deciding(figures, aspects, calm)
    return "tie" if known and not any(_may_matter(*one) for one in known) else "undecided"


def clear_sides(figures: Figures, aspects: Sequence[Aspect], calm: Figures | None) -> set[int]:
    """Return who is clearly better in a figure that matters: 1 for the policy, -1 for the other."""
    return {
        figure.difference.sign * (1 if aspect.better == "higher" else -1)
        for figure, aspect in _deciding(figures, aspects, calm)
        if figure.difference.sign and abs(figure.difference.mean or 0.0) >= _least(figure, aspect)
    }


def _deciding(
    figures: Figures, aspects: Sequence[Aspect], calm: Figures | None
) -> list[tuple[Paired, Aspect]]:
    pairs = [(figures[aspect.metric], aspect) for aspect in aspects]
    pairs += [(calm[a.metric], a) for a in aspects if calm and a.also_without_event]
    return [(f, a) for f, a in pairs if a.margin and a.better and f.difference.mean is not None]


def _least(figure: Paired, aspect: Aspect) -> float:
    """Return the least difference that matters, in the metric's unit."""
    theirs = figure.theirs or 0.0
    worse = (min if aspect.better == "higher" else max)(
        theirs, theirs + (figure.difference.mean or 0.0)
    )
    return (aspect.margin or 0.0) * (1.0 if aspect.metric == RIDE_THROUGH else abs(worse))


def _may_matter(figure: Paired, aspect: Aspect) -> bool:
    _, low, high = figure.difference
    return low is None or high is None or max(-low, high) > _least(figure, aspect)
