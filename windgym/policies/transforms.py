"""What wrappers do to observations and actions, as plain numbers.

A chain lists them from the environment outwards. All act on batches, with one row per episode.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from windgym.core import stored
from windgym.core.errors import one_of
from windgym.core.tree import Scalar

Rows: TypeAlias = NDArray[np.float32]
UNCLIPPED = float(np.finfo(np.float32).max)


class Normalisation(NamedTuple):
    """What `VecNormalize` and `NormalizeObservation` do to an observation."""

    mean: Any
    deviation: Any
    clip: Scalar

    def apply(self, observation: Any) -> Any:
        return ((observation - self.mean) / self.deviation).clip(-self.clip, self.clip)

    def undo(self, shown: Rows) -> Any:
        return shown * self.deviation + self.mean

    def check(self) -> None:
        """Refuse statistics that give no finite observation."""
        stored.require_finite(self._asdict())
        for name in ("deviation", "clip"):
            if np.any(getattr(self, name) <= 0):
                raise ValueError(f"The statistics' {name} must be greater than 0.")

    @classmethod
    def of(cls, wrapper: Any) -> "Normalisation | None":
        """Return the present statistics of either wrapper, or None if it leaves observations be."""
        if wrapper is None or not getattr(wrapper, "norm_obs", True):
            return None
        statistics, clip = wrapper.obs_rms, getattr(wrapper, "clip_obs", UNCLIPPED)
        deviation = np.sqrt(statistics.var + wrapper.epsilon).astype(np.float32)
        return cls(statistics.mean.astype(np.float32), deviation, min(float(clip), UNCLIPPED))


class FrameStack(NamedTuple):
    """The latest observations, oldest first.

    Attributes:
        padding: what stands for those before the episode began, or None for its first.
        axis: that of an observation along which they are joined, or None for a new one.
    """

    size: int
    padding: Any
    axis: int | None

    def push(self, frames: Rows | None, observation: Rows, starts: NDArray[np.bool_]) -> Rows:
        """Return the frames, by episode and age, with one more observation."""
        earlier = np.empty((len(observation), self.size - 1, *observation.shape[1:]), np.float32)
        earlier[:] = observation[:, None] if self.padding is None else self.padding
        if frames is not None:
            earlier[~starts] = frames[~starts, 1:]
        return np.concatenate([earlier, observation[:, None]], axis=1)

    def apply(self, frames: Rows) -> Rows:
        return frames if self.axis is None else np.concatenate(frames.swapaxes(0, 1), self._along)

    def undo(self, shown: Rows) -> Any:
        return shown[:, -1] if self.axis is None else np.split(shown, self.size, self._along)[-1]

    @property
    def _along(self) -> int:
        return 1 if self.axis == 0 else -1


class Flatten(NamedTuple):
    """An observation as a vector."""

    def apply(self, observation: Rows) -> Rows:
        return observation.reshape(len(observation), -1)


class Rescale(NamedTuple):
    """An action from `low` to `high` stands for one from -1 to 1."""

    low: Any
    high: Any

    def apply(self, action: Any) -> Any:
        return 2 * (action - self.low) / (self.high - self.low) - 1

    def undo(self, action: Any) -> Any:
        return self.low + (action + 1) / 2 * (self.high - self.low)


Transform: TypeAlias = Normalisation | FrameStack | Flatten | Rescale
_KINDS: dict[str, Any] = {
    kind.__name__: kind for kind in (Normalisation, FrameStack, Flatten, Rescale)
}


class Chain(NamedTuple):
    """All that stands between an environment and a policy."""

    observation: tuple[Normalisation | FrameStack | Flatten, ...] = ()
    action: Rescale | None = None

    @classmethod
    def of(cls, transforms: Iterable[Transform]) -> "Chain":
        """Each rescaling keeps the ends of the action space, so the outermost tells all."""
        listed = list(transforms)
        return cls(
            tuple(t for t in listed if not isinstance(t, Rescale)),
            next((t for t in reversed(listed) if isinstance(t, Rescale)), None),
        )

    @property
    def is_empty(self) -> bool:
        return not self.observation and self.action is None

    def has(self, kind: type) -> bool:
        return any(isinstance(transform, kind) for transform in self.observation)

    def show(self, observation: Rows, frames: Sequence[Rows], starts: Any) -> tuple[Rows, Any]:
        """Return what the policy sees, and the frames of each stack. There are none at first."""
        earlier, kept = iter(frames), []
        for transform in self.observation:
            if isinstance(transform, FrameStack):
                observation = transform.push(next(earlier, None), observation, starts)
                kept.append(observation)
            observation = transform.apply(observation)
        return observation, tuple(kept)

    def raw(self, shown: Rows, channels: int, unclipped: Any = None) -> Rows:
        """Return the environment's own observation, which has so many channels.

        A normalisation loses what it clips, so `unclipped` is taken if it was its input.
        """
        for depth, transform in reversed(list(enumerate(self.observation))):
            known = isinstance(transform, Normalisation) and np.shape(unclipped) == shown.shape
            if known and np.allclose(transform.apply(unclipped), shown, rtol=1e-4, atol=1e-3):
                shown = unclipped
            elif isinstance(transform, Flatten):
                shown = shown.reshape(-1, *Chain(self.observation[:depth]).shape(channels))
            else:
                shown = transform.undo(shown)
        return shown

    def shape(self, channels: int) -> tuple[int, ...]:
        """Return the shape of what the policy sees of so many channels."""
        shaping = Chain(tuple(t for t in self.observation if not isinstance(t, Normalisation)))
        return shaping.show(np.zeros((1, channels), np.float32), (), None)[0].shape[1:]

    def to_list(self) -> list[dict[str, Any]]:
        return [
            {"kind": type(t).__name__} | {k: np.array(v).tolist() for k, v in t._asdict().items()}
            for t in (*self.observation, self.action)
            if t is not None
        ]

    @classmethod
    def from_list(cls, documents: Iterable[Mapping[str, Any]]) -> "Chain":
        return cls.of(map(_transform, documents)).checked()

    def checked(self) -> "Chain":
        for transform in self.observation:
            if isinstance(transform, Normalisation):
                transform.check()
        return self


def _transform(document: Mapping[str, Any]) -> Any:
    kind = _KINDS[one_of("kind of transform", document["kind"], _KINDS)]
    stored.known_keys(document, ("kind", *kind._fields))
    values = (document[name] for name in kind._fields)
    return kind(*(np.array(v, np.float32) if isinstance(v, list) else v for v in values))
