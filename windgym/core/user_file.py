"""What a user names as FILE.py:NAME."""

import contextlib
import os
import runpy
import sys
from collections.abc import Iterator
from typing import Any


def names_object(text: str) -> bool:
    return text.rpartition(":")[0].endswith(".py")


@contextlib.contextmanager
def named_object(text: str) -> Iterator[Any]:
    """Run the file and yield the object. Within the block, it can import the files beside it."""
    path, _, name = text.rpartition(":")
    folder = os.path.dirname(os.path.abspath(path))
    sys.path.append(folder)
    try:
        defined = runpy.run_path(path)
        if name not in defined:
            raise ValueError(f"{path} defines no {name}.")
        yield defined[name]
    finally:
        sys.path.remove(folder)
