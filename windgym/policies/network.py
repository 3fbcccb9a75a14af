"""A multilayer perceptron as a law, so that agents run in the compiled batch like baselines."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from windgym.control.law import Command, Law
from windgym.core.tree import Tree, static
from windgym.physics.plant import Signals
from windgym.policies.transforms import Chain, Flatten, Normalisation, Rescale
from windgym.simulation.simulator import command_for_action
from windgym.tasks.task import Task

ACTIVATIONS = {
    "Identity": lambda value: value,
    "Tanh": jnp.tanh,
    "Hardtanh": jax.nn.hard_tanh,
    "ReLU": jax.nn.relu,
    "ELU": jax.nn.elu,
    "SiLU": jax.nn.silu,
    "LeakyReLU": jax.nn.leaky_relu,
}


class Layer(Tree):
    weights: Any
    """Inputs by outputs."""
    bias: Any
    activation: str = static(default="Identity")


class Network(Law):
    """Maps the observation to the action."""

    layers: tuple[Layer, ...]
    normalisation: Normalisation | None = None

    def action(self, observation: Any) -> Any:
        value = observation if self.normalisation is None else self.normalisation.apply(observation)
        for layer in self.layers:
            product = jnp.matmul(value, layer.weights, precision="highest")
            value = ACTIVATIONS[layer.activation](product + layer.bias)
        return value

    def scaled(self, factors: Any) -> "Network":
        """Return it with its outputs multiplied by one factor, or each by its own."""
        factors = np.broadcast_to(np.asarray(factors, np.float32), self.layers[-1].bias.shape)
        if (factors == 1).all():
            return self
        return self.replace(layers=(*self.layers, Layer(np.diag(factors), 0 * factors)))

    def act(self, task: Task[Any], state: Any, readings: Signals) -> tuple[Any, Command]:
        return state, command_for_action(task, self.action(task.observe(readings)), readings)


def network_of(model: Any, chain: Chain) -> Network | None:
    """Return an SB3 model with its wrappers as one network, or None if they do not make one."""
    transforms: list[Any] = [t for t in chain.observation if not isinstance(t, Flatten)]
    normalised = len(transforms) == 1 and isinstance(transforms[0], Normalisation)
    is_stock = getattr(model.predict, "__module__", "") == "stable_baselines3.common.base_class"
    layers = layers_of(model) if is_stock and (normalised or not transforms) else None
    return None if layers is None else Network(layers, *transforms)


def layers_of(model: Any) -> tuple[Layer, ...] | None:
    """Return the deterministic policy of an SB3 model, or None if it is not a plain perceptron.

    Its output runs from -1 to 1 across the model's action space.
    """
    from stable_baselines3.common.policies import ActorCriticPolicy
    from stable_baselines3.common.torch_layers import FlattenExtractor
    from stable_baselines3.sac.policies import SACPolicy
    from stable_baselines3.td3.policies import TD3Policy
    from torch import nn

    policy = model.policy
    modules: list[nn.Module]
    if type(policy) is ActorCriticPolicy and not policy.squash_output:
        modules = [*policy.mlp_extractor.policy_net, policy.action_net, nn.Hardtanh()]
    elif type(policy) is SACPolicy:
        modules = [*policy.actor.latent_pi, policy.actor.mu, nn.Tanh()]
    elif type(policy) is TD3Policy:
        modules = [*policy.actor.mu]
    else:
        return None
    if policy.features_extractor_class is not FlattenExtractor:
        return None

    layers: list[Layer] = []
    for module in modules:
        name = type(module).__name__
        if type(module) is nn.Linear:
            weights, bias = (p.detach().cpu().numpy().copy() for p in (module.weight, module.bias))
            layers.append(Layer(weights.T, bias))
        elif name in ACTIVATIONS and repr(module) == repr(getattr(nn, name)()):
            layers[-1] = layers[-1].replace(activation=name)
        else:
            return None
    if not policy.squash_output:
        space, last = Rescale(model.action_space.low, model.action_space.high), layers[-1]
        scale = 2 / (space.high - space.low)
        bias = last.bias * scale + space.apply(np.zeros_like(scale))
        layers[-1] = last.replace(weights=last.weights * scale, bias=bias)
    return tuple(layers)
