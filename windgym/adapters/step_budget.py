"""A limit on the steps of all the Gymnasium and SB3 environments that a piece of work makes.

Each process adds to a file of its own in the budget's folder. A variable of the environment names
that folder, so that subprocesses such as those of `SubprocVecEnv` count too.
"""

import contextlib
import functools
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

_VARIABLE, _LIMIT = "WINDGYM_STEP_BUDGET", "limit"


class OverBudgetError(ValueError):
    def __init__(self, steps: int, limit: int) -> None:
        super().__init__(
            f"The run is refused: it would take {steps:,} steps or more, and its budget is "
            f"{limit:,}. Note that SB3's `learn` rounds up to whole rollouts."
        )


class Budget:
    def __init__(self, folder: Path) -> None:
        self._folder, self.limit = folder, int((folder / _LIMIT).read_text("utf-8"))
        file = folder / f"{os.getpid()}.steps"
        self._own = np.asarray(np.memmap(file, np.int64, "w+", shape=1))

    def spend(self, steps: int) -> None:
        """Add steps. This is quick, since it heeds only this process; `spent` heeds them all."""
        self._own[0] += steps
        if self._own[0] > self.limit:
            raise OverBudgetError(int(self._own[0]), self.limit)

    def spent(self) -> int:
        """Return the steps of all processes, unless they are too many."""
        counts = (np.fromfile(path, np.int64).sum() for path in self._folder.glob("*.steps"))
        if (steps := int(sum(counts))) > self.limit:
            raise OverBudgetError(steps, self.limit)
        return steps


@contextlib.contextmanager
def step_budget(limit: int) -> Iterator[Budget]:
    """Count the steps of every environment that is made within the block."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, _LIMIT).write_text(str(limit), "utf-8")
        os.environ[_VARIABLE] = folder
        try:
            yield _budget_in(folder, os.getpid())
        finally:
            del os.environ[_VARIABLE]


def current_budget() -> Budget | None:
    folder = os.environ.get(_VARIABLE)
    return _budget_in(folder, os.getpid()) if folder else None


@functools.lru_cache(maxsize=1)
def _budget_in(folder: str, process: int) -> Budget:
    """A forked process must not share its parent's file."""
    return Budget(Path(folder))
