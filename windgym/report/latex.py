"""A report's main tables, to `\\input` into a paper. They need only the package booktabs."""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence

from windgym.report.canvas import one_line
from windgym.report.document import Section, Table, every_block
from windgym.report.layout import Entry, Grid, Line, grids

_ROOM = 64.0  # about 17 cm at \footnotesize, in the wider font of `layout`
_SYMBOLS = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"},
    **{"`": r"\textasciigrave{}", "[": "{[}", "*": "{*}"},  # a row's end would read the last two
    **{"\N{NO-BREAK SPACE}": "~", "\N{EN DASH}": "{--}", "\N{MINUS SIGN}": "$-$"},
    **{"†": r"$^\dagger$", "↑": r"$\uparrow$", "↓": r"$\downarrow$", "≈": r"$\approx$"},
    **{"\N{MULTIPLICATION SIGN}": r"$\times$", "µ": r"$\mu$", "°": r"$^\circ$", "Ω": r"$\Omega$"},
    **{c: f"$\\{unicodedata.name(c).split()[-1].lower()}$" for c in "αβγδεζηθκμνξπρστφχψω"},
    "λ": r"$\lambda$",
}
_IN_EVERY_TEX = re.compile("[ -~À-ÏÑ-Ýß-ïñ-ýÿ]")


def as_latex(sections: Sequence[Section]) -> bytes:
    lines = [r"% Written by windgym. Put \usepackage{booktabs} into the preamble."]
    for section in sections:
        for block in every_block(section.blocks):
            if isinstance(block, Table) and block.main:
                lines += _table(section.title, block)
    return "".join(f"{line}\n" for line in lines).encode()


def escaped(text: str) -> str:
    """Return LaTeX that shows the text as it is."""
    apart = re.sub(r"([-',])(?=\1)", "\\1\0", one_line(text))  # or two would make a ligature
    return re.sub(r"[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+|.", lambda found: _escaped(found[0]), apart)


def _escaped(sign: str) -> str:
    if sign == "\0":
        return "{}"
    if sign[0] in "⁻⁰¹²³⁴⁵⁶⁷⁸⁹":
        return "$^{" + unicodedata.normalize("NFKC", sign).replace("\N{MINUS SIGN}", "-") + "}$"
    if sign in _SYMBOLS or _IN_EVERY_TEX.match(sign):
        return _SYMBOLS.get(sign, sign)
    # pdfLaTeX would stop at such a letter. XeLaTeX and LuaLaTeX, which have this command, set it.
    return rf"\ifdefined\Umathcode {sign}\else U+{ord(sign):04X}\fi{{}}"


def _table(title: str, table: Table) -> Iterator[str]:
    """Each part is a float of its own, since together they may not fit a page."""
    for index, grid in enumerate(grids(table, _ROOM)):
        caption = (
            f"{title}. {table.caption}" if table.caption and not index else f"{title}, continued."
        )
        yield from (r"\begin{table*}", rf"\caption{{{escaped(caption)}}}")
        yield r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}"
        yield r"\centerline{%"  # unlike \centering, it centres what is wider than the text
        yield from _tabular(grid)
        yield from ("}", r"\end{table*}")


def _tabular(grid: Grid) -> Iterator[str]:
    yield rf"\begin{{tabular}}{{{'l' * grid.left:r<{len(grid.widths)}}}}"
    yield r"\toprule"
    yield from _row(grid.heading)
    yield r"\midrule"
    for row in grid.rows:
        yield from _row(row)
    yield from (r"\bottomrule", r"\end{tabular}%")


def _row(entries: Sequence[Entry]) -> Iterator[str]:
    for lines in itertools.zip_longest(*(entry.lines for entry in entries), fillvalue=Line("")):
        yield " & ".join(map(_cell, lines, (entry.style for entry in entries))) + r" \\"


def _cell(line: Line, style: str) -> str:
    text = escaped(line.text)
    if line.small:
        return rf"{{\scriptsize {text}}}"
    if style == "degraded":
        return rf"\textit{{{text}}}"
    return rf"\textbf{{{text}}}" if line.bold else text
