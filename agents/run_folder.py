"""The folder of a training run: which run it holds, and how another one replaces that."""

import contextlib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from windgym.agents import storage
from windgym.agents.card import Card
from windgym.agents.fingerprint import TRACED
from windgym.agents.run import CHECKPOINT, LOGS, Run, read_checkpoint
from windgym.core import files, stored
from windgym.core.digests import first_change

_RECORD, _WHAT, _FORMAT = "training.json", "the record of a training run", 1


class AnotherRun(ValueError):
    """A folder's run is not the one that was to resume. `cause` is the message less its advice."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        return (
            f"{self.cause} Go back to what it had, choose another out (--out), or replace it with "
            "overwrite=True (--overwrite) in place of resume."
        )


class _Record(NamedTuple):
    """What a run was begun with. `inputs` is its `fingerprint`."""

    command: str | None
    versions: Mapping[str, str]
    inputs: Mapping[str, str]

    def comparable(self, versions: Mapping[str, str]) -> dict[str, str]:
        """Return the digests that these versions would have made alike."""
        same = {name for name, version in self.versions.items() if versions.get(name) == version}
        return {
            name: digest
            for name, digest in self.inputs.items()
            if "windgym" in same and (name != TRACED or {"jax", "jaxlib"} <= same)
        }


class RunFolder:
    """A run that replaces an agent works in a subfolder, so that the agent stays until it ends."""

    def __init__(self, path: Path, card: Card, inputs: Mapping[str, str]) -> None:
        self._path, self._card, self._inputs = path, card, inputs
        self._unfinished = path / files.UNFINISHED
        self._work = self._unfinished if _products(self._unfinished) else path

    def begin(self, *, overwrite: bool) -> Run:
        """Return a new run."""
        if not overwrite:
            if self._work != self._path or (self._path / CHECKPOINT).exists():
                raise FileExistsError(
                    f"{self._path} holds an unfinished run. Go on with resume=True (--resume), or "
                    "start again with overwrite=True (--overwrite)."
                )
            for name in storage.FILES:
                files.claim(self._path / name, overwrite=False)
        if any((self._path / name).exists() for name in storage.FILES):
            self._work = self._unfinished
        if overwrite or self._record():  # or else any logs there are not windgym's
            for name in _products(self._work):
                (self._work / name).unlink()
        record = _Record(self._card.command, self._card.versions, self._inputs)
        stored.write(self._work / _RECORD, {"format": _FORMAT, **record._asdict()}, overwrite=True)
        return Run(self._card, self._work)

    def resume(self) -> Run | None:
        """Return the rest of the run, or None if it has finished."""
        self.require_same()
        if (self._work / CHECKPOINT).exists():
            return Run(self._card, self._work)
        if self._work == self._path and storage.saved_card(self._path):
            return None
        return self.begin(overwrite=self._work != self._path)

    def require_same(self) -> None:
        """Refuse to go on from a run that was made from something else."""
        folder, record = self._work, self._record()
        # A run that has only begun counts too, if it is to replace an agent.
        begun = record if folder != self._path else None
        earlier = read_checkpoint(folder) or storage.saved_card(folder) or begun
        if earlier is None:
            return
        if earlier.command != self._card.command:
            command = f"`{earlier.command}`" if earlier.command else "a model of your own"
            raise AnotherRun(f"{folder} holds another run: {command}.")
        comparable = record.comparable(self._card.versions) if record else {}
        if changed := first_change(comparable, self._inputs):
            raise AnotherRun(f"{folder} holds another run: {changed} has changed since it began.")
        if comparable.keys() != self._inputs.keys():
            warnings.warn(
                f"{folder} is from windgym {earlier.versions.get('windgym')}, and has no record "
                "that this windgym and JAX can check in full. If its wind, rotor table or reward "
                "function has changed since, start again.",
                stacklevel=2,
            )

    def finish(self, model: Any) -> None:
        """Put the agent in place, and remove what only an unfinished run needs."""
        storage.save(model, self._work, overwrite=True)
        if self._work != self._path:
            made = [name for name in _products(self._work) if name != CHECKPOINT]
            files.move_together(self._work, self._path, made, _products(self._path))
        (self._work / CHECKPOINT).unlink(missing_ok=True)
        for emptied in (self._unfinished / LOGS, self._unfinished):
            with contextlib.suppress(OSError):
                emptied.rmdir()

    def _record(self) -> _Record | None:
        path = self._work / _RECORD
        if not path.exists():
            return None
        document = stored.read(path, _WHAT, _FORMAT)
        with stored.expecting(path, _WHAT):
            stored.known_keys(document, ("format", *_Record._fields))
            return _Record(document["command"], {**document["versions"]}, {**document["inputs"]})


def _products(folder: Path) -> list[str]:
    """Return the relative paths of the files that a run has made in a folder."""
    events = (f"{LOGS}/{path.name}" for path in folder.glob(f"{LOGS}/events.out.tfevents.*"))
    return [
        name for name in (CHECKPOINT, *storage.FILES, *events, _RECORD) if (folder / name).exists()
    ]
