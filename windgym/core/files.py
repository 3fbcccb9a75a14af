"""Writing results so that none is ever lost."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]

UNFINISHED = "unfinished"
"""The subfolder in which a long run works while the run that it is to replace stays whole."""

_FILE_SUFFIXES = {
    *(".csv", ".json", ".mat", ".npy", ".npz", ".parquet", ".tsv", ".txt", ".xlsx"),
    *(".html", ".jpg", ".pdf", ".png", ".svg", ".tex"),
    *(".gz", ".onnx", ".pkl", ".pt", ".safetensors", ".zip"),
}


def claim(path: PathLike, *, overwrite: bool, suffixes: Sequence[str] = ()) -> Path:
    """Return `path` if a result may be written there. Call it before long work, too.

    Args:
        suffixes: those that tell the truth about the result, in lower case.
    """
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"{target} is a folder; give the name of a file.")
    if suffixes and target.suffix.lower() not in suffixes:
        raise ValueError(f"This file's name must end in {suffixes[0]}, unlike {target}.")
    if target.exists() and not overwrite:
        raise FileExistsError(
            f"{target} exists. Choose another name, or pass overwrite=True (--overwrite)."
        )
    target.parent.mkdir(parents=True, exist_ok=True)
    return target


def as_folder(path: PathLike) -> Path:
    """Return the path of a folder for results, unless it is a file or is named like one."""
    folder = Path(path)
    if not folder.is_dir() and (folder.exists() or folder.suffix.lower() in _FILE_SUFFIXES):
        raise ValueError(f"{folder} names a file; give the name of a folder.")
    return folder


@contextlib.contextmanager
def atomic_write(path: PathLike, *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` only once it is whole."""
    target = claim(path, overwrite=overwrite)
    with _scratch_in(target.parent) as folder:
        scratch = folder / f"scratch{target.suffix}"
        yield scratch
        scratch.replace(claim(target, overwrite=overwrite))  # another run may have been quicker


@contextlib.contextmanager
def written_together(folder: PathLike, *, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder, whose entries replace those of `folder` all together or not at all.

    The entries named in `outdated`, which an earlier run may have made, go in the same move.
    """
    target = Path(folder)
    target.mkdir(parents=True, exist_ok=True)
    with _scratch_in(target) as new:
        yield new
        move_together(new, target, sorted(entry.name for entry in new.iterdir()), outdated)


def move_together(
    source: Path, target: Path, names: Sequence[str], outdated: Iterable[str] = ()
) -> None:
    """Move the entries at some relative paths, and delete the `outdated` ones; all or none.

    The old entries leave before any new one comes, so that not even a kill mixes the two.
    """
    with _scratch_in(target) as old:
        leaving = (target / name for name in {*names, *outdated})
        moves = [(path, old / str(i)) for i, path in enumerate(leaving) if os.path.lexists(path)]
        moves += [(source / name, target / name) for name in names]
        begun = []
        try:
            for origin, destination in moves:
                destination.parent.mkdir(parents=True, exist_ok=True)
                begun.append((origin, destination))
                origin.replace(destination)
        except BaseException:
            for origin, destination in reversed(begun):
                if os.path.lexists(destination):
                    destination.replace(origin)
            raise


def write_text(path: PathLike, text: str, *, overwrite: bool) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path, overwrite=overwrite) as scratch:
        scratch.write_text(text, encoding="utf-8")


@contextlib.contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=folder, prefix=".scratch-") as scratch:
        yield Path(scratch)
