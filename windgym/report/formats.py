"""A report as a file, or as Matplotlib figures."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from windgym.core.files import PathLike, atomic_write, claim
from windgym.report.canvas import house_style
from windgym.report.document import Chart, Section, every_block
from windgym.report.html import as_html
from windgym.report.latex import as_latex
from windgym.report.pdf import as_pdf

_FORMATS = {".html": as_html, ".htm": as_html, ".pdf": as_pdf, ".tex": as_latex}


def claim_report(path: PathLike, *, overwrite: bool) -> Path:
    """Refuse a path that is taken, or whose suffix names no format."""
    if Path(path).suffix.lower() not in _FORMATS and not Path(path).is_dir():
        raise ValueError(f"A report's name must end in .html, .pdf or .tex, unlike {path}.")
    return claim(path, overwrite=overwrite)


def save(sections: Sequence[Section], path: PathLike, *, overwrite: bool) -> None:
    """Write the report in the format that the suffix names."""
    write = _FORMATS[claim_report(path, overwrite=overwrite).suffix.lower()]
    with house_style():
        content = write(sections)
    with atomic_write(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(content)


def figures(sections: Sequence[Section]) -> dict[str, Figure]:
    """Draw every figure of the report, by its name."""
    blocks = every_block(block for section in sections for block in section.blocks)
    with house_style():
        return {block.name: block.draw() for block in blocks if isinstance(block, Chart)}
