"""Finding the statistics and wrappers that belong to an SB3 zip, in the files around it."""

import pickle
import re
from pathlib import Path
from typing import Any

import numpy as np

from windgym.core import stored
from windgym.policies.sb3_interface import was_normalised
from windgym.policies.successors import one_step_apart
from windgym.policies.transforms import Chain, FrameStack, Normalisation
from windgym.policies.wrappers import UnknownWrapper
from windgym.simulation.simulator import Simulator

STATISTICS = "vecnormalize.pkl"
_NAMES = (STATISTICS, "vec_normalize.pkl")


def chain_beside(
    archive: Path, model: Any, simulator: Simulator | None
) -> tuple[Chain | None, tuple[str, ...]]:
    """Return the wrappers that nearby files give the model, or None, and notes on any doubt."""
    zoo = _zoo_folder(archive)
    stack = _zoo_stack(zoo) if zoo else ()
    unknown = Chain(stack) if stack and not was_normalised(model, simulator) else None
    for path, is_its_own in _candidates(archive, zoo):
        statistics, chain = _read(path), Chain(chain_in(path).observation + stack)
        if is_its_own or _saw_last(statistics, model):
            return chain, ()
        if was_normalised(model, simulator) is False:
            break
        alone = len(list(archive.parent.glob("*.zip"))) == 1
        if path.parent == zoo or (alone and not _ended_elsewhere(statistics, model)):
            return chain, (
                f"Uses the statistics in {path.name}, which were saved at another step.",
            )
    return unknown, ()


def chain_in(path: Path) -> Chain:
    """Return the normalisation in a file that is known to be a model's, if that file exists."""
    normalisation = Normalisation.of(_read(path)) if path.is_file() else None
    return Chain((normalisation,) if normalisation else ())


def _read(path: Path) -> Any:
    """Return a stored `VecNormalize`. This runs code from the file."""
    with stored.expecting(path, "a saved VecNormalize", pickle.UnpicklingError, EOFError):
        statistics = pickle.loads(path.read_bytes())
        Normalisation.of(statistics)
        return statistics


def _candidates(archive: Path, zoo: Path | None) -> list[tuple[Path, bool]]:
    """Return the files that exist, and whether the name of each ties it to this zip."""
    own = [f"{archive.stem}_{name}" for name in _NAMES]
    if checkpoint := re.fullmatch(r"(.*)_(\d+_steps)", archive.stem):
        own.append("{}_vecnormalize_{}.pkl".format(*checkpoint.groups()))
    paths = [(archive.with_name(name), name in own) for name in (*own, *_NAMES)]
    paths += [(zoo / STATISTICS, zoo.name == archive.stem)] if zoo else []
    return sorted((p for p in paths if p[0].is_file()), key=lambda p: not p[1])


def _saw_last(statistics: Any, model: Any) -> bool:
    """Return whether the statistics make the model's last observation of their own last one."""
    if model._last_obs is None or not np.size(statistics.old_obs):
        return False
    shown = statistics.normalize_obs(statistics.old_obs)
    return np.shape(shown) == np.shape(model._last_obs) and np.allclose(shown, model._last_obs)


def _ended_elsewhere(statistics: Any, model: Any) -> bool:
    """Return whether the statistics are provably of another run."""
    if not statistics.norm_obs or model._last_obs is None:
        return False
    shown = statistics.normalize_obs(statistics.old_obs)
    if np.shape(shown) != np.shape(model._last_obs):
        return True
    as_long = round(statistics.obs_rms.count) == model.num_timesteps + model.n_envs
    finished = model.num_timesteps >= model._total_timesteps
    close = one_step_apart(shown, model._last_obs).mean() >= 0.5
    return bool(statistics.training and as_long and finished and not close)


def _zoo_folder(archive: Path) -> Path | None:
    """RL Zoo keeps a run's settings and statistics in a folder with the environment's name."""
    named = archive.with_suffix("")
    if (named / STATISTICS).is_file() or (named / "config.yml").is_file():
        return named
    runs = [
        path.parent
        for path in archive.parent.glob("*/config.yml")
        if archive.parent.name.startswith(f"{path.parent.name}_")
    ]
    by_id = [path.parent for path in archive.parent.glob(f"*-v[0-9]/{STATISTICS}")]
    is_zoo_name = re.fullmatch(r"best_model|rl_model_\d+_steps", archive.stem)
    return (runs or by_id)[0] if is_zoo_name and len(runs or by_id) == 1 else None


def _zoo_stack(zoo: Path) -> tuple[FrameStack, ...]:
    """Read RL Zoo's settings, which are YAML pairs with Python tags that no safe loader takes."""
    config = zoo / "config.yml"
    text = config.read_text("utf-8") if config.is_file() else ""
    settings = dict(re.findall(r"- - (\w+)\s+- (?:- )?(\S+)", text))
    for key in ("env_wrapper", "vec_env_wrapper"):
        if settings.get(key, "null") not in ("null", "[]"):
            name = f"{settings[key].rstrip(':')}, which {config} names,"
            raise UnknownWrapper(name, "give the pair (model, env)")
    size = settings.get("frame_stack", "")
    return (FrameStack(int(size), 0.0, -1),) if size.isdigit() and int(size) else ()
