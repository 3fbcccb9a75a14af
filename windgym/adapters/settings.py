"""An environment's options, with the time limit and what resets have changed since."""

import dataclasses
import numbers
import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from windgym.core import limits
from windgym.core.errors import one_of, whole_number
from windgym.core.user_code import one_revision
from windgym.simulation.build import WIND_READING, build
from windgym.simulation.simulator import Simulator
from windgym.wind.record import WindRecord
from windgym.wind.source import WindSource

CURRICULUM = ("wind", "wind_mean", "noise", "plant_error")
"""The options that a reset may change. None of them alters a space or the time limit."""


@dataclasses.dataclass(frozen=True)
class Settings:
    """Makes every simulator of one environment.

    Attributes:
        options: the constructor's, with the episode's length settled.
        changes: the options that resets have replaced.
        least_substeps: the integrator's steps in a tick under `options`.
        revision: that of any user's code, which a reset does not trace again.
    """

    env_id: str
    options: Mapping[str, Any]
    changes: Mapping[str, Any]
    least_substeps: int
    revision: object
    simulator: Simulator

    @classmethod
    def create(cls, env_id: str, options: Mapping[str, Any], max_episode_steps: Any) -> Self:
        """Check a constructor's options. As in `gym.make`, a limit of -1 stands for none given."""
        revision = object()
        build_once = one_revision(revision)(build)
        simulator = build_once(env_id, options)
        steps, period = int(simulator.steps), simulator.task.control_period
        limit = steps
        if max_episode_steps not in (None, -1):
            limit = whole_number("max_episode_steps", max_episode_steps, at_least=1)
        if limit != steps and options.get("episode_seconds") is not None:
            warnings.warn(
                f"episode_seconds={steps * period:g} is {steps} steps, but max_episode_steps is "
                f"{limit}. The shorter of the two ends an episode; give only one.",
                stacklevel=2,
            )
            limit = min(limit, steps)
        options = _copied(options) | {"episode_seconds": max(limit, steps) * period}
        if limit > steps:
            try:
                simulator = build_once(env_id, options)
            except ValueError as error:
                raise ValueError(f"max_episode_steps={limit} is too long. {error}") from None
        # A shorter limit only cuts the same episodes off, as Gymnasium's TimeLimit does.
        simulator = simulator.replace(steps=np.int32(limit))
        return cls(env_id, options, {}, simulator.substeps, revision, simulator)

    def after_reset(self, given: Mapping[str, Any], others: tuple[str, ...]) -> Self:
        """Return the settings that a reset's options ask for; `others` are allowed too."""
        for name in given:
            one_of("reset option", name, (*others, *CURRICULUM))
        asked = _copied({name: given[name] for name in CURRICULUM if name in given})
        if not asked:
            return self
        kept = {k: v for k, v in self.changes.items() if k != "wind_mean" or "wind" not in asked}
        changes = {name: value for name, value in (kept | asked).items() if value is not None}
        options = {**self.options, **_outdated_by(changes.get("wind")), **changes}
        with one_revision(self.revision):
            simulator = build(self.env_id, options)
        # Each count of substeps is a program of its own, so a stiffer plant doubles the count.
        substeps = self.least_substeps
        while substeps < simulator.substeps:
            substeps *= 2
        simulator = simulator.replace(steps=self.simulator.steps, substeps=substeps)
        return dataclasses.replace(self, changes=changes, simulator=simulator)


def number_of_environments(given: object) -> int:
    name = "The number of environments"
    return whole_number(name, given, at_least=1, at_most=limits.ENVIRONMENTS)


def _copied(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return options that stay as they are when the caller goes on editing a dictionary."""
    return {k: dict(v) if isinstance(v, Mapping) else v for k, v in options.items()}


def _outdated_by(wind: Any) -> dict[str, None]:
    """Return, unset, those of the constructor's options that do not carry over to a new wind."""
    if wind is None:
        return {}
    is_read = not isinstance(wind, numbers.Number | WindSource | WindRecord) and (
        getattr(wind, "shape", None) != ()
    )
    return dict.fromkeys(f"wind_{name}" for name in ("mean", *(() if is_read else WIND_READING)))
