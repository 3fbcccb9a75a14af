"""Saving and loading agents.

A folder holds `agent.safetensors`, or SB3's `model.zip` with an `agent.json` that describes it.
"""

import copy
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from windgym.agents.card import FORMAT, WHAT, Card
from windgym.agents.recipe import FIELD
from windgym.core import files, registry, stored
from windgym.core.errors import one_of
from windgym.core.versions import versions

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm

    from windgym.agents.agent import Agent
    from windgym.policies.adapted import Adapted
    from windgym.simulation.simulator import Simulator

PRETRAINED = Path(__file__).with_name("pretrained")
_SUFFIX = ".safetensors"
_WEIGHTS = f"agent{_SUFFIX}"
_MODEL, _CARD, _NORMALISATION = "model.zip", "agent.json", "vecnormalize.pkl"


def pretrained_path(env_id: str, preset: str | None = None) -> Path:
    suffix = "" if preset is None else f"-{one_of('preset', preset, [FIELD])}"
    return PRETRAINED / f"{env_id}{suffix}{_SUFFIX}"


def saved_card(folder: files.PathLike) -> Card | None:
    """Return the card of the agent in a folder, or None if there is no whole agent."""
    if Path(folder, _WEIGHTS).exists():
        return _weights(Path(folder, _WEIGHTS)).card
    path = Path(folder, _CARD)
    return Card.of(stored.read(path, WHAT, FORMAT), path) if path.exists() else None


def claim(folder: files.PathLike, *, overwrite: bool) -> None:
    """Raise now if `save` would refuse this folder later."""
    for name in (_WEIGHTS, _MODEL, _CARD):
        files.claim(Path(folder, name), overwrite=overwrite)


def save(model: "Agent | BaseAlgorithm", path: files.PathLike, *, overwrite: bool = False) -> None:
    """Save an agent or SB3 model in a folder, or its weights alone in a `.safetensors` file.

    A model's wrappers and their statistics are saved with it.
    """
    from windgym.agents.agent import Agent, write_weights

    if isinstance(getattr(model, "policy_inside", None), Agent):  # `load` gave it for some wrappers
        model = model.policy_inside  # type: ignore[union-attr]
    if Path(path).suffix == _SUFFIX:
        write_weights(as_agent(model), path, overwrite=overwrite)
        return
    claim(path, overwrite=overwrite)
    if isinstance(model, Agent):
        write_weights(model, Path(path, _WEIGHTS), overwrite=overwrite)
        written = {_WEIGHTS}
    else:
        written = _save_model(model, Path(path), overwrite)
    for replaced in {_WEIGHTS, _MODEL, _CARD, _NORMALISATION} - written:
        Path(path, replaced).unlink(missing_ok=True)


def load(agent: files.PathLike, env: Any = None, *, preset: str | None = None) -> Any:
    """Return the agent that ships for an id, or one that was saved at a path.

    It acts on the observations of `env`, or of the bare environment, whatever wrappers it was
    trained behind. An SB3 model that needs none is returned as it is.

    Weights are only numbers. An SB3 zip runs code as it loads, so load only those that you trust.

    Args:
        agent: an id, a saved agent's folder, a `.safetensors` file, or a zip of SB3, sb3-contrib
            or SBX.
        env: the environment in which it is to act. One that it was not trained for is refused.
        preset: "field" for the id's agent that was trained in that scenario.
    """
    from windgym.adapters.policy import identify
    from windgym.agents.agent import Agent
    from windgym.policies.adapted import acting_in

    path = _file(agent, preset)
    env_id, simulator = (None, None) if env is None else identify(env)
    policy: Any
    if path.suffix == _SUFFIX:
        found = _weights(path)
        policy, interface = Agent(found.network, found.card, simulator), found.card.as_interface()
    else:
        policy = _model_for(path, env, env_id, simulator)
        interface = policy.interface
    for note in (
        interface.check(env_id, simulator.task) if env_id and simulator else interface.notes
    ):
        warnings.warn(f"{agent}: {note}", stacklevel=2)
    return acting_in(env, policy, len(simulator.task.observed) if simulator else 0)


def load_for(agent: files.PathLike, simulator: "Simulator", preset: str | None = None) -> Any:
    """Load a policy for `compare`, which checks it."""
    path = _file(agent, preset)
    return _weights(path) if path.suffix == _SUFFIX else _model(path, simulator)


def as_agent(model: "Agent | BaseAlgorithm") -> "Agent":
    """Return an SB3 model's deterministic policy as plain numbers."""
    from windgym.agents.agent import Agent
    from windgym.policies.network import network_of
    from windgym.policies.sb3_interface import adapted

    if isinstance(model, Agent):
        return model
    policy = adapted(model, None, None)
    network = network_of(policy.policy_inside, policy.interface.chain)
    if network is None:
        raise ValueError(
            "Weights hold only a plain perceptron, normalised at most once and with no wrapper "
            "that stacks frames. Save this model in a folder."
        )
    return Agent(network, card_of(policy))


def card_of(model: "BaseAlgorithm | Adapted") -> Card:
    """Return the card that `train` gave a model, or else one from what the model tells."""
    from windgym.policies.sb3_interface import adapted

    policy = adapted(model, None, None)
    inside, (env_id, options, meaning, *_) = policy.policy_inside, policy.interface
    if env_id is None:
        raise ValueError(
            "Nothing tells on which of windgym's environments this model was trained. Give the "
            "pair (model, env), with an environment like that one."
        )
    if card := getattr(inside, "windgym_card", None):
        own = Card.of(card, "The model")
    else:
        own = Card(env_id, {}, {}, type(inside).__name__.lower(), 0, inside.seed, versions())
    return own._replace(env=env_id, options=options, interface=meaning, steps=inside.num_timesteps)


def _file(agent: files.PathLike, preset: str | None) -> Path:
    registry.refuse_outside(agent)
    if agent in registry.environments():
        if not (path := pretrained_path(os.fspath(agent), preset)).exists():
            which = f"{agent} in {preset}" if preset else agent
            raise ValueError(f"No agent ships for {which}. Train one with `windgym train`.")
        return path
    if preset is not None:
        raise ValueError(f"A preset chooses among the agents of an id, and {agent} is no id.")
    for path in (Path(agent), Path(agent, _WEIGHTS), Path(agent, _MODEL), Path(f"{agent}.zip")):
        if path.is_file():
            return path
    raise FileNotFoundError(
        f"No agent at {agent}: give an id, a saved agent's folder, its weights, or an SB3 zip."
    )


def _weights(path: Path) -> "Agent":
    from windgym.agents.agent import read_weights

    return read_weights(path)


def _save_model(given: "BaseAlgorithm", folder: Path, overwrite: bool) -> set[str]:
    from windgym.policies.sb3_interface import adapted, remember

    policy = adapted(given, None, None)
    card, written = card_of(policy), {_MODEL, _CARD}
    model = copy.copy(policy.policy_inside)
    model.windgym_card = card.to_dict()
    remember(model, policy.interface.chain)
    normalisation = model.get_vec_normalize_env()
    if normalisation is not None and normalisation.norm_obs:  # for SB3's own VecNormalize.load
        with files.atomic_write(folder / _NORMALISATION, overwrite=overwrite) as scratch:
            normalisation.save(str(scratch))
        written.add(_NORMALISATION)
    with files.atomic_write(folder / _MODEL, overwrite=overwrite) as scratch:
        model.save(scratch)
    stored.write(folder / _CARD, card.to_dict(), overwrite=overwrite)
    return written


def _model_for(
    archive: Path, env: Any, env_id: str | None, simulator: "Simulator | None"
) -> "Adapted":
    """Where the files do not tell a model's wrappers, those of `env` are taken for them."""
    from windgym.policies.sb3_interface import MissingWrappers, adapted
    from windgym.policies.wrappers import Wrappers

    model = _model(archive, simulator)
    try:
        return adapted(model, env_id, simulator)
    except MissingWrappers:
        if env is None or isinstance(env, str) or Wrappers(env).chain().is_empty:
            raise
        return adapted((model, env), env_id, simulator)


def _model(archive: Path, simulator: "Simulator | None") -> Any:
    """Return an SB3 model with what the files beside its zip tell of it."""
    from windgym.policies.adapted import Adapted
    from windgym.policies.sb3_interface import origin_of, remember, remembered_chain
    from windgym.policies.sb3_statistics import chain_beside, chain_in
    from windgym.policies.sb3_zip import load_zip

    model, notes = load_zip(archive), tuple[str, ...]()
    chain = remembered_chain(model)
    card = saved_card(archive.parent) if archive.name == _MODEL else None
    if card and card.steps == model.num_timesteps:
        model.windgym_card = card.to_dict()
        if not hasattr(model, "windgym_wrappers"):
            chain = chain_in(archive.with_name(_NORMALISATION))
    if chain is None:
        chain, notes = chain_beside(archive, model, simulator)
    if chain is None:
        return model
    remember(model, chain)
    return Adapted(model, origin_of(model)._replace(chain=chain, notes=notes))
