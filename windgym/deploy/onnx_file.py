"""A controller as the file policy.onnx, whose whole state is one vector of float32."""

import json
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from windgym.core.versions import versions
from windgym.deploy.controller import Controller
from windgym.deploy.lowering import lower
from windgym.deploy.onnx_graph import ONNX_REWRITES, Graph, model_file
from windgym.xla.precision import precision_of

_DIGIT = 2**22  # float32 holds such a piece of an integer exactly


def onnx_files(controller: Controller) -> dict[str, bytes]:
    """Return the file by name. The state's first entry tells whether the episode has begun."""
    leaves, structure = jax.tree.flatten(controller.state)
    ends = np.cumsum([1, *(leaf.size * _pieces(leaf.dtype) for leaf in leaves)]).tolist()

    def packed(state: Any) -> Array:
        return jnp.concatenate([jnp.ones(1, jnp.float32), *map(_pack, jax.tree.leaves(state))])

    def begin(observation: Array, vector: Array) -> Array:
        fresh = packed(controller.start(controller.decode(observation)))
        return jnp.where(vector[0] == 0, fresh, vector)

    def step(observation: Array, vector: Array) -> tuple[Array, Array]:
        readings, parts = controller.decode(observation), jnp.split(vector, ends[:-1])[1:]
        state = jax.tree.unflatten(structure, map(_unpack, parts, leaves))
        state, command = controller.control(state, readings)
        return controller.encode(command, readings), packed(state)

    inputs = {
        "observation": controller.observation,
        "state": np.zeros(ends[-1], np.float32),
    }
    with precision_of(controller.simulator):
        beginning, stepping = (
            lower(f, *inputs.values(), rewrites=ONNX_REWRITES) for f in (begin, step)
        )
    graph = Graph("observation")
    begun = graph.run_if_any_zero("state", beginning, list(inputs))
    results = graph.run(stepping, ["observation", begun])
    outputs = dict(zip(("action", "next_state"), stepping.outputs, strict=True))
    about = {"windgym": json.dumps(_description(controller), default=_plain)}
    return {"policy.onnx": model_file(graph.finished(results, inputs, outputs), about)}


def _pieces(dtype: Any) -> int:
    """Return how many float32 hold a number of this type. A float64 keeps 48 of its 53 bits."""
    return {"int32": 2, "uint32": 2, "int64": 3, "float64": 2}.get(str(dtype), 1)


def _pack(leaf: Array) -> Array:
    rest, pieces = leaf.ravel(), []
    for _ in range(_pieces(leaf.dtype) - 1):
        if leaf.dtype == jnp.float64:
            piece = rest.astype(jnp.float32)
            rest = jnp.where(jnp.isfinite(piece), rest - piece, 0.0)
        else:
            rest, piece = jnp.divmod(rest, _DIGIT)
        pieces.append(piece)
    return jnp.concatenate([piece.astype(jnp.float32) for piece in (*pieces, rest)])


def _unpack(packed: Array, like: Any) -> Array:
    *pieces, leaf = packed.astype(like.dtype).reshape(_pieces(like.dtype), *like.shape)
    for piece in reversed(pieces):
        leaf = (leaf if like.dtype == jnp.float64 else leaf * _DIGIT) + piece
    return jnp.asarray(leaf)


def _description(controller: Controller) -> dict[str, Any]:
    task = controller.task
    return {
        "version": versions()["windgym"],
        "policy": controller.name,
        "fingerprint": controller.fingerprint,
        "env": controller.env_id,
        "options": controller.options,
        "notes": controller.notes,
        "control_period": task.control_period,
        "channels": [channel._asdict() for channel in task.observed],
        "action": task.action,
        "commands": [command._asdict() for command in task.commands],
        **({"choices": task.choices} if task.choices else {}),
    }


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
