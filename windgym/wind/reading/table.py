"""What every tabular format is reduced to, before the wind is looked for in it."""

import dataclasses
import functools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import pandas as pd

from windgym.wind.reading.cells import MISSING, is_number
from windgym.wind.reading.stamps import stamp_kind

SAMPLE_ROWS = 50
"""What a column holds is told from this many of its cells."""

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


@functools.lru_cache(maxsize=2**14)
def cell_kind(cell: str) -> str:
    """Return "missing", "number", a `StampKind` or "text"."""
    if cell in MISSING:
        return "missing"
    return "number" if is_number(cell) else stamp_kind(cell) or "text"


@dataclasses.dataclass(frozen=True)
class Column:
    """One column.

    Attributes:
        index: its position, from 0.
        name: its header, or its position from 1 if it has none.
        details: the cells between the header and the data, such as a unit.
        sample: its first cells.
    """

    index: int
    name: str
    details: tuple[str, ...]
    sample: tuple[str, ...]

    @functools.cached_property
    def kind(self) -> str:
        """The `cell_kind` of most cells that are not missing."""
        kinds = Counter(kind for kind in map(cell_kind, self.sample) if kind != "missing")
        if kinds["date and clock"]:  # Spreadsheets leave out the clock at midnight.
            kinds["date and clock"] += kinds.pop("date", 0)
        return kinds.most_common(1)[0][0] if kinds else "missing"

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
        blocks: yields the rows of the given columns a block at a time, labelled by their index.
        decimal: the decimal mark.
        title: the lines above the header.
        default_column: the speed's column where the format says which it is.
    """

    format: str
    columns: Sequence[Column]
    blocks: Callable[[Sequence[Column]], Iterator[pd.DataFrame]]
    decimal: str = "."
    title: Sequence[str] = ()
    default_column: str | None = None
