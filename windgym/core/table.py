"""Tables for a terminal."""

from collections.abc import Sequence
from decimal import Decimal

Cell = str | float | None


def format_number(value: float | None) -> str:
    """Four significant digits, whole numbers in full, and a dash for what is undefined.

    Only what would take more than nine zeros has an exponent.
    """
    if value is None:
        return "-"
    if not 1e-9 <= abs(value) < 1e9:
        return f"{value:.4g}"
    return f"{value:.0f}" if abs(value) >= 1e4 else in_decimals(value, 4)


def in_decimals(value: float, digits: int) -> str:
    """Round to so many significant digits, and write them without an exponent."""
    return f"{Decimal(f'{value:.{digits}g}'):f}"


def capital(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the other letters as they are."""
    return text[:1].upper() + text[1:]


def format_table(rows: Sequence[Sequence[Cell]], text_columns: int = 1) -> str:
    """Align the first `text_columns` columns left and the others right."""
    cells = [[c if isinstance(c, str) else format_number(c) for c in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )
