"""Saved agents: a folder with SB3's `model.zip` and an `agent.json` that says what it is for."""

import json
import pickle
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from windgym import files
from windgym.versions import versions

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm

    from windgym.tasks.task import Task

FORMAT = 1
_MODEL, _CARD, _NORMALISATION = "model.zip", "agent.json", "vecnormalize.pkl"


def claim(folder: files.PathLike, *, overwrite: bool) -> None:
    """Raise now if `save` would refuse this folder later."""
    for name in (_MODEL, _CARD):
        files.claim(Path(folder, name), overwrite=overwrite)


def save(model: "BaseAlgorithm", folder: files.PathLike, *, overwrite: bool = False) -> None:
    """Save a model that `train` returned, with the environment and options that it learned on."""
    env = model.get_env()
    if env is None or not hasattr(env.unwrapped, "options"):
        raise ValueError("This model was not trained on windgym.make_vec_env; use its own save().")
    claim(folder, overwrite=overwrite)
    card = {
        "format": FORMAT,
        "env": env.get_attr("env_id")[0],
        "options": env.get_attr("options")[0],
        "interface": _interface(env.get_attr("simulator")[0].task),
        "algo": type(model).__name__.lower(),
        "steps": model.num_timesteps,
        "seed": model.seed,
        "versions": versions(),
    }
    normalisation = model.get_vec_normalize_env()
    if normalisation is not None and normalisation.norm_obs:
        with files.atomic_write(Path(folder, _NORMALISATION), overwrite=overwrite) as scratch:
            normalisation.save(str(scratch))
    else:
        Path(folder, _NORMALISATION).unlink(missing_ok=True)
    with files.atomic_write(Path(folder, _MODEL), overwrite=overwrite) as scratch:
        model.save(scratch)
    files.write_text(Path(folder, _CARD), json.dumps(card, indent=2) + "\n", overwrite=overwrite)


def load(path: files.PathLike) -> "BaseAlgorithm":
    """Load a saved agent's folder, or any zip of SB3's PPO, A2C, SAC, TD3 or DDPG.

    An SB3 zip runs code as it loads, so load only those that you trust.
    """
    import stable_baselines3

    archive = _archive(path)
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


def load_for(path: files.PathLike, env_id: str, task: "Task[Any]") -> Any:
    """Load a policy for `compare`, refusing one that was trained for something else."""
    archive = _archive(path)
    if archive.name == _MODEL and archive.with_name(_CARD).exists():
        card = _card(archive.with_name(_CARD))
        if card["env"] != env_id:
            raise ValueError(f"{path} was trained on {card['env']}, not on {env_id}.")
        for name, now in _interface(task).items():
            if card["interface"][name] != now:
                raise ValueError(
                    f"{path} was trained with the {name} {card['interface'][name]!r}, not {now!r}. "
                    f"Use its options: {card['options']}."
                )
    statistics = archive.with_name(_NORMALISATION)
    if statistics.exists():
        return load(archive), pickle.loads(statistics.read_bytes())
    return load(archive)


def _interface(task: "Task[Any]") -> dict[str, Any]:
    return {"observation": [channel.name for channel in task.observed], "action": task.action}


def _archive(path: files.PathLike) -> Path:
    for candidate in (Path(path), Path(path, _MODEL), Path(f"{path}.zip")):
        if candidate.is_file():
            return candidate
    raise FileNotFoundError(f"No agent at {path}: give a folder with {_MODEL}, or an SB3 zip.")


def _card(path: Path) -> dict[str, Any]:
    try:
        card: dict[str, Any] = json.loads(path.read_bytes())
        version = card["format"]
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: it is not an agent's description.") from error
    if version != FORMAT:
        raise ValueError(f"{path} has format {version}, which needs a newer windgym.")
    return card
