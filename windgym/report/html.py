"""A report as one page that opens offline."""

import base64
import io
import re
from collections.abc import Sequence

import jinja2

from windgym.core.versions import versions
from windgym.report.canvas import TRIP_MARK
from windgym.report.document import Chart, Section

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("windgym.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def as_html(sections: Sequence[Section]) -> bytes:
    page = _TEMPLATES.get_template("report.html").render(
        sections=sections,
        versions=versions(),
        TRIP_MARK=TRIP_MARK,
        kind_of=lambda block: type(block).__name__,
        data_uri=_data_uri,
    )
    return page.encode(errors="replace")  # a file's name need not be valid Unicode


def _data_uri(chart: Chart) -> str:
    text = io.StringIO()
    blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    chart.draw().savefig(text, format="svg", metadata=blank)
    svg = re.sub(r'<path d="[^"]*"', _compact_path, text.getvalue())
    svg = re.sub(r">\n\s*<", "><", svg[svg.index("<svg") :])
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


def _compact_path(path: re.Match[str]) -> str:
    """Keep a tenth of a point, and drop the line commands that SVG implies: half of the bytes."""
    rounded = re.sub(r"(\.\d)\d+", r"\1", path[0])
    return rounded if "C" in rounded or "Q" in rounded else rounded.replace(" \nL ", " ")
