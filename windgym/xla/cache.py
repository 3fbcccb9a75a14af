"""JAX's persistent cache, switched on for as long as a kernel compiles.

JAX finds machine code by the digest of the traced program, so no edit can be missed. Its settings
are global and read once. They are put back afterwards, so that a user's own programs stay out of
our folder, and a cache that the user sets up later takes effect.
"""

import contextlib
import hashlib
import os
import platform
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental.compilation_cache.compilation_cache import reset_cache
from jax.stages import Compiled, Lowered

_MAX_BYTES = 256 * 2**20

_changing = threading.Condition()
_compiling = 0
"""The threads within `_switched_on`."""
_replaced: dict[str, Any] = {}
"""JAX's defaults, for the settings that hold our values."""


def folder() -> Path | None:
    """Return this processor's folder of entries, or None if `WINDGYM_CACHE` switches it off."""
    chosen = os.environ.get("WINDGYM_CACHE", "")
    if chosen.lower() in ("0", "off", "false", "no"):
        return None
    default = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "windgym")
    return Path(os.path.expanduser(chosen or default), f"jax-{_processor()}")


def compiled(lowered: Lowered) -> Compiled:
    """Return the machine code of a program. A damaged or unwritable cache only costs time."""
    try:
        with _switched_on():
            return lowered.compile()
    except Exception:
        if _is_users():
            raise
    with _changing:
        _changing.wait_for(lambda: not _compiling)
        program = lowered.compile()  # raises again if the fault was the program's
        _empty()  # JAX never replaces a damaged entry, and a half-written one blocks all others
    return program


def _processor() -> str:
    """Machines that share a home folder must not run each other's instructions."""
    features = np._core._multiarray_umath.__cpu_features__  # type: ignore[attr-defined]
    present = " ".join(sorted(name for name, has in features.items() if has))
    return f"{platform.machine()}-{hashlib.sha256(present.encode()).hexdigest()[:12]}"


def _is_users() -> bool:
    """Tell whether the user has given JAX a cache, or forbidden one."""
    with _changing:
        settings = jax.config.values
        chosen = settings["jax_compilation_cache_dir"] and not _replaced
        return bool(chosen or not settings["jax_enable_compilation_cache"])


@contextlib.contextmanager
def _switched_on() -> Iterator[None]:
    global _compiling
    with _changing:
        if not _compiling and not _is_users() and (entries := folder()):
            _configure(entries)
        _compiling += 1
    try:
        yield
    finally:
        with _changing:
            _compiling -= 1
            if not _compiling:
                _restore()
                _changing.notify_all()


def _configure(entries: Path) -> None:
    entries.mkdir(mode=0o700, parents=True, exist_ok=True)  # entries are code
    defaults_and_ours = {
        "jax_compilation_cache_dir": (jax.config.values["jax_compilation_cache_dir"], str(entries)),
        "jax_compilation_cache_max_size": (-1, _MAX_BYTES),
        "jax_persistent_cache_min_compile_time_secs": (1.0, 0.0),
        "jax_raise_persistent_cache_errors": (False, True),
    }
    for name, (default, ours) in defaults_and_ours.items():
        if jax.config.values[name] == default:
            _replaced[name] = default
            jax.config.update(name, ours)  # type: ignore[no-untyped-call]
    reset_cache()


def _restore() -> None:
    if _replaced:
        while _replaced:
            jax.config.update(*_replaced.popitem())  # type: ignore[no-untyped-call]
        reset_cache()


def _empty() -> None:
    if entries := folder():
        with contextlib.suppress(OSError):
            for entry in entries.glob("[!.]*"):  # other processes rely on JAX's `.lockfile`
                entry.unlink(missing_ok=True)
