"""From a path to plain bytes or text, within the limits for a wind file."""

import contextlib
import gzip
import math
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NoReturn, Self, TextIO

import chardet
import numpy as np
import pandas as pd

from windgym.core import limits

_BLOCK = 2**22
_GZIP = b"\x1f\x8b"
_HEAD_CHARACTERS, _HEAD_LINES = 2**20, 10_000
_MOST_PACKING, _SMALL_BYTES = 100, 2**26
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def check_size(*, rows: int = 0, size: int = 0, packed: float = math.inf) -> None:
    """Refuse too many rows or bytes. Measurements pack far less tightly than `_MOST_PACKING`."""
    if rows > limits.FILE_ROWS:
        _refuse("has too many rows")
    if size > limits.FILE_BYTES:
        _refuse("is too large")
    if size > max(_SMALL_BYTES, _MOST_PACKING * packed):
        _refuse(f"unpacks to over {_MOST_PACKING} times its size, as no measurement does")


def _refuse(excess: str) -> NoReturn:
    raise ValueError(
        f"It {excess}. The limit for a wind file is {limits.FILE_ROWS:,} rows and "
        f"{limits.FILE_BYTES / 2**30:g} GiB unpacked. Keep only the rows and columns in use."
    )


def zip_members(path: Path) -> list[str]:
    """Return the names in a zip archive, if it may be unpacked."""
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        check_size(size=size, packed=path.stat().st_size)
        return archive.namelist()


def first_bytes(path: Path, count: int = 4096) -> bytes:
    with path.open("rb") as file:
        return file.read(count)


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Yield the path of a file, or of a scratch copy of what it holds if it is gzipped."""
    if not path.exists():
        raise FileNotFoundError(f"There is no wind file {str(path)!r}.")
    if not path.is_file():
        raise ValueError("It is a folder, a pipe or a device; give the name of a file.")
    check_size(size=path.stat().st_size)
    if first_bytes(path, 2) != _GZIP:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "unpacked")
        try:
            with path.open("rb") as file, gzip.open(file) as source, scratch.open("wb") as copy:
                while copy.write(source.read(_BLOCK)):
                    check_size(size=copy.tell(), packed=file.tell())
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"The gzip file is damaged or cut short ({error}).") from error
        yield scratch


class NotTextError(ValueError):
    """A file that is of no known binary format is no text either."""


class Text:
    """A text that can be opened again and again, and its first `lines`."""

    def __init__(self, opener: Callable[[], TextIO]) -> None:
        self.open = opener
        with opener() as stream:
            head = stream.read(_HEAD_CHARACTERS)
        self.lines = head.split("\n")[: -1 if len(head) == _HEAD_CHARACTERS else None][:_HEAD_LINES]

    @classmethod
    def of_file(cls, path: Path) -> Self:
        head = first_bytes(path, _BLOCK // 16)
        encoding = chardet.detect(head, include_encodings=_ENCODINGS)["encoding"]
        if encoding is None or head.startswith(_GZIP):  # A small gzip can pass for UTF-16.
            raise NotTextError(
                "It is neither text nor a binary format that windgym reads "
                "(.bts, .outb, .xlsx, .mat, .nc, .parquet, .npy, gzip). Export it as CSV."
            )
        _check_lines(path)
        return cls(lambda: path.open(encoding=encoding, errors="replace"))

    def read_csv(self, first_line: int, **options: Any) -> pd.DataFrame:
        """Return the rows from one of `lines` to the end."""
        with self.open() as stream:
            for _ in range(first_line):
                stream.readline()
            try:
                return pd.read_csv(stream, **options)
            except pd.errors.ParserError as error:
                raise ValueError(
                    f"Its rows cannot be told apart; look for an unclosed quote. {str(error)[:100]}"
                ) from error


def _check_lines(path: Path) -> None:
    rows = 0
    with path.open("rb") as file:
        while (block := np.frombuffer(file.read(_BLOCK), np.uint8)).size:
            ends = max(int(np.count_nonzero(block == end)) for end in b"\n\r")
            if not ends and block.size == _BLOCK:
                _refuse(f"has a line of over {_BLOCK >> 20} MiB")
            check_size(rows=(rows := rows + ends))
