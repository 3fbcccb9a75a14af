"""A controller as the files policy.h, policy.c and selftest.c."""

import re
from collections.abc import Sequence
from typing import Any

import jax
import jinja2
import numpy as np

from windgym.core.versions import versions
from windgym.deploy.c_code import C_TYPES, braces, literal, statements
from windgym.deploy.controller import Controller
from windgym.deploy.lowering import lower
from windgym.tasks.parts import OBSERVATION_BOUND

_SELF_TEST_STEPS, _TOLERANCE = 200, 1e-3
_TRIALS, _ROUNDING = 16, 1e-6


def _comment(value: Any) -> str:
    """Return any text as one line of ASCII that neither ends a comment nor holds a trigraph."""
    plain = re.sub(r"[^ -~]", lambda found: ascii(found[0])[1:-1], str(value))
    return re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", plain)


def _identifiers(entries: Sequence[Any]) -> list[str]:
    """Return a distinct piece of a C name for each channel or command."""
    names = [re.sub(r"\W", "_", entry.name, flags=re.ASCII) for entry in entries]
    return names if len({*names}) == len(names) else [f"{n}_{i}" for i, n in enumerate(names)]


def _table(rows: Any) -> str:
    return ",\n".join(
        braces([literal(value) for value in row]) for row in np.array(rows, np.float32)
    )


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("windgym.deploy"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters.update(
    comment=_comment, identifiers=_identifiers, table=_table, number=lambda x: f"{float(x):.9g}"
)


def render(file: str, controller: Controller | None = None, **content: Any) -> bytes:
    """Fill in a file's template."""
    content |= {"controller": controller, "task": controller and controller.task}
    template = _TEMPLATES.get_template(f"{file}.jinja")
    return template.render(content, version=versions()["windgym"]).encode("ascii")


def c_files(controller: Controller) -> dict[str, bytes]:
    """Return the files by name."""
    files = policy_files(controller)
    return files | {"selftest.c": render("selftest.c", controller, **_episode(controller))}


def policy_files(controller: Controller) -> dict[str, bytes]:
    leaves = jax.tree.leaves_with_path(controller.state)
    now, then = ([f"{state}->s{n}" for n in range(len(leaves))] for state in ("state", "next"))
    state, readings, command = controller.state, controller.readings, controller.command
    functions: dict[str, Any] = {
        "decode": ([controller.observation], ["observation"], ["readings"]),
        "start": ([readings], ["readings"], now),
        "control": ([state, readings], [*now, "readings"], [*then, "command"]),
        "limit": ([command, readings], ["command", "readings"], ["limited"]),
        "encode": ([command, readings], ["command", "readings"], ["action"]),
    }
    with controller.simulator.precision():
        bodies = {
            name: statements(lower(getattr(controller, name), *examples), inputs, outputs)
            for name, (examples, inputs, outputs) in functions.items()
        }
    fields = [
        (C_TYPES[str(leaf.dtype)], f"s{n}[{leaf.size}]", f"state{jax.tree_util.keystr(path)}")
        for n, (path, leaf) in enumerate(leaves)
        if leaf.size
    ]
    real = C_TYPES[str(readings.dtype)]
    return {
        "policy.h": render("policy.h", controller, fields=fields, bound=OBSERVATION_BOUND),
        "policy.c": render("policy.c", controller, real=real, **bodies),
    }


def _settled_actions(policy: Any, observations: Any) -> list[Any]:
    """Return the policy's actions from a fresh start, for as long as rounding decides none."""
    random, state, nearby_state, actions = np.random.default_rng(0), None, None, []
    for observation in observations:
        nudges = random.uniform(-_ROUNDING, _ROUNDING, (_TRIALS, len(observation)))
        near = np.float32(observation + nudges * (1 + np.abs(observation)))
        action, state = policy.predict(observation, state, None, True)
        others, nearby_state = policy.predict(near, nearby_state, None, True)
        if np.abs(others - action).max() > _TOLERANCE:
            break
        actions.append(action)
    return actions


def _first_steps(controller: Controller) -> tuple[Any, Any]:
    """Return observations from early in an episode, and the actions that `predict` gives them."""
    policy, env = controller.predictor(), controller.new_env()
    observation, state, steps = env.reset(seed=0)[0], None, []
    for _ in range(_SELF_TEST_STEPS):
        action, state = policy.predict(observation, state, deterministic=True)
        steps.append((observation, action))
        observation, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            break
    observations, actions = map(np.array, zip(*steps, strict=True))
    for start in range(len(steps)):  # an episode may begin right on a relay's surface
        if settled := _settled_actions(policy, observations[start:]):
            return observations[start : start + len(settled)], np.array(settled)
    return observations[:1], actions[:1]


def _episode(controller: Controller) -> dict[str, Any]:
    """Return some steps under `predict`, and what the law gives for those readings."""
    observations, actions = _first_steps(controller)
    with controller.simulator.precision():
        readings = np.float32(jax.jit(jax.vmap(controller.decode))(observations))
        rows: Any = np.asarray(readings, controller.readings.dtype)
        run = jax.jit(lambda r: jax.lax.scan(controller.control, controller.start(r[0]), r))
        commands = jax.jit(jax.vmap(controller.limit))(run(rows)[1], rows)
    ranges = np.array([(c.high - c.low) / 2 for c in controller.task.commands])
    return {
        "observations": observations,
        "actions": actions,
        "readings": readings,
        "commands": commands,
        "half_ranges": ranges,
        "tolerance": _TOLERANCE,
    }
