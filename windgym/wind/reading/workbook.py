"""Excel workbooks (.xlsx). A sheet is turned into text, so that both follow the same rules."""

import csv
import datetime
import functools
import io
from collections.abc import Iterator
from pathlib import Path

from windgym.wind.reading.content import Text

_SHEET_ROWS = 2**20


def sheets(path: Path) -> Iterator[tuple[str, Text]]:
    """Yield each sheet's name and its cells as tab-separated text."""
    import openpyxl  # Slow to import, and few files need it.

    with path.open("rb") as file:
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # Some writers state them wrongly.
            text = io.StringIO()
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            for count, row in enumerate(sheet.iter_rows(values_only=True)):
                if count == _SHEET_ROWS:
                    raise ValueError(f"{sheet.title!r} is past Excel's limit of {count:,} rows.")
                writer.writerow(map(_as_text, row))
            yield sheet.title, Text(functools.partial(io.StringIO, text.getvalue()))


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        return str(cell.total_seconds())
    return "" if cell is None else " ".join(str(cell).split())
