"""A report on A4 pages, as vectors and text. Lengths are in points, from the top left corner."""

import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text as TextArtist
from matplotlib.transforms import Affine2D, ScaledTranslation

from windgym.core.versions import versions
from windgym.report import canvas
from windgym.report.canvas import INK, MUTED, TRIP
from windgym.report.document import Block, Box, Chart, Code, Fold, Heading, Notes, Section, Table
from windgym.report.layout import GAP, SMALL, Entry, Grid, Line, grids, wrapped

_INCH = 72
_PAGE_WIDTH, _PAGE_HEIGHT = 595, 842
_ROOM = canvas.WIDTH * _INCH
_MARGIN = (_PAGE_WIDTH - _ROOM) / 2
_BODY, _FINE, _LEADING = 8.5, 7.5, 1.4
_COLOURS = {
    **dict.fromkeys(("better", "win"), "#17703a"),
    **dict.fromkeys(("worse", "loss", "degraded"), "#a8480b"),
    "tripped": TRIP,
}


class _Strip(NamedTuple):
    """What is never split between pages. One that `leads` stays with the next."""

    height: float
    artists: Sequence[Artist] = ()
    leads: bool = False


class _Inset(Artist):
    """Draws a whole figure, with its top left corner at the origin of this artist's transform."""

    def __init__(self, figure: Figure) -> None:
        super().__init__()
        figure.set_dpi(_INCH)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        self._inner = figure

    def draw(self, renderer: RendererBase) -> None:
        box = self._inner.bbox_inches
        left, bottom = self.get_transform().transform((0, box.height * _INCH)) / _INCH
        box.bounds = left, bottom, box.width, box.height
        self._inner.draw(renderer)


def as_pdf(sections: Sequence[Section]) -> bytes:
    content = io.BytesIO()
    made_with = ", ".join(f"{name} {version}" for name, version in versions().items())
    described = {"Title": sections[0].title, "Creator": made_with, "CreationDate": None}
    with PdfPages(content, metadata=described) as pdf:
        for section in sections:
            footer = _paragraph(f"Made with {made_with}.", _FINE, MUTED)
            for strips in _pages([*_header(section), *_strips(section.blocks), *footer]):
                pdf.savefig(_page(strips, pdf.get_pagecount() + 1))
    return content.getvalue()


def _pages(strips: Iterable[_Strip]) -> Iterator[list[_Strip]]:
    page: list[_Strip] = []
    group: list[_Strip] = []
    for strip in strips:
        group.append(strip)
        if strip.leads:
            continue
        if page and sum(one.height for one in page + group) > _PAGE_HEIGHT - 2 * _MARGIN:
            yield page
            page = []
        page, group = page + group, []
    yield page + group


def _page(strips: Sequence[_Strip], number: int) -> Figure:
    page, top = Figure((_PAGE_WIDTH / _INCH, _PAGE_HEIGHT / _INCH)), _PAGE_HEIGHT - _MARGIN
    downwards = Affine2D().scale(1 / _INCH, -1 / _INCH) + page.dpi_scale_trans
    for strip in strips:
        corner = ScaledTranslation(_MARGIN / _INCH, top / _INCH, page.dpi_scale_trans)
        for artist in strip.artists:
            artist.set_transform(downwards + corner)
            page.add_artist(artist)
        top -= strip.height
    page.text(0.5, 0.025, str(number), ha="center", size=_FINE, color=MUTED)
    return page


def _header(section: Section) -> Iterator[_Strip]:
    yield from _paragraph(section.title, 17, bold=True)
    yield from _paragraph(section.lead, 10, MUTED)
    facts = (f"{name}: {text}." for name, text in section.facts.items())
    yield from _paragraph("  ".join(facts), _BODY)


def _strips(blocks: Iterable[Block]) -> Iterator[_Strip]:
    for block in blocks:
        match block:
            case Heading(text):
                yield _Strip(10, leads=True)
                yield from _paragraph(text, 12, bold=True, leads=True)
            case Fold(summary, inner):
                yield from _paragraph(summary, _BODY, bold=True, leads=True)
                yield from _strips(inner)
            case Box(outcome, headline, inner):
                colour = _COLOURS.get(outcome, INK)
                yield from _paragraph(headline, _BODY, colour, bold=True, leads=bool(inner))
                yield from _strips(inner)
            case Table():
                yield from _paragraph(block.caption, _BODY, MUTED, leads=True)
                yield from map(_grid, grids(block, _ROOM / _FINE))
            case Chart(_, caption, draw):
                figure = draw()
                yield from _paragraph(caption, _BODY, MUTED, leads=True)
                yield _Strip(figure.get_figheight() * _INCH + 10, [_Inset(figure)])
            case Notes(lines):
                for line in lines:
                    yield from _paragraph(line, _FINE, MUTED, after=1)
                yield _Strip(5)
            case Code(text):
                for line in text.splitlines():
                    yield from _paragraph(line, _FINE, after=0)
                yield _Strip(10)
            case _:
                yield from _paragraph(block.text, _BODY, MUTED)


def _paragraph(
    text: str,
    size: float,
    colour: str = INK,
    *,
    bold: bool = False,
    leads: bool = False,
    after: float = 5,
) -> Iterator[_Strip]:
    for line in wrapped(Line(text, bold), _ROOM / size):
        yield _Strip(size * _LEADING, [_text(line, 0, size, size, color=colour)], leads)
    yield _Strip(after, leads=leads)


def _text(line: Line, x: float, baseline: float, size: float, **style: Any) -> Artist:
    weight = "bold" if line.bold else "normal"
    return TextArtist(x, baseline, line.text, size=size, weight=weight, **style)


def _grid(grid: Grid) -> _Strip:
    """Three rules and no others, as a journal sets a table."""
    starts = [_FINE * (sum(grid.widths[:i]) + i * GAP) for i in range(len(grid.widths) + 1)]
    artists: list[Artist] = []

    def rule(y: float, width: float) -> float:
        end = starts[-1] - _FINE * GAP
        artists.append(Line2D((0, end), (y + 2, y + 2), linewidth=width, color=INK))
        return y + 4

    def row(top: float, entries: Sequence[Entry]) -> float:
        bottom = top
        for column, (lines, style) in enumerate(entries):
            y, is_left = top, column < grid.left
            x = starts[column] if is_left else starts[column + 1] - _FINE * GAP
            for line in lines:
                size = _FINE * (SMALL if line.small else 1)
                colour = MUTED if line.small else _COLOURS.get(style, INK)
                side = "left" if is_left else "right"
                artists.append(_text(line, x, y + size, size, color=colour, ha=side))
                y += 1.25 * size
            bottom = max(bottom, y)
        return bottom + 2

    top = rule(0, 0.8)
    if grid.heading:
        top = rule(row(top, grid.heading), 0.4)
    for entries in grid.rows:
        top = row(top, entries)
    return _Strip(rule(top, 0.8) + 8, artists)
