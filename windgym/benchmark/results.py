"""The file `results.json`."""

from collections.abc import Sequence
from typing import Any

from windgym.benchmark.comparison import FORMAT, Comparison
from windgym.versions import versions


def results_document(comparisons: Sequence[Comparison]) -> dict[str, Any]:
    """Return the comparisons' summaries with the versions that made them."""
    return {"format": FORMAT, "versions": versions(), "results": [c.to_dict() for c in comparisons]}
