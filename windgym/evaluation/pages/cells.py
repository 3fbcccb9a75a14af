"""The labels, cells and tables in which a report gives results."""

from collections.abc import Iterable, Mapping, Sequence

from windgym.core.statistics import Estimate
from windgym.core.table import format_number
from windgym.evaluation.columns import REWARD, Column
from windgym.evaluation.paired_results import PairedResults
from windgym.evaluation.policy_result import PolicyResult
from windgym.evaluation.verdict import is_negligible, merit_of, signed
from windgym.report import canvas
from windgym.report.canvas import typeset, typeset_number, with_unit
from windgym.report.document import Cell, Fold, Label, Notes, Table

DASH = "\N{EN DASH}"
POLICY = Label("Policy")


def pens_of(comparison: PairedResults) -> dict[str, canvas.Pen]:
    """The first pens go to the rows that a report does not fold away."""
    return canvas.pens_for(dict.fromkeys([*comparison.leaders(), *comparison.policies]))


def labels_of(comparison: PairedResults) -> dict[str, Label]:
    pens = pens_of(comparison)
    return {
        name: Label(name, pen=pens[name], learned=result.learned, tripped=result.tripped)
        for name, result in comparison.policies.items()
    }


def label_of(column: Column) -> Label:
    return Label(column.words, typeset(column.unit), column.better)


def heading(column: Column) -> str:
    """Return a metric's words and unit, and which way is better."""
    return with_unit(column.words, column.unit) + (
        f", {column.better} is better" if column.better else ""
    )


def definitions(columns: Iterable[Column]) -> Fold:
    alike: dict[str, list[str]] = {}
    for column in columns:
        alike.setdefault(column.meaning, []).append(column.words)
    lines = [f"{'; '.join(words)}: {meaning}." for meaning, words in alike.items()]
    return Fold("What the metrics mean", [Notes(lines)])


def cell_of(estimate: Estimate, factor: float = 1.0) -> Cell:
    """Write out an estimate. One episode, or episodes that all agree, give no interval."""
    mean, low, high = (None if value is None else factor * value for value in estimate)
    return _cell(*map(format_number, (mean, low, high)))


def column_of(
    column: Column, policies: Mapping[str, PolicyResult], factor: float = 1.0
) -> dict[str, Cell]:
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
        name: cell_of(estimate, factor)._replace(
            best=contested and rivals.get(name) == best, tripped=policies[name].tripped
        )
        for name, estimate in estimates.items()
    }


def means_table(
    comparison: PairedResults, columns: Sequence[Column], names: Sequence[str], caption: str
) -> Table:
    """Give times in ms, where they are short."""
    heads, cells, labels = [POLICY], [], labels_of(comparison)
    for column in columns:
        means = [result.estimate(column.name).mean or 0 for result in comparison.policies.values()]
        factor, unit = canvas.prefixed("s", min(means)) if column.unit == "s" else (1, column.unit)
        heads.append(label_of(column._replace(unit=unit)))
        cells.append(column_of(column, comparison.policies, factor))
    return Table(caption, heads, [(labels[n], [column[n] for column in cells]) for n in names])


def differences_table(comparison: PairedResults, names: Sequence[str], caption: str) -> Table:
    """Give the paired differences in a verdict's metrics. The opponent's cells are its means."""
    known, labels = {column.name: column for column in comparison.columns}, labels_of(comparison)
    columns = [REWARD, *(known[aspect.metric] for aspect in comparison.aspects())]

    def cells(name: str) -> list[Cell]:
        if name == comparison.against:
            means = (cell_of(comparison.policies[name].estimate(c.name)) for c in columns)
            return [Cell("opponent"), *(mean._replace(remark="") for mean in means)]
        verdict = comparison.verdict(name, comparison.against)
        found = [Cell(verdict.outcome, merit=verdict.outcome)]
        for column in columns:
            figure = verdict.figures[column.name]
            merit = merit_of(figure.difference, column.better)
            cell = _cell(*map(signed, figure.difference))._replace(merit=merit)
            found.append(Cell("≈ 0") if is_negligible(column.name, figure) else cell)
        return found

    heads = [POLICY, Label("Verdict"), *map(label_of, columns)]
    return Table(caption, heads, [(labels[name], cells(name)) for name in names])


def _cell(mean: str, low: str, high: str) -> Cell:
    if mean == format_number(None):
        return Cell(DASH, "")
    interval = f"{typeset_number(low)} to\N{NO-BREAK SPACE}{typeset_number(high)}"
    return Cell(typeset_number(mean), "" if low == high else interval)
