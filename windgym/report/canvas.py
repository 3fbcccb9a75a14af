"""The look that all figures share."""

import contextlib
import itertools
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, NamedTuple, get_args

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

INK, MUTED, GRID, TRIP = "#1c2430", "#5b6675", "#e6e9ee", "#c62828"
TRIP_MARK = "†"
FONT_SIZE = 8.0
WIDTH = 7.0
"""Of a figure, in inches: that of a journal's two columns."""

# No red among them: it is kept for trips.
_COLOURS = (
    *("#1f6fb4", "#e08214", "#1b9e77", "#8e5bb5", "#8c613c"),
    *("#d45fa6", "#22a7c4", "#8f9a1b", "#28357f", "#6f7782"),
)
Dashes = Literal["solid", "dashed", "dotted"]
_DASHES: tuple[Dashes, ...] = get_args(Dashes)
_LOG_RATIO = 30.0
_LONGEST_NAME = 40
_LEGEND_LETTERS, _SAMPLE_LETTERS = 110, 8  # that fit across a figure, and that a sample takes
_LARGE = ("W", "var", "N m", "N m/s", "A", "V", "V/s", "Hz")
_SMALL = ("s", "ohm", "H", "F")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE = {
    "font.size": FONT_SIZE,
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "windgym",  # the same result gives the same file
    "pdf.fonttype": 42,  # TrueType
    "text.parse_math": False,
    "path.simplify_threshold": 0.05,
}


class PaperFigure(Figure):
    """It has TrueType fonts also where a user saves it, since journals refuse Type 3."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*args, **kwargs)


class Pen(NamedTuple):
    """How a policy is drawn everywhere. CSS and matplotlib both understand these values."""

    colour: str
    dashes: Dashes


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
    """Return the axes of a new figure, with fixed margins. Lengths are in inches."""
    box = (left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + 0.1) / height)
    return dressed(PaperFigure(figsize=(width, height)).add_axes(box))


def new_panels(count: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    """Return a figure with a grid of panels, each so many inches high, and room for a legend."""
    rows = math.ceil(count / columns)
    figure = PaperFigure(figsize=(WIDTH, rows * height + 0.4), layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    return figure, [dressed(figure.add_subplot(grid[index])) for index in range(count)]


def sample_of(pen: Pen) -> Line2D:
    return Line2D([], [], color=pen.colour, linestyle=pen.dashes, linewidth=1.6)


def add_legend(figure: Figure, samples: Mapping[str, Artist]) -> None:
    """Put one above the panels of a figure from `new_panels`."""
    names = list(map(short_name, samples))
    widths = sorted((len(name) + _SAMPLE_LETTERS for name in names), reverse=True)
    columns = sum(total <= _LEGEND_LETTERS for total in itertools.accumulate(widths))
    legend = figure.legend(
        samples.values(),
        [""] * len(names),
        loc="outside upper center",
        ncols=columns,
        frameon=False,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)  # as a label, one with a leading underscore may be left out


def as_label(name: str) -> str:
    """Return a line's label, which stays text in a legend that the user makes."""
    return " " * name.startswith("_") + one_line(name).replace("$", r"\$")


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
    return f"{label} ({typeset(unit)})" if unit else label


def typeset(unit: str) -> str:
    """Return a unit with its symbols and powers."""
    raised = re.sub(r"\^(-?\d+)", lambda power: power[1].translate(_SUPERSCRIPTS), unit)
    return raised.replace("ohm", "Ω")


def typeset_number(text: str) -> str:
    """Return a formatted number with a true minus sign, and a power of ten for many zeros."""
    if "0.00000" in text[:8]:
        text = text[0] * (text[0] == "+") + f"{float(text):.3g}"
    digits, _, power = text.replace("-", "\N{MINUS SIGN}", text.startswith("-")).partition("e")
    raised = str(int(power or 0)).translate(_SUPERSCRIPTS)
    return f"{digits}\N{MULTIPLICATION SIGN}10{raised}" if power else digits


def prefixed(unit: str, largest: float) -> tuple[float, str]:
    """Return a factor and a unit, such as kW, in which values up to `largest` read well."""
    if unit in _SMALL and 0 < largest < 0.1:
        return (1e6, f"µ{unit}") if largest < 2e-4 else (1e3, f"m{unit}")
    if unit in _LARGE and largest >= 3e3:
        return (1e-6, f"M{unit}") if largest >= 3e6 else (1e-3, f"k{unit}")
    return 1.0, unit


def one_line(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\N{NO-BREAK SPACE}" else " " for c in text)


def short_name(name: str, *, tripped: bool = False) -> str:
    """Return a policy's name for a figure: on one line, and a long one cut in the middle."""
    shown = one_line(name)
    if len(shown) > _LONGEST_NAME:
        shown = f"{shown[: _LONGEST_NAME // 2 - 1]}…{shown[-_LONGEST_NAME // 2 :]}"
    return f"{shown} {TRIP_MARK}" if tripped else shown


def _decade(value: float, position: int | None = None) -> str:
    if value <= 0 or 1e-3 <= value <= 1e4:
        return f"{value:g}"
    return "10" + str(round(math.log10(value))).translate(_SUPERSCRIPTS)
