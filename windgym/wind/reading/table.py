"""What every tabular format is reduced to, before the wind is looked for in it."""

import dataclasses
import difflib
import functools
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from windgym.wind.reading.content import check_size
from windgym.wind.reading.options import COLUMN_OPTION, listed
from windgym.wind.reading.stamps import stamp_kind
from windgym.wind.reading.units import fold
from windgym.wind.record import Floats

SAMPLE_ROWS = 50
"""Whether a column holds numbers, stamps or text is told from this many of its cells."""
EVIDENCE_ROWS = 1000
"""Whether its values bear out its name is told from this many."""

_BRACKETS = re.compile(r"[(\[\uff08\uff3b](.*?)[)\]\uff09\uff3d]")
_AS_PYTHON_WRITES = str.maketrans(",\N{MINUS SIGN}\N{EN DASH}Dd", ".--ee")


def to_numbers(cells: pd.Series, decimal: str = ".") -> Floats:
    """Return cells as floats, with NaN for any that holds no finite, real number."""
    if cells.dtype.kind not in "fiub":
        thousands = re.compile(rf"(?<=\d)[ '\u2019{'.' if decimal == ',' else ','}](?=\d{{3}}\b)")

        def plain(cell: object) -> str:
            text = unicodedata.normalize("NFKC", str(cell))
            ungrouped = thousands.sub("", text) if isinstance(cell, str) else text
            return ungrouped.translate(_AS_PYTHON_WRITES)

        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        cells = pd.to_numeric(pd.Series(map(plain, distinct), dtype=object), "coerce").take(codes)
    numbers = cells.to_numpy(float, na_value=np.nan)
    return np.where(np.isinf(numbers), np.nan, numbers)


class NoWindError(ValueError):
    """A table has no wind speed. Another table of the same file may."""


@dataclasses.dataclass(frozen=True, eq=False)
class Column:
    """One column.

    Attributes:
        name: its header, or its position from 1 if it has none.
        details: the cells between the header and the data, such as a unit.
        legend: what the file says elsewhere that the name stands for.
        index: its position, from 0.
        cells: its first `EVIDENCE_ROWS` cells.
        decimal: the decimal mark.
    """

    name: str
    details: tuple[str, ...] = ()
    legend: str = ""
    index: int = 0
    cells: pd.Series = dataclasses.field(default_factory=pd.Series)
    decimal: str = "."

    @functools.cached_property
    def sample(self) -> list[str]:
        """The first cells that are not missing, as text."""
        return [text for cell in self.cells.dropna().tolist() if (text := str(cell).strip())]

    @functools.cached_property
    def values(self) -> Floats:
        """The numbers in `cells`, with NaN for anything else."""
        return to_numbers(self.cells, self.decimal)

    @functools.cached_property
    def kind(self) -> str:
        """One of "missing", "number", "date", "clock", "date and clock", "complex" and "text"."""
        if self.cells.dtype.kind == "c":
            return "complex"
        figures = [cell for cell in self.sample if re.search(r"\d", cell)]
        if not figures:
            return "text" if self.sample else "missing"
        if np.count_nonzero(np.isfinite(self.values)) > len(figures) / 4:
            return "number"
        return stamp_kind(pd.Series(figures[:SAMPLE_ROWS])) or "text"

    @property
    def is_named(self) -> bool:
        return not self.name.isdigit()

    @property
    def bare_name(self) -> str:
        """The name without anything in brackets."""
        return _BRACKETS.sub(" ", self.name).strip()

    @property
    def labels(self) -> list[str]:
        """The details, then what the name has in brackets: where a unit would be stated."""
        return [*self.details, *_BRACKETS.findall(self.name)]


@dataclasses.dataclass(frozen=True)
class Table:
    """Named columns whose rows are not read yet.

    Attributes:
        format: the kind of file, in words.
        load: returns all rows of the columns at some positions, labelled by those.
        title: the lines above the header.
        default_column: the speed's column where the format says which it is.
        step: the seconds between rows where the format has no stamps.
        notes: what the format's reader has to say.
    """

    format: str
    columns: Sequence[Column]
    load: Callable[[list[int]], pd.DataFrame]
    title: Sequence[str] = ()
    default_column: str | None = None
    step: float | None = None
    notes: tuple[str, ...] = ()


def frame_table(frame: pd.DataFrame, kind: str, headers: Mapping[str, Column] = {}) -> Table:
    """Return the table of a data frame. `headers` adds units and legends to its columns' names."""
    if frame.empty:
        raise ValueError("It has no rows.")
    check_size(rows=len(frame))
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame]
    frame = frame.set_axis(range(len(names)), axis="columns").reset_index(drop=True)
    columns = []
    for index, name in enumerate(names):
        header = headers.get(name) or Column(name)
        if pd.api.types.is_timedelta64_dtype(frame[index]):
            frame[index], header = frame[index].dt.total_seconds(), Column("time (s)")
        cells = frame[index].head(EVIDENCE_ROWS)
        columns.append(dataclasses.replace(header, index=index, cells=cells))
    return Table(kind, columns, lambda positions: frame[positions])


def find_column(wanted: str, columns: Sequence[Column]) -> Column:
    """Return the column with a name, or at a position from 1."""
    exact = [column for column in columns if column.name == wanted]
    close = [c for c in columns if fold(wanted) in (fold(c.name), fold(c.bare_name))]
    numbered = [column for column in columns if str(column.index + 1) == wanted]
    matches = exact or close or numbered
    if len(matches) > 1:
        positions = listed([str(column.index + 1) for column in matches])
        raise ValueError(
            f"Several columns are called {wanted!r}. Give one of {positions} as {COLUMN_OPTION}."
        )
    if matches:
        return matches[0]
    names = [column.name for column in columns]
    nearest = difflib.get_close_matches(wanted, names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise NoWindError(f"Unknown wind column {wanted!r}.{hint} Choose from: {listed(names, 12)}.")
