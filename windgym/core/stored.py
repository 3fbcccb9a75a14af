"""The JSON documents that carry a format number. All in them must be finite, and known."""

import collections
import contextlib
import json
import math
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from windgym.core import files
from windgym.core.errors import one_of

T = TypeVar("T")

_REAL = (float, int, np.floating)


def parse(text: str | bytes, source: object, what: str, newest: int) -> dict[str, Any]:
    """Return a document, refusing one that is damaged or that a later windgym wrote."""
    with expecting(source, what):
        document: dict[str, Any] = json.loads(text, object_pairs_hook=_without_repeats)
        version = document["format"]
        if type(version) not in (int, float) or version < 1 or version % 1 != 0:
            raise ValueError(f"There is no format {version!r}.")
    if version > newest:
        raise ValueError(f"{source} has format {version}, which needs a newer windgym.")
    with expecting(source, what):
        require_finite(document)
    return document


def read(path: files.PathLike, what: str, newest: int) -> dict[str, Any]:
    return parse(Path(path).read_bytes(), path, what, newest)


def as_json(data: Any, indent: int = 2) -> str:
    require_finite(data)
    return json.dumps(data, indent=indent)


def write(path: files.PathLike, document: Mapping[str, Any], *, overwrite: bool) -> None:
    files.claim(path, overwrite=overwrite, suffixes=[".json"])
    files.write_text(path, as_json(document) + "\n", overwrite=overwrite)


def require_finite(data: Any, name: str = "") -> None:
    """Refuse NaN or infinity anywhere in nested dictionaries, lists and arrays, and say where."""
    if isinstance(data, _REAL):
        if not -math.inf < data < math.inf:
            raise ValueError(f"{name} is {data}, which is not a finite number.")
    elif isinstance(data, list | tuple):
        for index, value in enumerate(data):
            require_finite(value, f"{name}[{index}]")
    elif isinstance(data, Mapping):
        for key, value in data.items():
            require_finite(value, f"{name}.{key}" if name else str(key))
    elif isinstance(data, np.ndarray) and data.dtype.kind == "f":
        require_finite(next(iter(data[~np.isfinite(data)]), None), f"An entry of {name}")


def known_keys(part: Mapping[str, Any], known: Collection[str]) -> Mapping[str, Any]:
    """Return a part of a document, unless it has a key that its reader would pass over."""
    for key, _ in part.items():
        one_of("key", key, known)
    return part


def as_record(kind: type[T], part: Mapping[str, Any]) -> T:
    """Return a part of a document as a named tuple, naming any key that is unknown or missing."""
    fields, defaults = kind._fields, kind._field_defaults  # type: ignore[attr-defined]
    given = {**defaults, **known_keys(part, fields)}
    return kind(*(given[name] for name in fields))


@contextlib.contextmanager
def expecting(source: object, what: str, *others: type[Exception]) -> Iterator[None]:
    """Turn a missing or misshapen part of a document into an error that names the file."""
    faults: Any = (ValueError, LookupError, TypeError, AttributeError, OverflowError, *others)
    try:
        yield
    except (*faults, RecursionError) as error:
        raise ValueError(f"{source} is damaged, or is not {what}.{_cause(error)}") from error


def _cause(error: Exception) -> str:
    if isinstance(error, json.JSONDecodeError):
        return f" See line {error.lineno}."
    if isinstance(error, KeyError):
        return f" It lacks {error}."
    return f" {error}" if type(error) is ValueError else ""


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in collections.Counter(key for key, _ in pairs).items():
        if count > 1:
            raise ValueError(f"It gives {key!r} twice.")
    return dict(pairs)
