"""The outside programs: finding them, saying how to get them, and running them."""

import os
import re
import shutil
import signal
import subprocess
from importlib import metadata
from pathlib import Path

GET_OPENFAST = "micromamba create -y -p ./openfast-env -c conda-forge openfast=5.0.0"
GET_ROSCO = "pip install --no-deps rosco==2.10.6"
_LAST_WORDS = 12  # lines


def find(program: str) -> str:
    """Return the path of `openfast` or `turbsim`."""
    found = shutil.which(program)
    if found is None:
        raise FileNotFoundError(
            f"There is no `{program}` on the PATH. Install OpenFAST with `{GET_OPENFAST}`, and "
            "add openfast-env/bin to the end of the PATH."
        )
    return os.path.abspath(found)


def from_rosco(path: str, what: str, otherwise: str = "") -> Path:
    """Return a file of the `rosco` package, without importing it: it may lack its dependencies."""
    try:
        found = Path(str(metadata.distribution("rosco").locate_file(path)))
    except metadata.PackageNotFoundError:
        found = None
    if found is None or not found.exists():
        raise FileNotFoundError(
            f"{what} comes from the package rosco. Install it with `{GET_ROSCO}`{otherwise}."
        )
    return found


def openfast_version() -> str:
    named = re.search(r"OpenFAST-v?(\S+)", run("openfast", "-v"))
    return named[1] if named else "unknown"


def environment() -> dict[str, str]:
    """Cases run side by side, so each keeps to one thread."""
    return {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **os.environ}


def run(program: str, argument: str, folder: Path | None = None) -> str:
    """Run a program to its end, and return what it printed.

    It prints into a pipe, so if this process is killed, its next line of progress ends it too.
    """
    done = subprocess.run(
        [find(program), argument],
        cwd=folder,
        env=environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    if done.returncode:
        raise failure(program, done.returncode, done.stdout)
    return done.stdout


def failure(program: str, status: int, printed: str) -> ChildProcessError:
    """Build the error for a program that ended before its time."""
    how = f"by a signal ({signal.strsignal(-status)})" if status < 0 else f"with status {status}"
    lines = [line.strip() for line in printed.splitlines() if line.strip()][-_LAST_WORDS:]
    return ChildProcessError("\n    ".join([f"`{program}` ended {how}. It last printed:", *lines]))
