"""The cells of a table of results."""

from collections.abc import Mapping
from typing import NamedTuple

from windgym.core.statistics import Estimate
from windgym.core.table import format_number
from windgym.evaluation.columns import REWARD, Column
from windgym.evaluation.paired_results import PairedResults
from windgym.evaluation.policy_result import PolicyResult
from windgym.evaluation.verdict import merit_of, signed
from windgym.report.canvas import with_unit

DASH = "\N{EN DASH}"


class Cell(NamedTuple):
    mean: str
    remark: str
    best: bool = False
    tripped: bool = False
    degraded: bool = False
    merit: str = ""


def cell_of(estimate: Estimate) -> Cell:
    """Write out an estimate. One episode, or episodes that all agree, give no interval."""
    mean, low, high = (DASH if value is None else format_number(value) for value in estimate)
    return Cell(mean, "" if estimate.low == estimate.high else f"{low} to\N{NO-BREAK SPACE}{high}")


def differences_of(comparison: PairedResults) -> dict[Column, dict[str, Cell]]:
    """Return the paired differences in a verdict's metrics. The opponent's cells are its means."""
    gaps = {name: comparison.differences(name) for name in comparison.policies}

    def cell(name: str, column: Column) -> Cell:
        if name == comparison.against:
            return cell_of(comparison.policies[name].estimate(column.name))._replace(remark="")
        mean, low, high = gap = gaps[name][column.name]
        if mean is None or high is None or low == high:
            remark = ""
        else:
            remark = f"{signed(low)} to\N{NO-BREAK SPACE}{signed(high)}"
        text = DASH if mean is None else signed(mean)
        return Cell(text, remark, merit=merit_of(gap, column.better))

    known = {column.name: column for column in comparison.columns}
    told = [REWARD, *(known[aspect.metric] for aspect in comparison.aspects())]
    return {column: {name: cell(name, column) for name in gaps} for column in told}


def column_of(column: Column, policies: Mapping[str, PolicyResult]) -> dict[str, Cell]:
    """Return each policy's cell. The best are those that no policy beats in the digits shown.

    A policy that tripped does not compete, and where all the others tie none is marked.
    """
    estimates = {name: result.estimate(column.name) for name, result in policies.items()}
    rivals = {
        name: float(format_number(estimate.mean))
        for name, estimate in estimates.items()
        if estimate.mean is not None and not policies[name].tripped
    }
    contested = column.better is not None and len(set(rivals.values())) > 1
    best = (max if column.better == "higher" else min)(rivals.values(), default=None)
    return {
        name: cell_of(estimate)._replace(
            best=contested and rivals.get(name) == best, tripped=policies[name].tripped
        )
        for name, estimate in estimates.items()
    }


def heading(column: Column) -> str:
    """Return a metric's name and unit, and which way is better."""
    return with_unit(column.name, column.unit) + (
        f" ({column.better} is better)" if column.better else ""
    )
