"""Finding the statistics and wrappers that belong to an SB3 zip, in the files around it."""

import pickle
import re
from pathlib import Path
from typing import Any

import numpy as np

from windgym.core import stored
from windgym.policies import rl_zoo
from windgym.policies.sb3_interface import MissingWrappers, was_normalised
from windgym.policies.transforms import Chain, FrameStack, Normalisation

STATISTICS = "vecnormalize.pkl"
_NAMES = (STATISTICS, "vec_normalize.pkl")


def chain_beside(archive: Path, model: Any) -> tuple[Chain | None, tuple[str, ...]]:
    """Return the wrappers that nearby files give the model, or None, and notes on any doubt."""
    zoo = rl_zoo.folder_of(archive, STATISTICS)
    settings = rl_zoo.settings_in(zoo) if zoo else None
    stack = (FrameStack(settings.frames, 0.0, -1),) if settings and settings.frames else ()
    normalised = was_normalised(model)
    if normalised is None and settings:
        normalised = settings.normalises
    path, notes = _named_after(archive), tuple[str, ...]()
    if path is None:
        path, notes = _shared(archive, zoo, model, normalised)
    if path is None:
        return Chain(stack) if normalised is False else None, ()
    normalisation = chain_in(path).observation
    if normalisation and was_normalised(model) is False and model.num_timesteps:
        raise MissingWrappers(
            f"The model learned on raw observations, so {path} is another run's. Move that file."
        )
    return Chain(normalisation + stack), notes


def chain_in(path: Path) -> Chain:
    """Return the normalisation in a file that is known to be a model's, if that file exists."""
    normalisation = Normalisation.of(_read(path)) if path.is_file() else None
    return Chain((normalisation,) if normalisation else ())


def _named_after(archive: Path) -> Path | None:
    """Return the statistics whose name says that they are this zip's."""
    paths = [archive.with_name(f"{archive.stem}_{name}") for name in _NAMES]
    if checkpoint := re.fullmatch(r"(.*)_(\d+_steps)", archive.stem):
        paths.append(archive.with_name("{}_vecnormalize_{}.pkl".format(*checkpoint.groups())))
    folder = archive.with_suffix("")
    if not any(folder.glob("*.zip")):  # or else it is another model's
        paths.append(folder / STATISTICS)
    return next(filter(Path.is_file, paths), None)


def _shared(
    archive: Path, zoo: Path | None, model: Any, normalised: bool | None
) -> tuple[Path | None, tuple[str, ...]]:
    """Return the model's statistics among those whose names fit any zip, and notes on any doubt."""
    paths = [archive.with_name(name) for name in _NAMES] + ([zoo / STATISTICS] if zoo else [])
    found = {path: _read(path) for path in paths if path.is_file()}
    for path, statistics in found.items():
        if _saw_last(statistics, model):
            return path, ()
    if not found or (normalised is False and model.num_timesteps):
        return None, ()
    alone = len(list(archive.parent.glob("*.zip"))) == 1
    for path, statistics in found.items():
        fits = path.parent == zoo or (alone and not _ended_elsewhere(statistics, model))
        if normalised and fits:
            return path, (f"Uses the statistics in {path.name}, which were saved at another step.",)
    raise MissingWrappers(
        f"The model has no statistics of its own, since nothing ties {path} to it. If they are "
        f"its own, rename that file to {archive.stem}_{STATISTICS}."
    )


def _read(path: Path) -> Any:
    """Return a stored `VecNormalize`. This runs code from the file."""
    faults = (pickle.UnpicklingError, EOFError, ImportError)
    with stored.expecting(path, "a saved VecNormalize", *faults):
        statistics = pickle.loads(path.read_bytes())
        vars(statistics).setdefault("old_obs", ())  # it has none before its first reset
        if normalisation := Normalisation.of(statistics):
            normalisation.check()
        return statistics


def _saw_last(statistics: Any, model: Any) -> bool:
    """Return whether the statistics make the model's last observation of their own last one."""
    if model._last_obs is None or not np.size(statistics.old_obs):
        return False
    shown = statistics.normalize_obs(statistics.old_obs)
    return np.shape(shown) == np.shape(model._last_obs) and np.allclose(shown, model._last_obs)


def _ended_elsewhere(statistics: Any, model: Any) -> bool:
    """Return whether statistics that did not see the model's last observation are another run's.

    Its own would have as many lanes, and would have seen that one if they ended at the same step.
    """
    if not statistics.norm_obs or model._last_obs is None:
        return False
    if np.shape(statistics.old_obs) != np.shape(model._last_obs):
        return True
    as_long = round(statistics.obs_rms.count) == model.num_timesteps + model.n_envs
    return bool(statistics.training and as_long and model.num_timesteps >= model._total_timesteps)
