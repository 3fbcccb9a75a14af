"""Numbers, as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from windgym.wind.reading.units import find_speed_unit
from windgym.wind.record import Floats

MISSING = ("", "-", "--", "---", "?", "NAN", "NaN", "nan", "NA", "N/A", "n/a", "#N/A", "null")
"""Common marks for no value. Any other text in a column of numbers counts as missing too."""

_NUMBER = re.compile(
    r"'?(?P<digits>[-+]?(?:\d{1,3}(?:[ ']\d{3})+|\d|(?=[.,]\d))[\d.,]*(?:[eEdD][-+]?\d+)?)"
    r" ?(?P<unit>[^\d\s:+-]\S*)?"
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_PLAIN = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{NO-BREAK SPACE}": " ",
        "\N{NARROW NO-BREAK SPACE}": " ",
        "\N{RIGHT SINGLE QUOTATION MARK}": "'",
        "\N{ZERO WIDTH SPACE}": None,
        "\N{ZERO WIDTH NO-BREAK SPACE}": None,
    }
)


def tidy(cell: str) -> str:
    """Return a cell without padding, and with typographic signs and spaces made plain."""
    return cell.translate(_PLAIN).strip()


def parse_number(cell: str, decimal: str = ".") -> float:
    """Return the number in a cell, or NaN. `decimal` settles whether 1,234 has a fraction."""
    match = _NUMBER.fullmatch(tidy(unicodedata.normalize("NFKC", cell)))
    if not match:
        return math.nan
    unit = match["unit"]
    if unit and unit not in ("s", "°") and not find_speed_unit(unit):
        return math.nan
    digits = match["digits"].replace(" ", "").replace("'", "")
    if _GROUPED[decimal].fullmatch(digits):
        digits = digits.replace("," if decimal == "." else ".", "")
    try:
        return float(digits.replace(",", ".").lower().replace("d", "e"))
    except ValueError:
        return math.nan


def is_number(cell: str) -> bool:
    """Return whether a cell holds a number with either decimal mark."""
    return any(not math.isnan(parse_number(cell, decimal)) for decimal in ".,")


def find_decimal(cells: Iterable[str]) -> str:
    """Return the decimal mark that most of the numbers among `cells` use."""
    marks = [re.findall("[.,]", cell)[-1:] for cell in cells if is_number(cell)]
    return "," if marks.count([","]) > marks.count(["."]) else "."


def to_numbers(cells: pd.Series, decimal: str) -> Floats:
    """Return a column as floats, with NaN wherever a cell holds no number."""
    if pd.api.types.is_numeric_dtype(cells):
        return np.array(cells.to_numpy(float, na_value=np.nan))
    codes, distinct = pd.factorize(cells)
    numbers = [parse_number(str(cell), decimal) for cell in distinct]
    return np.asarray(np.array([*numbers, np.nan])[codes])  # An empty cell has the code -1.
