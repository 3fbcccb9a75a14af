"""Agents that are plain numbers, and their files: safetensors with the card as metadata."""

import functools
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
from windgym.policies.finite import require_finite_policy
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
        self._augmentation = augmentation = augmentation_of(card)
        if augmentation != Augmentation():
            self._law = AugmentedNetwork(network.layers, network.normalisation, augmentation)

    def __repr__(self) -> str:
        return f"<Agent from `{self.card.command}`>"

    def law_for(self, env_id: str, task: Task[Any]) -> Network:
        """Return the agent as a law, unless it was trained for something else."""
        self.card.check(env_id, task)
        layers = self.network.layers
        found = len(layers[0].weights), len(layers[-1].bias)
        if found != (needed := (self._augmentation.features(task), task.network_outputs)):
            raise ValueError(f"The agent's inputs and outputs number {found}, not {needed}.")
        return self._law

    def at_any_period(self) -> "Agent":
        """Return it for a sweep, which varies the control period on purpose."""
        free = self.card.as_interface().at_any_period().meaning
        return Agent(self.network, self.card._replace(interface=free))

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
        baseline = find(card.env, card.residual["baseline"], card.release)
        base = with_gains(baseline.build(), card.residual["gains"])
    return Augmentation(base, card.memory, tuple(card.correlate), card.is_direct)


def write_weights(agent: Agent, path: files.PathLike, *, overwrite: bool) -> None:
    require_finite_policy(agent.network, "The agent")
    layers, normalisation = agent.network.layers, agent.network.normalisation
    arrays = {} if normalisation is None else normalisation._asdict()
    for index, layer in enumerate(layers):
        arrays |= {f"weights.{index}": layer.weights, f"bias.{index}": layer.bias}
    described = agent.card.to_dict() | {"activations": [layer.activation for layer in layers]}
    content = safetensors.numpy.save(
        {name: np.array(array, np.float32, order="C") for name, array in arrays.items()},
        {_METADATA: stored.as_json(described)},
    )
    with files.atomic_write(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(content)


def read_weights(path: Path) -> Agent:
    with stored.expecting(path, _WHAT, safetensors.SafetensorError):
        with safetensors.safe_open(path, "numpy") as opened:
            text = opened.metadata()[_METADATA]
        arrays = safetensors.numpy.load_file(path)
    document = stored.parse(text, path, _WHAT, FORMAT)
    with stored.expecting(path, _WHAT):
        network = _network(arrays, document.pop("activations"))
    card = Card.of(document, path)
    with stored.expecting(path, _WHAT):
        return Agent(network, card)


def _network(arrays: dict[str, Any], activations: list[str]) -> Network:
    stored.require_finite(arrays)
    width = len(arrays["weights.0"])
    normalisation = None
    if arrays.keys() & set(Normalisation._fields):
        mean, deviation = (_take(arrays, name, (width,)) for name in ("mean", "deviation"))
        normalisation = Normalisation(mean, deviation, _take(arrays, "clip", ()))
        normalisation.check()
    layers = []
    for index, activation in enumerate(activations):
        inputs, width = width, arrays[f"bias.{index}"].size
        weights = _take(arrays, f"weights.{index}", (inputs, width))
        bias = _take(arrays, f"bias.{index}", (width,))
        layers.append(Layer(weights, bias, one_of("activation", activation, ACTIVATIONS)))
    if arrays:
        raise ValueError(f"No layer has the array {min(arrays)!r}.")
    return Network(tuple(layers), normalisation)


def _take(arrays: dict[str, Any], name: str, shape: tuple[int, ...]) -> Any:
    array = arrays.pop(name)
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, not {shape}.")
    return array
