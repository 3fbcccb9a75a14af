"""Agents that are plain numbers, and their files: safetensors with the card as metadata."""

import functools
import json
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from windgym.adapters.policy import LawPolicy
from windgym.agents.card import FORMAT, Card
from windgym.baselines.catalogue import find
from windgym.control.gains import with_gains
from windgym.core import files, stored
from windgym.core.errors import one_of
from windgym.policies.features import Augmentation, AugmentedNetwork
from windgym.policies.network import ACTIVATIONS, Layer, Network
from windgym.policies.transforms import Normalisation
from windgym.simulation.simulator import Simulator
from windgym.tasks.task import Task

_WHAT, _METADATA = "an agent's weights", "windgym"


class Agent:
    """A trained network, with SB3's `predict`. `compare` takes it as a policy.

    Attributes:
        card: what it is for, and the command, seed and versions that made it.
    """

    def __init__(self, network: Network, card: Card, simulator: Simulator | None = None) -> None:
        self.card, self._simulator = card, simulator
        self.network = self._law = Network(network.layers, network.normalisation)
        augmentation = augmentation_of(card)
        if augmentation != Augmentation():
            self._law = AugmentedNetwork(network.layers, network.normalisation, augmentation)

    def __repr__(self) -> str:
        return f"<Agent from `{self.card.command}`>"

    def law_for(self, env_id: str, task: Task[Any]) -> Network:
        """Return the agent as a law, unless it was trained for something else."""
        self.card.check(env_id, task)
        return self._law

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        """Return the action and the next state. Pass that state to the next call."""
        return self._policy.predict(observation, state, episode_start)

    @functools.cached_property
    def _policy(self) -> LawPolicy:
        return LawPolicy(self._law, self._simulator or self.card.as_interface().simulator())


def augmentation_of(card: Card) -> Augmentation:
    base = None
    if card.residual is not None:
        baseline = find(card.env, card.residual["baseline"])
        base = with_gains(baseline.build(), card.residual["gains"])
    return Augmentation(base, card.memory, tuple(card.correlate), card.is_direct)


def write_weights(agent: Agent, path: files.PathLike, *, overwrite: bool) -> None:
    layers, normalisation = agent.network.layers, agent.network.normalisation
    arrays = {} if normalisation is None else normalisation._asdict()
    for index, layer in enumerate(layers):
        arrays |= {f"weights.{index}": layer.weights, f"bias.{index}": layer.bias}
    described = agent.card.to_dict() | {"activations": [layer.activation for layer in layers]}
    content = safetensors.numpy.save(
        {name: np.array(array, np.float32, order="C") for name, array in arrays.items()},
        {_METADATA: json.dumps(described)},
    )
    with files.atomic_write(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(content)


def read_weights(path: Path) -> Agent:
    with stored.expecting(path, _WHAT, safetensors.SafetensorError):
        with safetensors.safe_open(path, "numpy") as opened:
            text = opened.metadata()[_METADATA]
        arrays = safetensors.numpy.load_file(path)
    document = stored.parse(text, path, _WHAT, FORMAT)
    card = Card.of(document, path)
    with stored.expecting(path, _WHAT):
        layers = tuple(
            Layer(
                arrays[f"weights.{i}"], arrays[f"bias.{i}"], one_of("function", name, ACTIVATIONS)
            )
            for i, name in enumerate(document["activations"])
        )
        parts = [arrays[name] for name in Normalisation._fields] if "mean" in arrays else None
        return Agent(Network(layers, Normalisation(*parts) if parts else None), card)
