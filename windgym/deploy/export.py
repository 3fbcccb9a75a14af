"""`windgym.export`."""

import importlib.util
import warnings
from pathlib import Path
from typing import Any

from windgym.core import files
from windgym.core.errors import one_of
from windgym.deploy.c_files import c_files
from windgym.deploy.controller import Controller, intended_options
from windgym.deploy.discon import LIBRARY, built, compiler, discon_files

_SOURCES = ("policy.h", "policy.c", "selftest.c")
_FILES = {"c": _SOURCES, "onnx": ("policy.onnx",), "discon": (*_SOURCES, "discon.c", LIBRARY)}


def export(
    env: str, policy: Any, *, to: str, out: files.PathLike, overwrite: bool = False, **options: Any
) -> list[Path]:
    """Write a policy in a form that runs without Python, and return the paths of the files.

    Args:
        env: an id.
        policy: as in `compare`: a baseline's name, "pretrained", the path of an agent or of gains,
            an agent, an SB3 perceptron, or a `Law` in JAX.
        to: "c" for C99, "onnx", or "discon" for a Bladed-style controller of the 5 MW turbine.
        out: the folder.
        overwrite: whether to replace the files of an earlier export there.
        options: those of `gym.make`. The export holds their control period, channels and ratings.
    """
    paths = [Path(out, name) for name in _FILES[one_of("target", to, _FILES)]]
    if Path(out).is_file():
        raise ValueError(f"{out} is a file; give the name of a folder.")
    controller = Controller(env, policy, intended_options(policy, options))
    content = _content(controller, to)
    for path in paths:
        files.claim(path, overwrite=overwrite)
    for path in paths:
        if path.name in content:
            with files.atomic_write(path, overwrite=overwrite) as scratch:
                scratch.write_bytes(content[path.name])
        else:
            path.unlink(missing_ok=True)  # an earlier policy's library must not pass for this one's
            warnings.warn(
                f"Found no C compiler, so {LIBRARY} is not built. The command is in discon.c.",
                stacklevel=2,
            )
    for note in controller.notes:
        warnings.warn(note, stacklevel=2)
    return [path for path in paths if path.name in content]


def _content(controller: Controller, to: str) -> dict[str, bytes]:
    if to == "c":
        return c_files(controller)
    if to == "discon":
        sources = discon_files(controller) | c_files(controller)
        return sources | {LIBRARY: built(sources)} if compiler() else sources
    if importlib.util.find_spec("onnx") is None:
        raise ValueError('An export to ONNX needs onnx: pip install "windgym-jax[onnx]".')
    from windgym.deploy.onnx_file import onnx_files

    return onnx_files(controller)
