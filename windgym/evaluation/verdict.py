"""Who won, and how to say so. docs/comparing.md has the rules."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from windgym.core.statistics import Estimate
from windgym.core.table import format_number

Outcome = Literal["win", "tie", "loss", "undecided"]

TIE_MARGIN = 0.01
"""The share of the opponent's reward that a tie may lose."""
ENERGY, TRACKING, CHATTERING = "Energy", "Tracking error", "Chattering"
FATIGUE, TRIPS, MERIT = "Fatigue", "Trips", "Merit"
_VERBS = {
    "win": "wins against",
    "tie": "ties with",
    "loss": "loses against",
    "undecided": "is undecided against",
}


def outcome_of(lead: Estimate, opponents_reward: float, *, more_trips: bool) -> Outcome:
    """Judge a paired lead in reward by its interval."""
    if lead.low is None or lead.high is None:
        return "undecided"
    if lead.low > 0 and not more_trips:
        return "win"
    if lead.low >= -TIE_MARGIN * abs(opponents_reward):
        return "tie"
    return "loss" if lead.high < 0 else "undecided"


def merit_of(difference: Estimate, better: str | None) -> str:
    """Return "better" or "worse" if the interval excludes zero, and otherwise ""."""
    if better is None or not difference.sign:
        return ""
    return "better" if (difference.sign > 0) == (better == "higher") else "worse"


def signed(value: float | None) -> str:
    """Three significant digits and a sign."""
    if not value:
        return format_number(value)
    return "+" * (value > 0) + format_number(float(f"{value:.3g}"))


class Aspect(NamedTuple):
    """A metric under the name of what it means to a plant's owner."""

    title: str
    metric: str
    unit: str
    better: str | None


class Finding(NamedTuple):
    """One line of a verdict. `merit` is that of `merit_of`."""

    title: str
    words: str
    metric: str = ""
    figures: str = ""
    merit: str = ""

    def __str__(self) -> str:
        title = self.title + f" ({self.metric})" * bool(self.metric)
        return f"- {title}: {self.words}" + f"; {self.figures}" * bool(self.figures)


class Verdict(NamedTuple):
    """How a policy fared against another on the same episodes. Print it to read it.

    Attributes:
        differences: by metric, the policy's less its opponent's, with 95 % intervals.
        theirs: the opponent's means.
        aspects: the metrics to put into words.
        best_classical: whether the opponent is the best classical row.
        seeds: how many training seeds the intervals cover, or 0 if the policy did not learn.
        share_of_gain: its lead in reward over that of `clairvoyant`, where that is a row.
        without_event: the verdict on the episodes without a dip or load step, if others have one.
        corrects: the baseline to whose action the policy adds its own.
    """

    policy: str
    against: str
    differences: Mapping[str, Estimate]
    theirs: Mapping[str, float | None]
    aspects: Sequence[Aspect]
    episodes: int
    best_classical: bool = False
    seeds: int = 0
    share_of_gain: Estimate | None = None
    without_event: "Verdict | None" = None
    corrects: str | None = None

    @property
    def outcome(self) -> Outcome:
        """One of "win", "tie", "loss" and "undecided"."""
        # The mean over seeds of equal counts may differ from them by rounding.
        more_trips = (self.differences["trip_rate"].mean or 0.0) > 1e-12
        reward = self.theirs["reward"] or 0.0
        return outcome_of(self.differences["reward"], reward, more_trips=more_trips)

    def __str__(self) -> str:
        return "\n".join([self.headline(), *map(str, self.findings()), *self.remarks()])

    def headline(self) -> str:
        rank = ", the best classical row" * self.best_classical
        return f"{self.policy} {_VERBS[self.outcome]} {self.against}{rank}."

    def findings(self) -> list[Finding]:
        """Return the physical differences, and then the reward that decides."""
        found = []
        for aspect in self.aspects:
            if self.differences[aspect.metric].mean is None:
                continue
            found.append(self._finding(aspect))
            calm = self.without_event
            if calm and aspect.title in (TRACKING, CHATTERING):
                found.append(calm._finding(aspect)._replace(title=f"{aspect.title}, no event"))
        found.append(self._finding(Aspect("Reward", "reward", "", "higher")))
        return found if self.share_of_gain is None else [*found, _share(self.share_of_gain)]

    def remarks(self) -> list[str]:
        """Return what the outcome needs beside its name, and what the intervals cover."""
        lead, margin = self.differences["reward"], _percent(TIE_MARGIN)
        said = [f"It is {self.corrects} plus a learned correction."] if self.corrects else []
        if lead.low is None:
            return [*said, "One random episode gives no interval. Run more."]
        if self.outcome == "tie" and lead.sign > 0:
            said.append("It leads in reward, but trips more often, so it does not win.")
        elif self.outcome == "tie" and lead.sign < 0:
            said.append(f"It is behind in reward, but by less than the {margin} that a tie allows.")
        elif self.outcome == "undecided":
            said.append(f"It may be ahead, or more than {margin} behind. More runs would tell.")
        if self.theirs["trip_rate"] or self.differences["trip_rate"].mean:
            said.append("A trip ends an episode, and the physical figures cover the time before.")
        if self.episodes == 1:
            return [*said, "Nothing is random in this scenario, so one episode decides."]
        covered = f"{self.episodes} episodes"
        if self.seeds:
            covered += f" and {self.seeds} training seeds" if self.seeds > 1 else " of one agent"
        calm = f", {self.without_event.episodes} without an event" if self.without_event else ""
        return [*said, f"In brackets are 95 % intervals, over {covered}{calm}."]

    def _finding(self, aspect: Aspect) -> Finding:
        gap, theirs = self.differences[aspect.metric], self.theirs[aspect.metric] or 0.0
        mean = gap.mean or 0.0
        unit = "per episode" if aspect.title == TRIPS else aspect.unit
        figures = f"{signed(gap.mean)} {unit}".rstrip()
        if gap.low != gap.high:
            figures += f" ({signed(gap.low)} to {signed(gap.high)})"
        if aspect.title == TRIPS:
            own, other = (f"{round(self.episodes * x, 2) + 0:g}" for x in (theirs + mean, theirs))
            words = f"{own} in {self.episodes} episodes, against {other}"
        elif mean:
            words = _in_proportion(mean, theirs) + ", but uncertain" * (not gap.sign)
        else:
            words = "the same"
        metric = "" if aspect.metric in ("reward", "trip_rate") else aspect.metric
        return Finding(aspect.title, words, metric, figures, merit_of(gap, aspect.better))


def _in_proportion(difference: float, base: float) -> str:
    way = "more" if difference > 0 else "less"
    if base <= 0 or base + difference < 0:
        return way
    ratio = 1 + difference / base
    if ratio >= 2 or 0 < ratio < 0.1:
        return f"{format_number(float(f'{ratio:.2g}'))} times as much"
    return f"{_percent(abs(difference) / base)} {way}"


def _share(share: Estimate) -> Finding:
    title = "Share of the possible gain"
    if share.mean is None:
        return Finding(title, "unknown, since clairvoyant has no clear lead")
    words = f"{_percent(share.mean)} of the reward that clairvoyant gains"
    if share.low is None or share.high is None or share.low == share.high:
        return Finding(title, words)
    return Finding(title, f"{words} ({_percent(share.low)} to {_percent(share.high)})")


def _percent(share: float) -> str:
    digits = 3 if abs(share) >= 1 else 2
    return f"{format_number(float(f'{100 * share:.{digits}g}'))} %"
