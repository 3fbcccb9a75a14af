"""Saving and loading agents.

A folder holds `agent.safetensors`, or SB3's `model.zip` with an `agent.json` that describes it.
"""

import json
import os
import pickle
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from windgym import files, registry, stored
from windgym.versions import versions

from .card import FORMAT, WHAT, Card, interface

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm

    from windgym.tasks.task import Task

    from .agent import Agent

PRETRAINED = Path(__file__).with_name("pretrained")
_SUFFIX = ".safetensors"
_WEIGHTS = f"agent{_SUFFIX}"
_MODEL, _CARD, _NORMALISATION = "model.zip", "agent.json", "vecnormalize.pkl"


def pretrained_path(env_id: str) -> Path:
    return PRETRAINED / f"{env_id}{_SUFFIX}"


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
    """Save what `train` returned in a folder, or its weights alone in a `.safetensors` file."""
    from .agent import Agent, write_weights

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


def load(agent: files.PathLike, env: Any = None) -> "Agent | BaseAlgorithm":
    """Return the agent that ships for an id, or one that was saved at a path.

    Weights are only numbers. An SB3 zip runs code as it loads, so load only those that you trust.

    Args:
        agent: an id, a saved agent's folder, a `.safetensors` file, or a zip of SB3's PPO, A2C,
            SAC, TD3 or DDPG.
        env: the environment in which it is to act. One that it was not trained for is refused.
    """
    from windgym.adapters.policy import identify

    from .agent import Agent

    path = _file(agent)
    env_id, simulator = ("", None) if env is None else identify(env)
    if path.suffix == _SUFFIX:
        found = _weights(path)
        if simulator:
            found.card.check(env_id, simulator.task)
        return Agent(found.network, found.card, simulator)
    if simulator:
        _check_model(path, env_id, simulator.task)
    return _load_model(path)


def load_for(agent: files.PathLike, env_id: str, task: "Task[Any]") -> Any:
    """Load a policy for `compare`, refusing one that was trained for something else."""
    path = _file(agent)
    if path.suffix == _SUFFIX:
        return _weights(path)
    _check_model(path, env_id, task)
    statistics = path.with_name(_NORMALISATION)
    if statistics.exists():
        return _load_model(path), pickle.loads(statistics.read_bytes())
    return _load_model(path)


def as_agent(model: "Agent | BaseAlgorithm") -> "Agent":
    """Return an SB3 model's deterministic policy as plain numbers."""
    from windgym.benchmark.network import Network, Normalisation, layers_of

    from .agent import Agent

    if isinstance(model, Agent):
        return model
    layers = layers_of(model)
    if layers is None:
        raise ValueError("This policy is no plain perceptron, so save it in a folder.")
    return Agent(Network(layers, Normalisation.of(model.get_vec_normalize_env())), card_of(model))


def card_of(model: "BaseAlgorithm") -> Card:
    """Return the card that `train` gave a model, or else one from the model's environment."""
    if hasattr(model, "windgym_card"):
        return Card.of(model.windgym_card, "The model")._replace(steps=model.num_timesteps)
    env = model.get_env()
    if env is None or not hasattr(env.unwrapped, "options"):
        raise ValueError("This model was not trained on windgym.make_vec_env; use its own save().")
    return Card(
        env=env.get_attr("env_id")[0],
        options=env.get_attr("options")[0],
        interface=interface(env.get_attr("simulator")[0].task),
        algo=type(model).__name__.lower(),
        steps=model.num_timesteps,
        seed=model.seed,
        versions=versions(),
    )


def _file(agent: files.PathLike) -> Path:
    if agent in registry.environments():
        if not pretrained_path(os.fspath(agent)).exists():
            raise ValueError(f"No agent ships for {agent}. Train one with `windgym train`.")
        return pretrained_path(os.fspath(agent))
    for path in (Path(agent), Path(agent, _WEIGHTS), Path(agent, _MODEL), Path(f"{agent}.zip")):
        if path.is_file():
            return path
    raise FileNotFoundError(
        f"No agent at {agent}: give an id, a saved agent's folder, its weights, or an SB3 zip."
    )


def _weights(path: Path) -> "Agent":
    from .agent import read_weights

    return read_weights(path)


def _save_model(model: "BaseAlgorithm", folder: Path, overwrite: bool) -> set[str]:
    card, written = card_of(model), {_MODEL, _CARD}
    normalisation = model.get_vec_normalize_env()
    if normalisation is not None and normalisation.norm_obs:
        with files.atomic_write(folder / _NORMALISATION, overwrite=overwrite) as scratch:
            normalisation.save(str(scratch))
        written.add(_NORMALISATION)
    with files.atomic_write(folder / _MODEL, overwrite=overwrite) as scratch:
        model.save(scratch)
    stored.write(folder / _CARD, card.to_dict(), overwrite=overwrite)
    return written


def _check_model(archive: Path, env_id: str, task: "Task[Any]") -> None:
    if archive.name == _MODEL and (card := saved_card(archive.parent)):
        card.check(env_id, task)


def _load_model(archive: Path) -> "BaseAlgorithm":
    import stable_baselines3

    try:
        with zipfile.ZipFile(archive) as opened:
            family = json.loads(opened.read("data"))["policy_class"]["__module__"]
    except (zipfile.BadZipFile, KeyError, ValueError) as error:
        raise ValueError(f"{archive} is not a model saved by Stable-Baselines3.") from error
    algo = next((name for name in ("sac", "td3") if f".{name}." in family), "ppo")
    # Schedules and buffers serve only training, and are what fails to load across versions.
    unused = {"learning_rate": 0.0, "lr_schedule": None, "clip_range": 0.0, "buffer_size": 1}
    model: BaseAlgorithm = getattr(stable_baselines3, algo.upper()).load(
        archive, device="cpu", custom_objects=unused
    )
    return model
