"""Short digests, by which stored work notices that what it was made from has changed."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from windgym.core.files import PathLike


def of_file(path: PathLike) -> str:
    return _of_bytes(Path(path).read_bytes())


def of_data(data: Any) -> str:
    """Return the digest of what JSON can hold, with arrays anywhere in it."""
    return _of_bytes(json.dumps(data, sort_keys=True, default=_of_array).encode())


def first_change(then: Mapping[str, str], now: Mapping[str, str]) -> str | None:
    """Return the first name that has a digest in both, and not the same one."""
    return next((name for name in now if then.get(name, now[name]) != now[name]), None)


def _of_array(array: Any) -> str:
    is_random_key = str(array.dtype).startswith("key<")  # NumPy cannot hold JAX's keys
    return _of_bytes(repr(array).encode() if is_random_key else np.asarray(array).tobytes())


def _of_bytes(content: bytes) -> str:
    return f"sha256:{hashlib.sha256(content).hexdigest()[:16]}"
