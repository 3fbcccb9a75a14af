"""Where a command puts its files when the user does not say."""

import itertools
import time
from pathlib import Path


def new_run_folder(label: str) -> Path:
    """Return a path under runs/ that does not exist yet."""
    name = f"{label}-{time.strftime('%Y%m%d-%H%M%S')}"
    candidates = (Path("runs", f"{name}-{n}" if n > 1 else name) for n in itertools.count(1))
    return next(path for path in candidates if not path.exists())
