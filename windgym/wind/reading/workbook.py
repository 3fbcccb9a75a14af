"""Excel workbooks (.xlsx). A sheet is turned into text, so that both follow the same rules."""

import csv
import datetime
import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator

from windgym.wind.reading.content import Text, check_size

# A workbook that is not whole fails in any of the layers below openpyxl; SyntaxError is XML's.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, SyntaxError)


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def sheets(content: bytes) -> Iterator[tuple[str, Text]]:
    """Yield each sheet's name and its cells as tab-separated text."""
    import openpyxl  # Slow to import, and few files need it.

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):  # About styles, which do not matter here.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some writers state them wrongly.
            text = io.StringIO()
            rows = sheet.iter_rows(values_only=True)
            csv.writer(text, delimiter="\t").writerows(map(_as_text, row) for row in rows)
            yield sheet.title, Text(text.getvalue().encode())
    except _DAMAGE as error:
        raise ValueError(
            "It is a zip archive, but not a whole Excel workbook. "
            "Unpack it, or save it again as .xlsx or CSV."
        ) from error


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        return str(cell.total_seconds())
    return "" if cell is None else " ".join(str(cell).split())
