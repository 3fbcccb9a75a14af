"""What a report says, apart from how HTML, PDF or LaTeX show it. Every string is plain text."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from matplotlib.figure import Figure

from windgym.report.canvas import Pen


class Label(NamedTuple):
    """The name of a row or a column: a metric with its `unit`, or a policy with its `pen`."""

    text: str
    unit: str = ""
    better: str | None = None
    pen: Pen | None = None
    learned: bool = False
    tripped: bool = False

    @property
    def arrow(self) -> str:
        return {"higher": "↑", "lower": "↓"}.get(self.better or "", "")


class Cell(NamedTuple):
    """An entry of a table. `merit` is "better", "worse" or a verdict's outcome."""

    text: str
    remark: str = ""
    best: bool = False
    tripped: bool = False
    degraded: bool = False
    merit: str = ""

    @property
    def style(self) -> str:
        flags = {"tripped": self.tripped, "degraded": self.degraded, "best": self.best}
        return next((name for name, is_set in flags.items() if is_set), self.merit)


class Table(NamedTuple):
    """Rows of cells under `columns`, the first of which names the rows' labels.

    Attributes:
        columns: empty for a table without a heading.
        words: how many of the columns after the first hold words, not numbers.
        main: whether it goes into a .tex file.
    """

    caption: str
    columns: Sequence[Label]
    rows: Sequence[tuple[Label, Sequence[Cell]]]
    words: int = 0
    main: bool = False


class Chart(NamedTuple):
    """A figure up to `canvas.WIDTH` wide. `draw` runs in the house style, and only if needed."""

    name: str
    caption: str
    draw: Callable[[], Figure]


class Heading(NamedTuple):
    text: str


class Text(NamedTuple):
    text: str


class Notes(NamedTuple):
    """Small print, a line for each."""

    lines: Sequence[str]


class Code(NamedTuple):
    text: str


class Fold(NamedTuple):
    """What a browser shows only on request."""

    summary: str
    blocks: Sequence["Block"]


class Box(NamedTuple):
    """A verdict: its outcome, the sentence that states it, and its grounds."""

    outcome: str
    headline: str
    blocks: Sequence["Block"] = ()


Block: TypeAlias = Table | Chart | Heading | Text | Notes | Code | Fold | Box


class Section(NamedTuple):
    """A report has one or several. `kind` stands above the title, and `facts` below the `lead`."""

    kind: str
    title: str
    lead: str
    facts: Mapping[str, str]
    blocks: Sequence[Block]


def every_block(blocks: Iterable[Block]) -> Iterator[Block]:
    """Yield the blocks, each followed by those within it."""
    for block in blocks:
        yield block
        if isinstance(block, Fold | Box):
            yield from every_block(block.blocks)
