"""Two streams of episodes that never meet: one for training and tuning, one for evaluation."""

import functools

import numpy as np
from numpy.typing import NDArray

from windgym.core import limits
from windgym.core.errors import whole_number

_EVALUATION_BIT = np.uint32(1 << 31)


def training_key(generator: np.random.Generator) -> NDArray[np.uint32]:
    """Draw the JAX key of the next training episode."""
    return generator.integers(_EVALUATION_BIT, size=2, dtype=np.uint32)


def training_keys(generator: np.random.Generator, count: int) -> NDArray[np.uint32]:
    """Draw the keys of the next `count` training episodes."""
    return np.stack([training_key(generator) for _ in range(count)])


def evaluation_keys(seed: int, count: int, first: int = 0) -> NDArray[np.uint32]:
    """Return the JAX keys of `count` of the episodes that `compare` runs with this seed."""
    count = whole_number("episodes", count, at_least=1, at_most=limits.EPISODES)
    seed = whole_number("seed", seed, at_least=0)
    first = whole_number("evaluation_episode", first, at_least=0)
    return _evaluation_keys(seed, count, first).copy()


@functools.lru_cache(maxsize=4)  # a sweep or a search of gains asks for the same ones each time
def _evaluation_keys(seed: int, count: int, first: int) -> NDArray[np.uint32]:
    streams = (np.random.SeedSequence(seed, spawn_key=(first + i,)) for i in range(count))
    keys = np.array([stream.generate_state(2) for stream in streams], np.uint32)
    keys[:, 0] |= _EVALUATION_BIT
    return keys


def evaluation_key(seed: int, episode: int) -> NDArray[np.uint32]:
    """Return one of `evaluation_keys`."""
    key: NDArray[np.uint32] = evaluation_keys(seed, 1, episode)[0]
    return key
