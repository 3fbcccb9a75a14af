"""Where a command puts its files when the user does not say."""

import secrets
import time
from pathlib import Path


def new_run_folder(label: str) -> Path:
    """Return a new path under runs/. Its random end parts runs that begin in the same second."""
    return Path("runs", f"{label}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(4)}")
