"""The versions on which a result depends."""

import platform
from importlib import metadata

VERSION = "0.2.0"
"""An editable install's metadata goes stale, and the version decides how a stored file is read."""
_LIBRARIES = ("jax", "jaxlib", "numpy", "gymnasium", "stable-baselines3", "torch")


def versions() -> dict[str, str]:
    """Return the versions of windgym, Python and the numerical libraries, importing none."""
    return {
        "windgym": VERSION,
        **{name: _installed(name) for name in _LIBRARIES},
        "python": platform.python_version(),
    }


def _installed(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "not installed"
