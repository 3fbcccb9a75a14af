"""Delimited text: telling the wind's table and its header from what stands above them."""

import csv
import re
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from windgym.wind.reading.content import Text
from windgym.wind.reading.names import Role, legends, role
from windgym.wind.reading.table import EVIDENCE_ROWS, SAMPLE_ROWS, Column, NoWindError, Table

WHITESPACE = r"\s+"

_DELIMITERS = ["\t", ";", "|", ","]
_MISSING = ("-", "--", "---", "?", "NAN")
_UNITS_OF_TIME = ("ms", "s", "sec", "seconds")
_FIGURE = re.compile(r"[-+(\N{MINUS SIGN}]?[.,]?\d(?![\d.,]*[ _]?[^\W\deEdDThZ]|.*[^\W\d]{4})")
# The sniffer takes any mark that each line has equally often, and unpaired quotes stall it.
_WITHIN_CELL = re.compile(
    r""" "[^"\n]*" | ["'] | [a-z][;|]\ ?[a-z]       # a text
    | (?<=\ )-?\d+,\d+(?!\S) | ^\d+,\d+(?=\ +\S)  # a decimal comma between spaces""",
    re.MULTILINE | re.VERBOSE,
)
_NO_NUMBERS = "It has no rows of numbers. A wind file needs a time and a speed."
_Row = list[str]


def delimited_table(text: Text) -> Table:
    """Work out the layout of a delimited text from its first lines."""
    typical = _typical_lines(text.lines)
    delimiter = _sniff([text.lines[index] for index in typical])
    rows = [split(line, delimiter) for line in text.lines[: typical[-1] + 1]]
    figures = sorted({i for index in typical for i, c in enumerate(rows[index]) if _is_figure(c)})
    if not figures:
        raise NoWindError(_NO_NUMBERS)
    header = _find_header(rows, figures, width=len(rows[typical[-1]]))
    if header is None and len(rows) <= 4 and len(figures) > 50:
        raise ValueError(
            f"It has {len(rows)} rows of {len(figures)} values, as if each were a signal. "
            "Save the time and the speed as columns, with one row for each sample."
        )
    if header is None:
        first = next(index for index, row in enumerate(rows) if _is_timed(row, figures))
        return text_table(text, delimiter, [], [], first, title=text.lines[:first])
    names, first = rows[header], _first_row(rows, header, figures)
    if delimiter == WHITESPACE:
        names = _names_with_spaces(text.lines[header], rows[typical[-1]])
    elif delimiter == "," and len(names) == 1 and figures == [0, 1]:
        delimiter = ";"  # One column of decimal commas.
    elif len(names) <= figures[-1]:
        raise ValueError(
            f"Line {typical[-1] + 1} has {figures[-1] + 1} values, but the header on line "
            f"{header + 1} names {len(names)}. Name every column, and with decimal commas, "
            "separate the columns by semicolons."
        )
    return text_table(text, delimiter, names, rows[header + 1 : first], first, text.lines[:header])


def text_table(
    text: Text,
    delimiter: str,
    names: _Row,
    details: Sequence[_Row],
    first_row: int,
    title: Sequence[str] = (),
) -> Table:
    """Return the table of a text whose layout is known."""
    rows = [split(line, delimiter) for line in text.lines[first_row:][:SAMPLE_ROWS]]
    if not any(map(any, rows)):
        raise ValueError("It has no rows of data below its header.")
    width = max(map(len, rows))
    cells = [cell for row in rows for cell in row]
    decimal = max(".,", key=lambda mark: sum(_has_decimals(cell, mark) for cell in cells))

    def load(positions: list[int], **options: object) -> pd.DataFrame:
        layout = {"sep": delimiter, "decimal": decimal, "names": range(width), "index_col": False}
        tidying = {"na_values": _MISSING, "skipinitialspace": True}
        return text.read_csv(first_row, usecols=positions, **layout, **tidying, **options)

    head = load(list(range(width)), nrows=EVIDENCE_ROWS, dtype=str)
    described = legends(names, title)
    columns = []
    for index in range(width):
        name = "".join(names[index : index + 1]) or str(index + 1)
        labels = tuple(cell for row in details for cell in row[index : index + 1] if cell)
        columns.append(Column(name, labels, described.get(name, ""), index, head[index], decimal))
    return Table(_format_name(title), columns, load, title)


def split(line: str, delimiter: str) -> _Row:
    """Return the cells of one line."""
    if delimiter == WHITESPACE:
        line, delimiter = " ".join(line.split()), " "
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _is_figure(cell: str) -> bool:
    """Return whether a cell looks like a number or a stamp, unlike "80m speed" or "0.1 m/s"."""
    return bool(_FIGURE.match(cell) or re.search(r"\d\d.*\d:\d\d", cell))


def _has_decimals(cell: str, mark: str) -> bool:
    return bool(re.fullmatch(rf"[^{mark}:]*[{mark}]\d+(?:[eE][-+]?\d+)?", cell))


def _typical_lines(lines: Sequence[str]) -> list[int]:
    """Return some rows of data: of the last lines, those alike that hold the most digits."""
    digits = {index: len(re.findall(r"\d", line)) for index, line in enumerate(lines)}
    alike = defaultdict(list)
    for index in [index for index in digits if digits[index]][-20:]:
        alike[re.sub(r"[^\t;|,]", "", lines[index])].append(index)
    if not alike:
        raise NoWindError(_NO_NUMBERS)
    return max(reversed(alike.values()), key=lambda group: sum(map(digits.__getitem__, group)))


def _sniff(lines: Sequence[str]) -> str:
    sniffer = csv.Sniffer()
    sniffer.preferred = _DELIMITERS
    sample = _WITHIN_CELL.sub("0", "\n".join(lines[-3:]))
    try:
        return sniffer.sniff(sample, "".join(_DELIMITERS)).delimiter
    except csv.Error:
        return WHITESPACE


def _is_timed(row: _Row, figures: Sequence[int]) -> bool:
    """Return whether a row has the first of the figures, which is mostly its time."""
    return len(row) > figures[0] and _is_figure(row[figures[0]])


def _first_row(rows: Sequence[_Row], header: int, figures: Sequence[int]) -> int:
    """Return the first line of data, below any units and any round heights without a time."""
    lines = (i for i in range(header + 1, len(rows)) if any(map(_is_figure, rows[i])))
    first, second = next(lines, len(rows)), next(lines, None)
    if second is None or _is_timed(rows[first], figures) or not _is_timed(rows[second], figures):
        return first
    heights = filter(_is_figure, rows[first])
    return second if all(re.fullmatch(r"[1-9]\d*(?:[.,]0*)?", cell) for cell in heights) else first


def _find_header(rows: Sequence[_Row], figures: Sequence[int], width: int) -> int | None:
    """Return the line that is most like a row of names for the columns with `figures`."""
    is_timed = [_is_timed(row, figures) for row in rows]
    # Files that were joined repeat their header.
    firsts = {tuple(row): i for i, row in reversed(list(enumerate(rows))) if not is_timed[i]}
    ranks = {}
    for row, index in firsts.items():
        words = [cell for cell in row if re.search(r"[^\W\d]", cell) and not _is_figure(cell)]
        roles = {role(Column(word)) for word in words if word not in _UNITS_OF_TIME}
        known = (Role.TIME in roles) + bool(roles & {Role.WIND_SPEED, Role.SPEED})
        is_wide = len(words) > len(figures) / 2
        if is_wide or known:
            is_title = role(Column(row[0])) is Role.WIND_SPEED and ":" in rows[-1][0]
            ranks[index] = (is_wide, not is_title, known, len(row) == width)
    if not ranks:
        return None
    top = max(ranks.values())
    best = sorted(index for index, rank in ranks.items() if rank == top)
    # Of rows with known words, the title is above. Of others, the units are below.
    header = best[-1] if top[2] else best[0]
    if sum(is_timed[best[0] : header]) > 4:
        raise ValueError(
            f"Lines {best[0] + 1} and {header + 1} begin different tables. Keep one in a file."
        )
    return header


def _names_with_spaces(header: str, row: _Row) -> _Row:
    """Split a header over columns that are aligned by spaces, as its names may be too."""
    header = header.lstrip("#%! ").strip()
    # A stamp with a space in it takes two columns under one name.
    has_split_stamp = ":" in "".join(row[1:2])
    words = split(header, WHITESPACE)
    for names in (words, re.split(r"\s{2,}|\t", header), re.split(r"\s+(?![\s(\[])", header)):
        if len(names) == len(row):
            return names
        if has_split_stamp and len(names) == len(row) - 1:
            return [names[0], *names]
    if len(row) == 1:
        return [header]
    raise ValueError(
        f"The header has {len(words)} words for {len(row)} columns. "
        "Separate the columns by commas or tabs, or give each a name without spaces."
    )


def _format_name(title: Sequence[str]) -> str:
    first_line = "".join(title[:1])
    if first_line.lstrip('"').upper().startswith("TOA5"):
        return "Campbell TOA5"
    return "Windographer text" if "windographer" in first_line.lower() else "delimited text"
