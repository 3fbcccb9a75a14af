"""The labels, cells and tables in which a report gives results."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from windgym.baselines.clairvoyant import CLAIRVOYANT
from windgym.core.statistics import Estimate
from windgym.core.table import format_number
from windgym.evaluation.columns import REWARD, Column
from windgym.evaluation.paired_results import PairedResults
from windgym.evaluation.pairing import FLAGS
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
    return _cell(estimate, format_number, factor)


def column_of(
    column: Column, policies: Mapping[str, PolicyResult], factor: float = 1.0
) -> dict[str, Cell]:
    """Return each policy's cell. The best are those that no policy beats in the digits shown.

    Neither a policy that tripped nor `clairvoyant` competes. Where all tie, none is marked.
    """
    estimates = {name: result.estimate(column.name) for name, result in policies.items()}
    real = [name for name, one in policies.items() if not one.tripped and one.source != CLAIRVOYANT]
    rivals = {
        name: float(format_number(estimates[name].mean))
        for name in real
        if estimates[name].mean is not None
    }
    contested = column.better is not None and len(set(rivals.values())) > 1
    best = (max if column.better == "higher" else min)(rivals.values(), default=None)
    return {
        name: cell_of(estimate, factor)._replace(
            best=contested and rivals.get(name) == best, tripped=policies[name].tripped
        )
        for name, estimate in estimates.items()
    }


def readable(comparison: PairedResults, column: Column) -> tuple[float, Column]:
    """Return a factor, and the column in a unit that suits its means: %, ms or kW, say."""
    means = (result.estimate(column.name).mean for result in comparison.policies.values())
    least = min((abs(mean) for mean in means if mean), default=0.0)
    factor, unit = (100.0, "%") if column.name in FLAGS else canvas.prefixed(column.unit, least)
    return factor, column._replace(unit=unit)


def means_table(
    comparison: PairedResults,
    columns: Sequence[Column],
    names: Sequence[str],
    caption: str,
    main: bool,
) -> Table:
    heads, cells, labels = [POLICY], [], labels_of(comparison)
    for factor, column in (readable(comparison, column) for column in columns):
        heads.append(label_of(column))
        cells.append(column_of(column, comparison.policies, factor))
    rows = [(labels[name], [column[name] for column in cells]) for name in names]
    return Table(caption, heads, rows, main=main)


def differences_table(comparison: PairedResults, names: Sequence[str], caption: str) -> Table:
    """Give the paired differences in a verdict's metrics. The opponent's cells are its means."""
    known, labels = {column.name: column for column in comparison.columns}, labels_of(comparison)
    judged = [REWARD, *(known[aspect.metric] for aspect in comparison.aspects())]
    columns = [readable(comparison, one) for one in judged if is_defined(comparison, one.name)]

    def cells(name: str) -> list[Cell]:
        if name == comparison.against:
            means = (cell_of(comparison.policies[name].estimate(c.name), f) for f, c in columns)
            return [Cell("opponent"), *(mean._replace(remark="") for mean in means)]
        verdict = comparison.verdict(name, comparison.against)
        found = [Cell(verdict.outcome, merit=verdict.outcome)]
        for factor, column in columns:
            figure = verdict.figures[column.name]
            merit = merit_of(figure.difference, column.better)
            cell = _cell(figure.difference, signed, factor)._replace(merit=merit)
            found.append(Cell("≈ 0") if is_negligible(column.name, figure) else cell)
        return found

    heads = [POLICY, Label("Verdict"), *(label_of(column) for _, column in columns)]
    return Table(caption, heads, [(labels[name], cells(name)) for name in names])


def is_defined(comparison: PairedResults, metric: str) -> bool:
    return any(row.estimate(metric).mean is not None for row in comparison.policies.values())


def _cell(estimate: Estimate, write: Callable[[float | None], str], factor: float) -> Cell:
    if estimate.mean is None:
        return Cell(DASH, "")
    mean, low, high = (typeset_number(write(x and factor * x)) for x in estimate)
    return Cell(mean, "" if low == high else f"{low} to\N{NO-BREAK SPACE}{high}")
