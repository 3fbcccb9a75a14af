"""A policy's episodes as a Minari dataset, for offline reinforcement learning."""

import contextlib
import math
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils import seeding

from windgym.core import files, limits
from windgym.core.errors import whole_number
from windgym.core.progress import progress_bar
from windgym.core.user_code import one_revision
from windgym.core.versions import VERSION
from windgym.evaluation.anchors import EPISODES, measure_anchors
from windgym.evaluation.compare import by_row_name
from windgym.evaluation.runnable_policies import EnvSetup, RunnablePolicy
from windgym.evaluation.transitions import RecordedEpisodes, Transitions
from windgym.simulation.seeds import training_key
from windgym.simulation.simulator import Simulator

if TYPE_CHECKING:
    from minari import MinariDataset

_ID = re.compile(r"([\w-]{2,}/)*[\w-]+-v\d+")
_BATCH_STEPS = 2**21  # the most that memory holds at once


@one_revision()
def dataset(
    env_id: str,
    policy: Any,
    *,
    episodes: int = 100,
    seed: int = 0,
    dataset_id: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
    **options: Any,
) -> "MinariDataset":
    """Record training episodes of a policy, in the folder where `minari.load_dataset` looks.

    Args:
        policy: anything that `compare` takes as one policy, or a dictionary of its name to it.
        seed: episode i is the one that `env.reset(seed=seed + i)` begins.
        dataset_id: by default, such as "windgym/WindDFIG/lqg-field-v0" for the policy "lqg:field".
        progress: whether to draw a bar on stderr.
        options: those of `gym.make`.
    """
    try:
        import minari
        from minari.dataset.minari_storage import MinariStorage
        from minari.storage import get_dataset_path
    except ImportError:
        raise ValueError('Datasets need Minari: pip install "windgym-jax[minari]".') from None

    episodes = whole_number("episodes", episodes, at_least=1, at_most=limits.EPISODES)
    seed, setup = whole_number("seed", seed, at_least=0), EnvSetup(env_id, options)
    whole_number("The steps of an episode", setup.simulator.steps, at_least=1, at_most=_BATCH_STEPS)
    ((name, given),) = by_row_name(policy if isinstance(policy, Mapping) else [policy]).items()
    runnable = setup.prepare(given)
    if runnable.simulator is not setup.simulator:
        raise ValueError(f"{name} brings its own inner loop or plant model, so it has no actions.")
    dataset_id = dataset_id or _default_id(env_id, name)
    if not _ID.fullmatch(dataset_id):
        raise ValueError(f"A dataset's id is like windgym/mine-v0, unlike {dataset_id!r}.")
    folder = get_dataset_path(dataset_id).absolute()  # Minari writes only to such a path
    if (folder / "data").exists() and not overwrite:
        raise FileExistsError(
            f"The dataset {dataset_id} exists. Choose another id (--id), or pass overwrite=True "
            "(--overwrite)."
        )

    env = gymnasium.make(env_id, **options)
    metadata = {
        "dataset_id": dataset_id,
        "minari_version": minari.__version__,
        "algorithm_name": name,
        "description": f"Training episodes of {name} on {env_id}, from windgym {VERSION}.",
        **_reference_scores(env_id, options, setup.simulator),
    }
    recorded = _recorded(runnable, range(seed, seed + episodes), progress=progress)
    buffers = (
        minari.data_collector.EpisodeBuffer(seed=own_seed, **episode._asdict())
        for own_seed, episode in enumerate(recorded, seed)
    )
    with files.written_together(folder) as new:
        storage = MinariStorage.new(
            new / "data", env.observation_space, env.action_space, _spec(env)
        )
        storage.update_metadata(metadata)
        storage.update_episodes(buffers)
    return minari.load_dataset(dataset_id)


def _default_id(env_id: str, name: str) -> str:
    plant, policy = (re.sub(r"\W+", "-", part).strip("-") for part in (env_id, name))
    return f"windgym/{plant.removesuffix('-v0')}/{policy[-100:] or 'policy'}-v0"


def _spec(env: gymnasium.Env[Any, Any]) -> EnvSpec | None:
    """Return what makes the environment again, unless an option is an object."""
    with contextlib.suppress(TypeError, ValueError):
        if env.spec and env.spec.to_json():
            return env.spec
    warnings.warn(
        "An option is not plain data, so Minari cannot recover the environment.", stacklevel=4
    )
    return None


def _reference_scores(
    env_id: str, options: Mapping[str, Any], simulator: Simulator
) -> dict[str, Any]:
    """Return the returns at which Minari's normalised score is 0 and 1."""
    is_scored_whole = simulator.scored == ((0.0, math.inf),)
    anchors = measure_anchors(env_id, options) if is_scored_whole else None
    if anchors is None:
        why = "no classical baseline" if is_scored_whole else "a reward for part of each episode"
        warnings.warn(f"The dataset gets no reference scores: this case has {why}.", stacklevel=4)
        return {}
    return {
        "ref_min_score": anchors.floor * int(simulator.steps),
        "ref_max_score": anchors.strongest * int(simulator.steps),
        "num_episodes_average_score": EPISODES,
        "ref_max_policy": anchors.baseline,
    }


def _recorded(policy: RunnablePolicy, seeds: range, *, progress: bool) -> Iterator[Transitions]:
    size = min(policy.player.most_episodes, len(seeds), _BATCH_STEPS // int(policy.simulator.steps))
    with progress_bar("Recording", len(seeds), "episode", shown=progress) as bar:
        for first in range(0, len(seeds), size):
            own = seeds[first : first + size]
            keys = np.array([training_key(seeding.np_random(seed)[0]) for seed in own])
            batch = RecordedEpisodes(policy.simulator, policy.law, np.resize(keys, (size, 2)))
            policy.player.play(batch)
            yield from batch.transitions()[: len(own)]
            bar.update(len(own))
