"""Keeping compiled code on disk, so that a second process starts fast."""

import functools
import os
from pathlib import Path

import jax
from jax.experimental.compilation_cache import compilation_cache

_MIN_COMPILE_SECONDS = 0.1  # JAX's own threshold of 1 s would leave out most of our kernels


def default_folder() -> Path | None:
    """Return where the cache belongs, or None if `WINDGYM_CACHE=off` switches it off."""
    chosen = os.environ.get("WINDGYM_CACHE", "")
    if chosen.lower() in ("0", "off", "false", "no"):
        return None
    return Path(
        chosen or Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "windgym")
    ).expanduser()


@functools.cache
def enable() -> None:
    """Point JAX at our folder, unless the user has set a cache up or the folder is unusable."""
    settings = jax.config.values
    if settings["jax_compilation_cache_dir"] or not settings["jax_enable_compilation_cache"]:
        return
    try:
        folder = default_folder()
        if folder is None:
            return
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return
    compilation_cache.set_cache_dir(str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", _MIN_COMPILE_SECONDS)
    compilation_cache.reset_cache()  # JAX decides at its first compilation, which may be past
