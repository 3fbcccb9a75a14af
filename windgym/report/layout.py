"""Fitting text and tables to the width of a page. Lengths are in units of the font's size."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

from windgym.report.canvas import TRIP_MARK, one_line, with_unit
from windgym.report.document import Cell, Label, Table

SMALL = 0.8
"""The size of a remark."""
GAP = 1.3
"""Between two columns."""
_WIDEST_NAME, _WIDEST_HEADING = 24.0, 9.0
_MOST_LINES = 48


class Line(NamedTuple):
    text: str
    bold: bool = False
    small: bool = False

    @property
    def width(self) -> float:
        size = SMALL if self.small else 1.0
        return size * sum(_advance(letter, self.bold) for letter in self.text)


class Entry(NamedTuple):
    """A cell or a label, broken into lines. `style` is that of a `Cell`."""

    lines: Sequence[Line]
    style: str = ""


class Grid(NamedTuple):
    """A table, or a part of one, that fits. Its first `left` columns are aligned left."""

    heading: Sequence[Entry]
    rows: Sequence[Sequence[Entry]]
    widths: Sequence[float]
    left: int


def wrapped(line: Line, room: float) -> list[Line]:
    """Break a line between words, and within a word that is too long."""
    lines: list[Line] = []
    rest = one_line(line.text)
    while line._replace(text=rest).width > room and len(rest) > 1:
        ends = itertools.accumulate(line._replace(text=letter).width for letter in rest)
        fitting = max(sum(end <= room for end in ends), 1)
        cut = rest.rfind(" ", 1, fitting + 1)
        lines.append(line._replace(text=rest[: fitting if cut < 0 else cut]))
        rest = rest[fitting if cut < 0 else cut + 1 :]
    return [*lines, line._replace(text=rest)] if rest else lines


def grids(table: Table, room: float) -> list[Grid]:
    """Lay a table out. One that is too wide is turned if that takes fewer parts, and is split."""
    parts = _parts(table, room)
    if len(parts) > 1 and not table.words:
        turned = _parts(_turned(table), room)
        return turned if len(turned) < len(parts) else parts
    return parts


def _turned(table: Table) -> Table:
    names, rows = zip(*table.rows, strict=True)
    turned = zip(table.columns[1:], zip(*rows, strict=True), strict=True)
    return table._replace(columns=[Label(""), *names], rows=list(turned))


def _parts(table: Table, room: float) -> list[Grid]:
    heading = [_heading(label) for label in table.columns]
    marked = {label.text for label in table.columns if label.tripped}
    rows = [
        [_name(name), *(_entry(cell, bool(name.tripped or marked)) for cell in cells)]
        for name, cells in table.rows
    ]
    # Columns of words share the room that the others leave, and the widest give way first.
    widths, words = _widths([heading, *rows]), range(1, 1 + table.words)
    spare = room - sum(width + GAP for i, width in enumerate(widths) if i not in words)
    for done, i in enumerate(sorted(words, key=widths.__getitem__)):
        share = spare / (table.words - done) - GAP
        widths[i] = min(widths[i], max(share, _widest_word(row[i] for row in rows)))
        spare -= widths[i] + GAP
        for row in filter(None, [heading, *rows]):
            lines = [part for line in row[i].lines for part in wrapped(line, widths[i])]
            row[i] = row[i]._replace(lines=lines)
    height = sum(max(len(entry.lines) for entry in row) for row in rows)
    most = math.ceil(len(rows) / math.ceil(height / _MOST_LINES)) if height else 1
    return [
        Grid(
            [heading[i] for i in shown] if heading else [],
            [[row[i] for i in shown] for row in rows[first : first + most]],
            [widths[i] for i in shown],
            sum(i <= table.words for i in shown),
        )
        for shown in _even_groups(widths, room)
        for first in range(0, len(rows), most)
    ]


def _even_groups(widths: Sequence[float], room: float) -> list[list[int]]:
    """Of the splits into the fewest parts, take the narrowest, so that no column is left alone."""
    splits = [[*_column_groups(widths, room * percent / 100)] for percent in range(50, 101, 2)]
    return min(splits, key=len)


def _column_groups(widths: Sequence[float], room: float) -> Iterator[list[int]]:
    """Yield the columns of each part. All parts repeat the first."""
    shown = [0]
    for column in range(1, len(widths)):
        if len(shown) > 1 and sum(widths[i] + GAP for i in shown) + widths[column] > room:
            yield shown
            shown = [0]
        shown.append(column)
    yield shown


def _widest_word(entries: Iterable[Entry]) -> float:
    lines = (line for entry in entries for line in entry.lines)
    words = (line._replace(text=word).width for line in lines for word in line.text.split(" "))
    return min(max([_WIDEST_HEADING, *words]), _WIDEST_NAME)


def _widths(rows: Sequence[Sequence[Entry]]) -> list[float]:
    columns = zip(*filter(None, rows), strict=True)
    return [max((n.width for one in column for n in one.lines), default=0.0) for column in columns]


def _name(label: Label) -> Entry:
    text = with_unit(label.text, label.unit) + f" {TRIP_MARK}" * label.tripped
    return Entry(wrapped(Line(f"{text} {label.arrow}".rstrip()), _WIDEST_NAME))


def _heading(label: Label) -> Entry:
    if label.pen:
        return _name(label)
    below = f"{f'({label.unit})' if label.unit else ''} {label.arrow}".strip()
    return Entry([*wrapped(Line(label.text), _WIDEST_HEADING), *wrapped(Line(below), _WIDEST_NAME)])


def _entry(cell: Cell, is_marked: bool) -> Entry:
    text = cell.text + f" {TRIP_MARK}" * (cell.tripped and not is_marked)
    lines = Line(text, bold=cell.best), Line(cell.remark, small=True)
    return Entry([line for line in lines if line.text], cell.style)


@functools.cache
def _advance(letter: str, bold: bool) -> float:
    """Measure it between two bars, since a space has no outline."""
    font = FontProperties(family=["DejaVu Sans"], weight="bold" if bold else "normal", size=1)
    measure = TextToPath().get_text_width_height_descent
    return float(measure(f"|{letter}|", font, False)[0] - measure("||", font, False)[0])
