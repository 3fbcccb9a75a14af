"""A controller as the files policy.h, policy.c and selftest.c."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jinja2
import numpy as np

from windgym.core.versions import versions
from windgym.deploy.c_code import C_TYPES, braces, literal, statements
from windgym.deploy.controller import Controller
from windgym.deploy.lowering import lower
from windgym.deploy.self_test import replayed_steps
from windgym.tasks.parts import OBSERVATION_BOUND
from windgym.xla.precision import precision_of


class _Field(NamedTuple):
    """The array in PolicyState that holds the state's leaf of this number."""

    leaf: int
    name: str
    kind: str
    size: int
    meaning: str


def _comment(value: Any) -> str:
    """Return any text as one line of ASCII that neither ends a comment nor holds a trigraph."""
    plain = re.sub(r"[^ -~]", lambda found: ascii(found[0])[1:-1], str(value))
    return re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", plain)


def _identifiers(entries: Sequence[Any]) -> list[str]:
    """Return a distinct piece of a C name for each channel or command."""
    names = [re.sub(r"\W", "_", entry.name, flags=re.ASCII) for entry in entries]
    return names if len({*names}) == len(names) else [f"{n}_{i}" for i, n in enumerate(names)]


def _array(values: Any) -> str:
    return braces([literal(value) for value in np.ravel(values)])


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("windgym.deploy"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters.update(
    comment=_comment,
    identifiers=_identifiers,
    array=_array,
    floats=lambda values: _array(np.float32(values)),
    number=lambda value: f"{float(value):.9g}",
)


def render(file: str, controller: Controller | None = None, **content: Any) -> bytes:
    """Fill in a file's template."""
    content |= {"controller": controller, "task": controller and controller.task}
    template = _TEMPLATES.get_template(f"{file}.jinja")
    return template.render(content, version=versions()["windgym"]).encode("ascii")


def c_files(controller: Controller) -> dict[str, bytes]:
    """Return the files by name."""
    files, steps = policy_files(controller), replayed_steps(controller)
    self_test = render("selftest.c", controller, fields=_fields(controller), steps=steps)
    return files | {"selftest.c": self_test}


def policy_files(controller: Controller) -> dict[str, bytes]:
    leaves = jax.tree.leaves(controller.state)
    now, then = ([f"{state}->s{n}" for n in range(len(leaves))] for state in ("state", "next"))
    state, readings, command = controller.state, controller.readings, controller.command
    functions: dict[str, Any] = {
        "decode": ([controller.observation], ["observation"], ["readings"]),
        "start": ([readings], ["readings"], now),
        "control": ([state, readings], [*now, "readings"], [*then, "command"]),
        "limit": ([command, readings], ["command", "readings"], ["limited"]),
        "encode": ([command, readings], ["command", "readings"], ["action"]),
    }
    with precision_of(controller.simulator):
        bodies = {
            name: statements(lower(getattr(controller, name), *examples), inputs, outputs)
            for name, (examples, inputs, outputs) in functions.items()
        }
    fields, real = _fields(controller), C_TYPES[str(readings.dtype)]
    return {
        "policy.h": render("policy.h", controller, fields=fields, bound=OBSERVATION_BOUND),
        "policy.c": render("policy.c", controller, real=real, **bodies),
    }


def _fields(controller: Controller) -> list[_Field]:
    return [
        _Field(n, f"s{n}", C_TYPES[str(leaf.dtype)], leaf.size, jax.tree_util.keystr(path))
        for n, (path, leaf) in enumerate(jax.tree.leaves_with_path(controller.state))
        if leaf.size
    ]
