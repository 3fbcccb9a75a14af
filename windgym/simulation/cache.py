"""Compiled kernels on disk, so that a second process starts fast.

Machine code is stored under the digest of its program. Tracing that program takes longer than
importing JAX, so a shortcut leads there from the arguments' types alone. It holds while windgym's
code is unchanged, and is never made for a user's own classes or functions. JAX's settings are left
alone, and an entry that is absent, damaged or unwritable only costs time.
"""

import contextlib
import hashlib
import os
import pickle
import platform
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jaxlib.version
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize
from jax.stages import Lowered

from windgym import files
from windgym.simulation.fingerprint import Foreign, describe, digest, loaded_code


def folder() -> Path | None:
    """Return the cache's folder, or None if it is switched off or the user has JAX's own."""
    chosen, settings = os.environ.get("WINDGYM_CACHE", ""), jax.config.values
    if settings["jax_compilation_cache_dir"] or not settings["jax_enable_compilation_cache"]:
        return None
    if chosen.lower() in ("0", "off", "false", "no") or jax.device_count() > 1:
        return None
    default = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "windgym")
    return Path(os.path.expanduser(chosen or default))


def compiled(identity: Any, device: Any, lower: Callable[[], Lowered]) -> Any:
    """Return the machine code of `lower()`, which `identity` and windgym's code determine."""
    root = folder()
    if root is None or device.platform != "cpu":
        return lower().compile()
    machine, code = _machine(), loaded_code()
    try:
        shortcut = root / f"{digest((describe(identity, strict=True), machine))}.shortcut"
    except Foreign:
        shortcut = None
    if shortcut:
        with contextlib.suppress(Exception):
            then, name, pickled = pickle.loads(_read(shortcut))
            if all(code.get(module, earlier) == earlier for module, earlier in then.items()):
                given, returned = pickle.loads(pickled)
                return deserialize_and_load(_read(root / name), given, returned, device.client)

    lowered = lower()
    text, trees = lowered.as_text(), (lowered.in_tree, lowered.out_tree)
    if "custom_call" in text:  # it may call back into this very process
        return lowered.compile()
    name = f"{digest((text, machine, code.get('windgym.simulation.kernel')))}.kernel"
    try:
        program = deserialize_and_load(_read(root / name), *trees, device.client)
    except Exception:
        program = lowered.compile()
        _write(root / name, lambda: serialize(program)[0])
    if shortcut:
        _write(shortcut, lambda: pickle.dumps((code, name, pickle.dumps(trees))))
    return program


def _machine() -> Any:
    """Return all else that shapes machine code: versions, settings and the processor."""
    features = np._core._multiarray_umath.__cpu_features__  # type: ignore[attr-defined]
    versions = (sys.version, jax.__version__, jaxlib.version.__version__, np.__version__)
    settings = sorted((name, str(value)) for name, value in jax.config.values.items())
    return versions, settings, os.environ.get("XLA_FLAGS"), platform.machine(), features


def _read(path: Path) -> bytes:
    stored = path.read_bytes()
    checksum, content = stored[:32], stored[32:]
    if checksum != hashlib.sha256(content).digest():
        raise ValueError(f"{path} is damaged.")
    return content


def _write(path: Path, make: Callable[[], bytes]) -> None:
    with contextlib.suppress(Exception):
        content = make()
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)  # entries are code
        with files.atomic_write(path, overwrite=True) as scratch:
            scratch.write_bytes(hashlib.sha256(content).digest() + content)
