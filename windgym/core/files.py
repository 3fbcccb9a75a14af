"""Writing results so that none is ever lost."""

import contextlib
import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def claim(path: PathLike, *, overwrite: bool) -> Path:
    """Return `path` if a result may be written there. Call it before long work, too."""
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"{target} is a folder; give the name of a file.")
    if target.exists() and not overwrite:
        raise FileExistsError(
            f"{target} exists. Choose another name, or pass overwrite=True (--overwrite)."
        )
    target.parent.mkdir(parents=True, exist_ok=True)
    return target


@contextlib.contextmanager
def atomic_write(path: PathLike, *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` only once it is whole."""
    target = claim(path, overwrite=overwrite)
    scratch = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextlib.contextmanager
def written_together(folder: PathLike, *, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder, whose entries replace those of `folder` all together or not at all.

    The entries named in `outdated`, which an earlier run may have made, go in the same move.
    """
    target = Path(folder)
    target.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target, prefix=".") as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        new.mkdir()
        old.mkdir()
        yield new
        made = sorted(entry.name for entry in new.iterdir())
        moves = [(target / name, old / name) for name in {*made, *outdated}]
        moves = [move for move in moves if os.path.lexists(move[0])]
        moves += [(new / name, target / name) for name in made]
        begun = []
        try:
            for source, destination in moves:
                begun.append((source, destination))
                source.replace(destination)
        except BaseException:
            for source, destination in reversed(begun):
                if os.path.lexists(destination):
                    destination.replace(source)
            raise


def write_text(path: PathLike, text: str, *, overwrite: bool) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path, overwrite=overwrite) as scratch:
        scratch.write_text(text, encoding="utf-8")
