"""Saving and loading agents.

A folder holds `agent.safetensors`, or SB3's `model.zip` with an `agent.json` that describes it.
"""

import os
import warnings
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from windgym.agents.card import CARD, MODEL, Card, read_card
from windgym.agents.recipe import FIELD, LIDAR, RANDOM
from windgym.baselines.catalogue import warn_if_clipped
from windgym.core import files, registry
from windgym.core.errors import one_of

if TYPE_CHECKING:
    from windgym.agents.agent import Agent
    from windgym.simulation.simulator import Simulator

PRETRAINED = Path(__file__).with_name("pretrained")
_SUFFIX = ".safetensors"
_WEIGHTS = f"agent{_SUFFIX}"
FILES = (_WEIGHTS, MODEL, CARD, "vecnormalize.pkl")


def pretrained_path(env_id: str, preset: str) -> Path:
    suffix = "" if one_of("preset", preset, (RANDOM, FIELD, LIDAR)) == RANDOM else f"-{preset}"
    return PRETRAINED / f"{env_id}{suffix}{_SUFFIX}"


def shipped(
    env_id: str, preset: str | None, simulator: "Simulator | None", *, outside: bool = False
) -> Path:
    """Return the file of a shipped agent: by default, the one for the simulator's conditions.

    A plant `outside` windgym, in another program, is never the nominal one.
    """
    if preset is None:
        imperfect = simulator and (simulator.task.in_field or simulator.noise or simulator.delay)
        blind = FIELD if imperfect or outside else RANDOM
        preset = LIDAR if simulator and simulator.task.lidar else blind
    if not (path := pretrained_path(env_id, preset)).exists():
        raise ValueError(
            f"No agent ships for {env_id} in {preset}. Train one with `windgym train`."
        )
    return path


def refuse_ambiguous(name: str) -> None:
    """Refuse one of windgym's own names if it is also the path of a saved agent."""
    found = _file_at(name)
    if found and (found != Path(name) or zipfile.is_zipfile(found)):
        entry = found.parts[0]
        raise ValueError(
            f"{name!r} is both one of windgym's names and your agent in {found}. Write "
            f"'./{entry}' for yours, or rename {entry} to get windgym's."
        )


def saved_card(folder: files.PathLike) -> Card | None:
    """Return the card of the agent in a folder, or None if there is no whole agent."""
    if Path(folder, _WEIGHTS).exists():
        return _weights(Path(folder, _WEIGHTS)).card
    return read_card(Path(folder, CARD))


def claim(folder: files.PathLike, *, overwrite: bool) -> None:
    """Raise now if `save` would refuse this folder later."""
    for name in FILES:
        files.claim(files.as_folder(folder) / name, overwrite=overwrite)


def save(model: Any, path: files.PathLike, *, overwrite: bool = False) -> None:
    """Save an agent or SB3 model in a folder, or its weights alone in a `.safetensors` file.

    A model's wrappers and their statistics are saved with it. To state them, give the pair of the
    model, or the path of its zip, and an environment wrapped as in training, or None for none.
    """
    from windgym.agents.agent import Agent, write_weights
    from windgym.agents.sb3_storage import as_agent, load_model, save_model

    if isinstance(getattr(model, "policy_inside", None), Agent):  # `load` gave it for some wrappers
        model = model.policy_inside
    if isinstance(model, tuple) and isinstance(model[0], str | os.PathLike):
        model = (load_model(_file(model[0]), to_train=True), *model[1:])
    if Path(path).suffix == _SUFFIX:
        agent = model if isinstance(model, Agent) else as_agent(model)
        write_weights(agent, path, overwrite=overwrite)
        return
    claim(path, overwrite=overwrite)
    with files.written_together(path, outdated=FILES) as folder:
        if isinstance(model, Agent):
            write_weights(model, folder / _WEIGHTS, overwrite=False)
        else:
            save_model(model, folder)


def load(agent: files.PathLike, env: Any = None, *, preset: str | None = None) -> Any:
    """Return the agent that ships for an environment, or one that was saved at a path.

    It acts on the observations of `env`, or of the bare environment, whatever wrappers it was
    trained behind. An SB3 model that needs none is returned as it is. Any SB3 model keeps its
    hyperparameters, and learns further after `set_env`.

    Weights are only numbers. An SB3 zip runs code as it loads, so load only those that you trust.

    Args:
        agent: an environment's name, a saved agent's folder, a `.safetensors` file, or a zip of
            SB3, sb3-contrib or SBX.
        env: the environment in which it is to act. One that it was not trained for is refused.
        preset: "random", "field" or "lidar", the conditions in which the shipped agent was trained.
            By default it is "lidar" if `env` has one, and else "field" if it has noise or delay.
    """
    from windgym.adapters.policy import identify
    from windgym.agents.agent import Agent
    from windgym.agents.sb3_storage import behind_its_wrappers, load_model
    from windgym.policies.adapted import acting_in

    registry.refuse_outside(agent)
    env_id, simulator = (None, None) if env is None else identify(env)
    if isinstance(agent, str) and agent in registry.environments():
        if preset is None:
            refuse_ambiguous(agent)
        outside = getattr(getattr(env, "spec", None), "id", None) in registry.outside()
        path = shipped(agent, preset, simulator, outside=outside)
    elif preset is None:
        path = _file(agent)
    else:
        raise ValueError(f"A preset chooses a shipped agent, but {agent} is no environment.")
    policy: Any
    if path.suffix == _SUFFIX:
        found = _weights(path)
        interface = found.card.as_interface()
        policy = Agent(found.network, found.card, simulator and interface.fitted(simulator))
        if found.card.is_direct:
            warn_if_clipped("this agent", (simulator or interface.simulator()).task.action)
    else:
        policy = behind_its_wrappers(path, load_model(path, to_train=True), env_id, simulator, env)
        interface = policy.interface
    notes, read = interface.notes, list[bool]()
    if env_id and simulator:
        notes = interface.check(env_id, interface.fitted(simulator).task)
        read = interface.read_in(simulator.task)
    for note in notes:
        warnings.warn(f"{agent}: {note}", stacklevel=2)
    return acting_in(env, policy, read)


def load_for(path: files.PathLike, env_id: str, simulator: "Simulator") -> Any:
    """Load a saved agent only to act, as in `compare`."""
    from windgym.agents.sb3_storage import behind_its_wrappers, load_model

    file = _file(path)
    if file.suffix == _SUFFIX:
        return _weights(file)
    return behind_its_wrappers(file, load_model(file, to_train=False), env_id, simulator)


def _file_at(path: files.PathLike) -> Path | None:
    candidates = (Path(path), Path(path, _WEIGHTS), Path(path, MODEL), Path(f"{path}.zip"))
    return next(filter(Path.is_file, candidates), None)


def _file(path: files.PathLike) -> Path:
    if (file := _file_at(path)) is None:
        raise FileNotFoundError(
            f"No agent at {path}: give a saved agent's folder, its weights, or an SB3 zip."
        )
    both = file == Path(path, _WEIGHTS) and Path(path, MODEL).exists()
    if both and read_card(Path(path, CARD)) != _weights(file).card:
        raise ValueError(f"{path} holds two agents. Give {file} or {Path(path, MODEL)}.")
    return file


def _weights(path: Path) -> "Agent":
    from windgym.agents.agent import read_weights

    return read_weights(path)
