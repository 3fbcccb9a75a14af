"""The metrics of a result, as a reader needs them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from windgym.core.table import capital
from windgym.evaluation.outcome import ENERGY_MARGIN, MARGIN, RIDE_THROUGH_MARGIN, Aspect
from windgym.evaluation.pairing import RIDE_THROUGH
from windgym.evaluation.verdict import (
    CHATTERING,
    DISTORTION,
    ENERGY,
    EQUAL_SWITCHING,
    FATIGUE,
    MERIT,
    RIDDEN_THROUGH,
    SWITCHING,
    TRACKING,
    TRIPS,
)

if TYPE_CHECKING:  # the commands that only print a leaderboard do without JAX
    from windgym.tasks.task import Task


_KINDS = {"rms": "RMS {rest} error", "tv": "{rest} variation", "del": "{rest} fatigue load"}
_WORDS = {
    "reward": "Mean reward",
    "capture": "Share of energy captured",
    "cp_ratio": "Cp over its maximum",
    "power": "Mean power",
    "rms_reactive": "RMS reactive power error",
}


class Column(NamedTuple):
    """A metric as a reader needs it. `better` is "higher", "lower" or None."""

    name: str
    unit: str
    meaning: str
    better: str | None
    label: str = ""

    @property
    def words(self) -> str:
        """Its heading in a report: the label, or what its name stands for."""
        kind, _, rest = self.name.replace("_", " ").partition(" ")
        spelled = _KINDS.get(kind, "{kind} {rest}").format(kind=kind, rest=rest).strip()
        return self.label or _WORDS.get(self.name) or capital(spelled)


REWARD = Column(
    "reward", "", "return over the full episode's length; a trip forfeits the rest", "higher"
)
TRIP_RATE = Column("trip_rate", "", "share of the episodes that tripped", "lower")
# Any method has less distortion if it switches more often, so only their product can make a win.
_MARGINS = {ENERGY: ENERGY_MARGIN, TRIPS: None, DISTORTION: None, SWITCHING: None}
_MARGINS[RIDDEN_THROUGH] = RIDE_THROUGH_MARGIN
_PRODUCT = "ripple_product"


def columns_of(task: "Task[Any]") -> tuple[Column, ...]:
    own = (Column(m.name, m.unit, m.meaning, m.better, m.label) for m in task.all_metrics)
    return (REWARD, *own, TRIP_RATE)


def aspects_of(
    columns: Sequence[Column], trade_off: tuple[str, str], tracking_errors: Sequence[str]
) -> list[Aspect]:
    """Return the metrics that a verdict puts into words, in its order."""
    known, (chattering, merit) = {column.name: column for column in columns}, trade_off
    titles = {"capture": ENERGY, RIDE_THROUGH: RIDDEN_THROUGH}
    titles |= dict.fromkeys(tracking_errors, TRACKING)
    titles.setdefault(merit, MERIT)
    titles[chattering] = CHATTERING
    if _PRODUCT in known:
        titles |= {merit: DISTORTION, chattering: SWITCHING, _PRODUCT: EQUAL_SWITCHING}
    titles |= {name: FATIGUE for name in known if name.startswith("del_")}
    return [
        Aspect(
            title,
            name,
            known[name].unit,
            known[name].better,
            _MARGINS.get(title, MARGIN),
            title in (TRACKING, CHATTERING),
        )
        for name, title in (titles | {TRIP_RATE.name: TRIPS}).items()
        if name in known and name != REWARD.name
    ]
