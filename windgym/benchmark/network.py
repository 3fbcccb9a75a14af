"""A multilayer perceptron as a law, so that agents run in the compiled batch like baselines."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from windgym.plants.plant import Signals
from windgym.simulation.law import Law
from windgym.simulation.simulator import command_for_action
from windgym.tasks.task import Command, Task
from windgym.tree import Scalar, Tree, static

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


class Normalisation(NamedTuple):
    """What SB3's `VecNormalize` does to an observation."""

    mean: Any
    deviation: Any
    clip: Scalar

    def apply(self, observation: Any) -> Any:
        return ((observation - self.mean) / self.deviation).clip(-self.clip, self.clip)

    @classmethod
    def of(cls, vec_normalize: Any) -> "Normalisation | None":
        if vec_normalize is None or not vec_normalize.norm_obs:
            return None
        statistics = vec_normalize.obs_rms
        deviation = np.sqrt(statistics.var + vec_normalize.epsilon).astype(np.float32)
        return cls(statistics.mean.astype(np.float32), deviation, float(vec_normalize.clip_obs))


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

    def act(self, task: Task[Any], state: Any, readings: Signals) -> tuple[Any, Command]:
        return state, command_for_action(task, self.action(task.observe(readings)), readings)


def layers_of(model: Any) -> tuple[Layer, ...] | None:
    """Return the deterministic policy of an SB3 model, or None if it is not a plain perceptron."""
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
    space = model.action_space
    unit_actions = np.all(space.low == -1) and np.all(space.high == 1)
    if policy.features_extractor_class is not FlattenExtractor or not unit_actions:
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
    return tuple(layers)
