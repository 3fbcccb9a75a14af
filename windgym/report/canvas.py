"""The look that all figures share, and their way into a page."""

import base64
import contextlib
import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK, MUTED, GRID, TRIP = "#1c2430", "#5b6675", "#e6e9ee", "#c62828"
TRIP_MARK = "†"
FONT_SIZE = 8.5

# No red among them: it is kept for trips.
_COLOURS = (
    *("#1f6fb4", "#e08214", "#1b9e77", "#8e5bb5", "#8c613c"),
    *("#d45fa6", "#22a7c4", "#8f9a1b", "#28357f", "#6f7782"),
)
_DASHES = ("solid", "dashed", "dotted")
_LOG_RATIO = 30.0
_LONGEST_NAME = 32
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE = {
    "font.size": FONT_SIZE,
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "windgym",  # the same result gives the same file
    "text.parse_math": False,
    "path.simplify_threshold": 0.05,
}


class Pen(NamedTuple):
    """How a policy is drawn everywhere. CSS and matplotlib both understand these values."""

    colour: str
    dashes: str


class Picture(NamedTuple):
    """A figure as a page shows it; `source` is a data URI."""

    caption: str
    source: str


def pens_for(names: Iterable[str]) -> dict[str, Pen]:
    """Give each policy a pen: first the colours change, then the dashes."""
    return {
        name: Pen(_COLOURS[i % len(_COLOURS)], _DASHES[i // len(_COLOURS) % len(_DASHES)])
        for i, name in enumerate(names)
    }


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """Shut out the user's matplotlib settings, and leave them as they were."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def new_axes(
    width: float, height: float, *, left: float = 0.62, bottom: float = 0.42, right: float = 0.14
) -> Axes:
    """Return the axes of a new figure, sized in inches. Fixed margins halve the time to draw."""
    box = (left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + 0.1) / height)
    return dressed(Figure(figsize=(width, height)).add_axes(box))


def dressed(axes: Axes) -> Axes:
    """Give axes a light frame and few, plainly written ticks."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color("#aab2bd")
    axes.tick_params(which="both", length=0, labelcolor=MUTED, labelsize=FONT_SIZE - 0.5)
    axes.grid(color=GRID, linewidth=0.7)
    axes.set_axisbelow(True)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=4)
    return axes


def fit_scale(
    axes: Axes, which: Literal["x", "y"], values: Iterable[float | None], ratio: float = _LOG_RATIO
) -> None:
    """Make an axis logarithmic if the values span `ratio`. A zero among them stays in view."""
    sizes = np.array([value for value in values if value is not None])
    positive = sizes[sizes > 0]
    if not positive.size or sizes.min() < 0 or positive.max() < ratio * positive.min():
        return
    if positive.size == sizes.size:
        use_log_scale(axes, which)
    else:
        linear_below = 10 ** math.floor(math.log10(positive.min()))
        getattr(axes, f"set_{which}scale")("symlog", linthresh=linear_below)
        getattr(axes, f"{which}axis").set_major_formatter(_decade)


def use_log_scale(axes: Axes, which: Literal["x", "y"]) -> None:
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(ticker.LogLocator(numticks=7))
    axis.set_major_formatter(_decade)
    axis.set_minor_locator(ticker.NullLocator())


def with_unit(label: str, unit: str) -> str:
    return f"{label}, {unit}" if unit else label


def short_name(name: str, *, tripped: bool = False) -> str:
    """Return a policy's name for a figure: on one line, and a long one cut in the middle."""
    shown = "".join(letter if letter.isprintable() else " " for letter in name)
    if len(shown) > _LONGEST_NAME:
        shown = f"{shown[: _LONGEST_NAME // 2 - 1]}…{shown[-_LONGEST_NAME // 2 :]}"
    return f"{shown} {TRIP_MARK}" if tripped else shown


def picture(caption: str, figure: Figure | Axes) -> Picture:
    """Render a figure, or the one that holds these axes, as SVG. Call it in `house_style`."""
    whole = figure.get_figure(root=True)
    assert whole is not None
    text = io.StringIO()
    whole.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = re.sub(r'<path d="[^"]*"', _compact_path, text.getvalue())
    svg = re.sub(r">\n\s*<", "><", svg[svg.index("<svg") :])
    return Picture(caption, f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}")


def _compact_path(path: re.Match[str]) -> str:
    """Keep a tenth of a point, and drop the line commands that SVG implies: half of the bytes."""
    rounded = re.sub(r"(\.\d)\d+", r"\1", path[0])
    return rounded if "C" in rounded or "Q" in rounded else rounded.replace(" \nL ", " ")


def _decade(value: float, position: int | None = None) -> str:
    if value <= 0 or 1e-3 <= value <= 1e4:
        return f"{value:g}"
    return "10" + str(round(math.log10(value))).translate(_SUPERSCRIPTS)
