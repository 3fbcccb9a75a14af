"""Filling a template and writing the file."""

from typing import Any

import jinja2

from windgym.core.files import PathLike, claim, write_text
from windgym.core.versions import versions
from windgym.report.canvas import TRIP_MARK

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("windgym.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals["TRIP_MARK"] = TRIP_MARK


def claim_report(path: PathLike, *, overwrite: bool) -> None:
    """Refuse a path that is taken, or whose suffix does not stand for HTML."""
    claim(path, overwrite=overwrite, suffixes=[".html", ".htm"])


def write_page(template: str, path: PathLike, *, overwrite: bool, **content: Any) -> None:
    claim_report(path, overwrite=overwrite)
    page = _TEMPLATES.get_template(template).render(versions=versions(), **content)
    # A file name that is not valid Unicode must not cost the user the report.
    write_text(path, page.encode(errors="replace").decode(), overwrite=overwrite)
