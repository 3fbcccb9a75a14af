"""The algorithm that a user names, and the digests by which its jobs notice that it has changed."""

import argparse
import contextlib
import dataclasses
import functools
import inspect
import sys
import types
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from windgym.agents.recipe import Sb3Recipe
from windgym.core import digests
from windgym.core.errors import one_of, whole_number
from windgym.core.user_file import named_object, names_object
from windgym.evaluation.suite import algorithms
from windgym.evaluation.suite.task import Algorithm

_ITSELF = "the algorithm"


class Choice(NamedTuple):
    """`work` is a function or FILE.py:NAME. The jobs take `inputs` and `preloaded`."""

    name: str
    work: Algorithm | str
    inputs: Mapping[str, str]
    preloaded: Sequence[str] = ("jax", "optax", "stable_baselines3")
    is_built_in: bool = False


def choose(algo: Algorithm | str, steps: int) -> Choice:
    if not isinstance(algo, str):
        return _given(algo)
    return _from_file(algo) if names_object(algo) else _built_in(algo, steps)


def _built_in(algo: str, steps: int) -> Choice:
    recipe = algorithms.RECIPES[one_of("algorithm", algo.lower(), algorithms.RECIPES)]
    whole_number(f"The steps of {algo}", steps, at_least=algorithms.steps_per_update(recipe))
    needed = "stable_baselines3" if isinstance(recipe, Sb3Recipe) else "optax"
    work, inputs = functools.partial(algorithms.learn, recipe), {_ITSELF: digests.of_data(recipe)}
    return Choice(recipe.algo, work, inputs, ("jax", needed), is_built_in=True)


def _from_file(text: str) -> Choice:
    with contextlib.redirect_stdout(sys.stderr), named_object(text) as function:
        _require_function(function, text)
    file, _, name = text.rpartition(":")
    path = Path(file).absolute()
    inputs = {_ITSELF: digests.of_file(path)} | _imported_from(path.parent)
    return Choice(f"{path.name}:{name}", f"{path}:{name}", inputs)


def _imported_from(folder: Path) -> dict[str, str]:
    """Return the digest of each module that has been imported from this folder."""
    stems = (folder.joinpath(*name.split(".")) for name in [*sys.modules] if name)
    paths = (Path(f"{stem}{end}") for stem in stems for end in (".py", "/__init__.py"))
    return {p.relative_to(folder).as_posix(): digests.of_file(p) for p in paths if p.is_file()}


def _given(algo: Algorithm) -> Choice:
    _require_function(algo, repr(algo))
    named = algo.func if isinstance(algo, functools.partial) else algo
    name = getattr(named, "__name__", type(named).__name__)
    description = _described(algo, getattr(named, "__module__", None), set())
    return Choice(name, algo, {_ITSELF: digests.of_data(description)})


def _require_function(function: Any, name: str) -> None:
    try:
        inspect.signature(function).bind("task", "seed")
    except TypeError:
        raise ValueError(f"{name} must be a function of a task and a seed.") from None


def _described(value: Any, module: str | None, begun: set[int]) -> Any:
    """Return the code of that module which a value reaches, and the settings that it reaches."""
    if isinstance(value, bool | int | float | str | None):
        return value
    if id(value) in begun:
        return None
    parts = _parts(value, module)
    return [type(value).__name__, *(_described(p, module, begun | {id(value)}) for p in parts)]


def _parts(value: Any, module: str | None) -> Sequence[Any]:
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, Mapping):
        return [*value.items()]
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if inspect.ismethod(value):
        return value.__self__, value.__func__
    if inspect.iscode(value):
        return value.co_code.hex(), value.co_names, value.co_consts
    is_own = getattr(value, "__module__", None) == module
    if inspect.isclass(value):
        return [
            value.__name__,
            *(filter(inspect.isfunction, vars(value).values()) if is_own else ()),
        ]
    if inspect.isfunction(value) and is_own:
        outside = inspect.getclosurevars(value)
        defaults = value.__defaults__, value.__kwdefaults__
        return value.__code__, defaults, outside.globals, outside.nonlocals
    is_settings = isinstance(value, argparse.Namespace | types.SimpleNamespace)
    if is_own or is_settings or dataclasses.is_dataclass(value):
        return type(value), getattr(value, "__dict__", None)
    return [getattr(value, "__name__", None)]
