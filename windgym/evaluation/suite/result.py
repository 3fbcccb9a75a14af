"""Results of the suite as text, data and reports: one's own, stored ones and the published ones."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from windgym.core import stored
from windgym.core.errors import one_of
from windgym.core.files import PathLike
from windgym.evaluation.display import Block, as_html, as_text
from windgym.evaluation.reportable import Reportable
from windgym.evaluation.suite import tables
from windgym.evaluation.suite.difference import Difference
from windgym.evaluation.suite.protocol import BUDGETS, PUBLISHED
from windgym.evaluation.suite.scores import Scores

if TYPE_CHECKING:
    from windgym.report.document import Section


class SuiteResult(Scores, Reportable):
    """What `suite` returns. Print it, or use `score`, `against`, `to_dict` or `save_report`."""

    def against(self, other: "SuiteResult | PathLike") -> "SuiteComparison":
        """Compare it with another result, a stored one, or a published one at the same budget."""
        if not isinstance(other, Scores):
            other = load_suite(other, steps=self.steps)
        return SuiteComparison.between(self, other)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        stored.write(path, self.to_dict(), overwrite=overwrite)

    def _sections(self) -> Sequence["Section"]:
        from windgym.evaluation.suite import page  # it loads Matplotlib

        return [page.of_result(self, published())]

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())

    def _blocks(self) -> list[Block]:
        return [Block([tables.headline(self)]), Block([], tables.by_task(self), self.notes())]


class SuiteComparison(Difference, Reportable):
    """What `SuiteResult.against` returns. Print it, or use `difference` or `save_report`."""

    def _sections(self) -> Sequence["Section"]:
        from windgym.evaluation.suite import page  # it loads Matplotlib

        return [page.of_difference(self)]

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())

    def _blocks(self) -> list[Block]:
        return [Block([self.headline()]), Block([], self.table(), self.notes())]


def load_suite(source: PathLike, *, steps: int = BUDGETS[0]) -> SuiteResult:
    """Return a result of the suite without training.

    Args:
        source: its folder or its JSON file, or the name of a built-in algorithm.
        steps: the budget of that algorithm's published result.
    """
    results = published()
    if not any(source == one.algo for one in results) and is_stored(source):
        return SuiteResult.read(source)
    at_budget = {one.algo: one for one in results if one.steps == steps}
    return at_budget[one_of(f"published result at {steps:,} steps", source, at_budget)]


def is_stored(source: PathLike) -> bool:
    """Return whether this is the path of a result, and not a name."""
    path = Path(source)
    return path.exists() or path.suffix == ".json" or path.name != source


def published() -> list[SuiteResult]:
    return [SuiteResult.read(path) for path in sorted(PUBLISHED.glob("*.json"))]
