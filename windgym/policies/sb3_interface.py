"""What an SB3 model was made for, as its environment or its zip records it."""

import json
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete

from windgym.adapters.policy import attribute_of, identify
from windgym.adapters.spaces import action_space, mark_of, meaning
from windgym.core import stored
from windgym.policies.interface import Interface
from windgym.policies.transforms import UNCLIPPED, Chain, Normalisation
from windgym.policies.wrappers import Wrappers
from windgym.tasks.task import Task

_FORMAT, _WHAT = 1, "a model with a record of its wrappers"
_BEHIND_A_WRAPPER = (
    "so it was trained behind a wrapper. Only compare, simulate and sweep take it, as "
    "windgym.Wrapped(model, wrap); see docs/own-model.md."
)


class MissingWrappers(ValueError):
    """A model was, or may have been, trained behind wrappers that cannot be found.

    Its argument is the cause, without the advice.
    """

    def __str__(self) -> str:
        return (
            f"{self.args[0]} Give the pair (model, env), where env is wrapped as in training, is "
            "the VecNormalize alone, or is None if there were no wrappers; see docs/own-model.md."
        )


def is_sb3(model: Any) -> bool:
    return hasattr(model, "_last_original_obs")


def interface_of(model: Any) -> Interface:
    """Return a model's interface, or refuse it if it may need statistics that it does not have."""
    env, chain = model.env, remembered_chain(model)
    if env is not None and model._last_obs is not None:  # it learned there
        chain = Wrappers(env).chain()
    elif chain is None:
        chain = Wrappers(env).chain()
        if model.get_vec_normalize_env() is None and not chain.has(Normalisation):
            _require_no_statistics(model)
    return origin_of(model)._replace(chain=chain)


def interface_behind(model: Any, env: Any) -> Interface:
    """Return the interface that a user states with the pair (model, env)."""
    interface = origin_of(model)
    if not hasattr(env, "norm_obs"):  # which is often put around any env
        interface = origin_of_env(env) or interface
    return interface._replace(chain=Wrappers(env).chain())


def origin_of(model: Any) -> Interface:
    """Return the id and options with which a model learned, as far as anything tells them."""
    live = origin_of_env(model.env) if is_sb3(model) else None
    if live and model._last_obs is not None:  # it may have begun elsewhere
        return live
    if card := getattr(model, "windgym_card", None):
        return Interface(card["env"], card["options"], card["interface"])
    marks = (mark_of(getattr(model, f"{k}_space", None)) for k in ("action", "observation"))
    return next((Interface(**mark) for mark in marks if mark), live or Interface())


def origin_of_env(env: Any) -> Interface | None:
    if env is None or getattr(env, "venv", env) is None:  # or a VecNormalize from a file
        return None
    try:
        env_id, simulator = identify(env)
        return Interface(env_id, attribute_of(env, "options"), meaning(simulator.task))
    except (ValueError, OSError, EOFError):  # it is not windgym's, or its workers have ended
        return None


def was_normalised(model: Any) -> bool | None:
    """Return whether a model records a `VecNormalize`, or None if it records neither way.

    On-policy algorithms keep an original observation only behind that wrapper. Off-policy ones
    always keep one, which tells only if it is the very observation that the policy saw.
    """
    original = model._last_original_obs
    if original is None or not hasattr(model, "replay_buffer"):
        return original is not None
    return False if np.array_equal(original, model._last_obs) else None


def progress_of(model: Any) -> list[Any] | None:
    """Return what changes whenever an SB3 model learns."""
    return [model.start_time, model.num_timesteps] if is_sb3(model) else None


def remember(model: Any, chain: Chain) -> None:
    """Note a model's wrappers on it, and so in its zip. The note lapses when it learns again."""
    model.windgym_wrappers = {
        "format": _FORMAT,
        "after": progress_of(model),
        "transforms": chain.to_list(),
    }


def remembered_chain(model: Any, source: object = "The model") -> Chain | None:
    note, card = (getattr(model, f"windgym_{name}", None) for name in ("wrappers", "card"))
    if note is None:  # `train` normalises no observation
        return Chain() if card and card["steps"] == model.num_timesteps else None
    note = stored.parse(json.dumps(note), source, _WHAT, _FORMAT)
    with stored.expecting(source, _WHAT):
        stored.known_keys(note, ("format", "after", "transforms"))
        return Chain.from_list(note["transforms"]) if note["after"] == progress_of(model) else None


def check_shapes(model: Any, chain: Chain, task: Task[Any]) -> None:
    """Refuse a model that, behind these wrappers, does not fit the task."""
    expected, actions = chain.shape(len(task.observed)), action_space(task)
    seen, acted = (getattr(model, f"{kind}_space", None) for kind in ("observation", "action"))
    if acted not in (None, actions) and (task.choices or isinstance(acted, Discrete)):
        raise ValueError(f"The model's actions are {acted}, not {actions}, {_BEHIND_A_WRAPPER}")
    for kind, space, shape in (("observation", seen, expected), ("action", acted, actions.shape)):
        found = getattr(space, "shape", shape)
        if found == shape:
            continue
        if kind == "observation" and found and shape and np.prod(found) % np.prod(shape) == 0:
            raise MissingWrappers(
                f"The model's observations have shape {found}, not {shape}, as if it was trained "
                "behind a wrapper that stacks frames."
            )
        raise ValueError(
            f"The model's {kind}s have shape {found}, but with these options they have shape "
            f"{shape}. Use the options and the wrappers that it was trained with."
        )
    for depth, transform in enumerate(chain.observation):
        shape = Chain(chain.observation[:depth]).shape(len(task.observed))
        if isinstance(transform, Normalisation) and transform.mean.shape != shape:
            raise MissingWrappers(
                f"The model's statistics have shape {transform.mean.shape}, not {shape}."
            )


def check_bounds(model: Any, chain: Chain) -> None:
    """Refuse an SB3 model whose spaces show a wrapper that is not among these."""
    chooses = isinstance(model.action_space, Discrete)
    boxes = (model.observation_space, *(() if chooses else (model.action_space,)))
    if not all(hasattr(space, "high") for space in boxes):
        raise ValueError(f"The model's spaces are no boxes, {_BEHIND_A_WRAPPER}")
    unclipped = any(getattr(t, "clip", None) == UNCLIPPED for t in chain.observation)
    if np.isinf(model.observation_space.high).any() and not unclipped:
        raise MissingWrappers(
            "The model's observations are unbounded, so it was trained behind a wrapper such as "
            "NormalizeObservation, whose statistics it does not hold."
        )
    if chooses:
        return
    ends = np.array([model.action_space.low, model.action_space.high])
    if not np.allclose(ends if chain.action is None else chain.action.apply(ends), [[-1], [1]]):
        raise MissingWrappers(
            f"The model's actions run from {ends[0]} to {ends[1]}, so it was trained behind a "
            "wrapper such as RescaleAction."
        )


def _require_no_statistics(model: Any) -> None:
    normalised = was_normalised(model)
    if normalised:
        raise MissingWrappers(
            "The model was trained behind VecNormalize, and no statistics of its own were found."
        )
    if normalised is None:
        raise MissingWrappers(
            f"A stored {type(model).__name__} does not record whether it was trained behind "
            "VecNormalize, and no statistics of its own were found."
        )
