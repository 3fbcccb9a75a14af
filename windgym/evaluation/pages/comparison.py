"""The report on one or several comparisons."""

import functools
import re
from collections.abc import Callable, Iterator, Sequence

from windgym.core import registry
from windgym.core.files import PathLike
from windgym.evaluation.columns import Column
from windgym.evaluation.pages.cells import definitions, differences_table, is_defined, means_table
from windgym.evaluation.pages.episode import episode_blocks
from windgym.evaluation.pages.learning import learning_blocks
from windgym.evaluation.pages.parameters import gains_table, parameter_table
from windgym.evaluation.pages.snippet import repeat_blocks
from windgym.evaluation.pages.trade_off import trade_off_chart
from windgym.evaluation.paired_results import EVENT_TITLES, NO_VERDICT, PairedResults
from windgym.evaluation.verdict import Finding, Verdict
from windgym.report import formats
from windgym.report.canvas import TRIP_MARK, prefixed, typeset
from windgym.report.document import (
    Block,
    Box,
    Cell,
    Chart,
    Fold,
    Heading,
    Label,
    Notes,
    Section,
    Table,
    Text,
)

_IN_THE_FIELD = "In the field, with noise and delay that training never showed, "
_TRIPPED = (
    f"{TRIP_MARK} Tripped in at least one episode. Its reward and energy count the lost time. Its "
    "other means cover the time before the trip, so it is never marked best."
)
_RULE = (
    "A win is a clear lead in reward, with no more trips, and a physical figure that is clearly "
    "better by enough to matter. Clearly more trips lose. A tie rules out such differences."
)


def save_report(
    comparisons: Sequence[PairedResults], path: PathLike, *, overwrite: bool = False
) -> None:
    """Write one report, with a section for each comparison."""
    if not comparisons:
        raise ValueError("A report needs at least one comparison.")
    sections = [section for comparison in comparisons for section in sections_of(comparison)]
    formats.save(sections, path, overwrite=overwrite)


def sections_of(comparison: PairedResults) -> list[Section]:
    """Return its own, and that of its run in the field, whose figures' names say so."""
    sections = [section_on(comparison, "comparison", list(_blocks(comparison)))]
    if field := comparison.field:
        blocks = [
            block._replace(name=f"field/{block.name}") if isinstance(block, Chart) else block
            for block in _blocks(field)
        ]
        section = section_on(field, "comparison", blocks)
        sections.append(section._replace(title=f"{field.env} in the field"))
    return sections


def section_on(comparison: PairedResults, kind: str, blocks: Sequence[Block]) -> Section:
    options = comparison.options
    factor, unit = prefixed("s", options["control_period"])
    facts = {
        "Episodes": f"{comparison.episodes} of {options['episode_seconds']:g} s",
        "Control period": f"{factor * options['control_period']:g} {unit}",
        "Scenario": options["scenario"],
        "Seed": str(comparison.seed),
        **({"Wind": comparison.wind} if comparison.wind else {}),
    }
    summary = registry.environment(comparison.env).summary
    return Section(kind, comparison.env, summary, facts, blocks)


def _blocks(asked: PairedResults) -> Iterator[Block]:
    comparison = asked.as_shown()
    yield Heading("Verdict")
    if not (verdicts := asked.verdicts()):
        yield Text(NO_VERDICT)
    yield from (_verdict(asked, verdict) for verdict in verdicts)
    if field := asked.field:
        yield from (_verdict(field, verdict, _IN_THE_FIELD) for verdict in field.verdicts())

    yield Heading("Results")
    yield from _means(comparison, main=True)
    yield Notes(asked.notes())
    yield definitions(_defined(comparison))
    if comparison.against is not None and len(comparison.policies) > 1:
        yield Heading(f"Differences from {comparison.against}")
        yield from _differences(comparison)

    yield Heading("Trade-off")
    yield trade_off_chart(comparison, "trade-off")
    for name, part in comparison.by_event().items():
        if part.episodes < comparison.episodes:
            yield Heading(
                f"{EVENT_TITLES[name]}: {part.episodes} of {comparison.episodes} episodes"
            )
            yield from _means(part, main=False)
            yield from _differences(part) if part.against and len(part.policies) > 1 else ()
            yield trade_off_chart(part, f"trade-off-{name.replace('_', '-')}")

    yield from episode_blocks(comparison)
    yield from learning_blocks(comparison)
    yield Heading("Controllers and plant")
    yield from _folded(comparison, lambda names: gains_table(comparison, names))
    yield from [parameter_table(comparison)] * bool(comparison.parameters)
    yield from repeat_blocks("compare", asked)


def _defined(comparison: PairedResults) -> list[Column]:
    return [column for column in comparison.columns if is_defined(comparison, column.name)]


def _verdict(comparison: PairedResults, verdict: Verdict, before: str = "") -> Box:
    words = {column.name: column.words for column in comparison.columns}

    def row(finding: Finding) -> tuple[Label, list[Cell]]:
        metric = words.get(finding.metric, "")
        figures = re.sub(r"-(?=\d)", "\N{MINUS SIGN}", typeset(finding.figures))
        cells = [Cell(finding.words, merit=finding.merit), Cell("", figures)]
        return Label(finding.title, "" if metric == finding.title else metric), cells

    rows = [*map(row, verdict.findings())]
    blocks: list[Block] = [Table("", (), rows, words=2), Text(" ".join(verdict.remarks()))]
    if sliding := verdict.against_sliding:
        blocks.append(Box(sliding.outcome, sliding.headline()))
    return Box(verdict.outcome, before + verdict.headline(), blocks)


def _means(comparison: PairedResults, *, main: bool) -> Iterator[Block]:
    count, scenario = comparison.episodes, comparison.options["scenario"]
    covered = (
        f"Means over {count} episodes of the scenario {scenario}, with 95 % intervals below"
        if count > 1
        else f"One episode of the scenario {scenario}"
    )
    caption = f"{covered}. Arrows show which way is better, and the best value is bold."
    caption += f" {_TRIPPED}" * any(result.tripped for result in comparison.policies.values())
    defined = _defined(comparison)
    steps = [column for column in defined if column.name in comparison.plots.step_metrics]
    others = [column for column in defined if column not in steps]
    for columns, text in ((others, caption), (steps, f"Step responses. {caption}")):
        if columns:
            table = functools.partial(means_table, comparison, columns, caption=text, main=main)
            yield from _folded(comparison, table)


def _differences(comparison: PairedResults) -> tuple[Block, ...]:
    rewards, intervals = comparison.rewards(), ", with 95 % intervals" * (comparison.episodes > 1)
    caption = (
        f"The opponent's means, and each policy's differences from them on the same episodes"
        f"{intervals}. Green is clearly better and orange clearly worse. These are paired, so one "
        f"can be clear even where the intervals of two means overlap. {_RULE}"
    )

    def table(names: Sequence[str]) -> Table:
        ranked = sorted(names, key=lambda name: (name != comparison.against, -rewards[name]))
        return differences_table(comparison, ranked, caption)

    return _folded(comparison, table)


def _folded(
    comparison: PairedResults, table: Callable[[Sequence[str]], Table]
) -> tuple[Block, ...]:
    """Return the table of the leading rows, and any others in a fold."""
    leaders = comparison.leaders()
    if not (others := [name for name in comparison.policies if name not in leaders]):
        return (table(leaders),)
    summary = f"{len(others)} other preset{'s' * (len(others) > 1)} of the same families"
    return table(leaders), Fold(summary, [table(others)._replace(caption="")])
