"""Digests of what decides a training run, beyond the words of its command."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from windgym.agents.agent import augmentation_of
from windgym.agents.card import Card
from windgym.agents.recipe import Recipe
from windgym.control.law import Readings
from windgym.core.digests import of_data
from windgym.simulation.build import build
from windgym.simulation.seeds import evaluation_keys
from windgym.simulation.simulator import Simulator
from windgym.xla.jaxprs import constants_in
from windgym.xla.precision import in_precision

TRACED = "the reward function or other code"
"""This digest is of a JAX program, and so holds for one version of JAX."""


def fingerprint(card: Card, recipe: Recipe, options: Mapping[str, Any]) -> dict[str, str]:
    """Return a digest of each part, under the words by which an error names it."""
    augmentation = augmentation_of(card)
    simulator, base = build(card.env, options, augmentation.retask), augmentation.base

    @in_precision
    def first_step(simulator: Simulator, key: Any, action: Any) -> Any:
        task, state = simulator.task, simulator.reset(key)
        readings = Readings({channel.name: action[0] for channel in task.observed})
        command = base and base.act(task, base.start(task, readings), readings)
        return simulator.step(state, action), command

    # Only a trace shows the outside values that a user's function reads.
    key, action = evaluation_keys(0, 1)[0], np.zeros(simulator.task.action_size, np.float32)
    traced = jax.jit(first_step).trace(simulator, key, action)
    program = traced.lower(lowering_platforms=("cpu",)).as_text()
    return {
        "the wind": of_data(jax.tree.leaves(simulator.wind)),
        "the plant or its rotor table": of_data(jax.tree.leaves(simulator.task.plant)),
        "a gain of the baseline": of_data(card.residual),
        "the recipe": of_data(recipe._asdict()),
        "the scenario": of_data(jax.tree.leaves(simulator)),
        TRACED: of_data([program, *constants_in(traced.jaxpr)]),
    }
