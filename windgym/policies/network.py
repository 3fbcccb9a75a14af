"""A multilayer perceptron as a law, so that agents run in the compiled batch like baselines."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from gymnasium.spaces import Discrete

from windgym.control.law import Command, Law
from windgym.core.tree import Tree, static
from windgym.physics.plant import Signals
from windgym.policies.transforms import Chain, Flatten, Normalisation, Rescale
from windgym.simulation.actions import command_for_outputs
from windgym.tasks.task import Task

ACTIVATIONS: dict[str, Callable[[Any], Any]] = {
    "Identity": lambda value: value,
    "Tanh": jnp.tanh,
    "Hardtanh": jax.nn.hard_tanh,
    "ReLU": jax.nn.relu,
    "ELU": jax.nn.elu,
    "SiLU": jax.nn.silu,
    "LeakyReLU": jax.nn.leaky_relu,
    "ReLU6": jax.nn.relu6,
    "CELU": jax.nn.celu,
    "SELU": jax.nn.selu,
    "GELU": functools.partial(jax.nn.gelu, approximate=False),
    "Mish": jax.nn.mish,
    "Sigmoid": jax.nn.sigmoid,
    "Softplus": jax.nn.softplus,
    "Softsign": jax.nn.soft_sign,
    "Hardswish": jax.nn.hard_swish,
}
"""By torch's names, and with its default settings."""

_PERCEPTRONS = {
    "stable_baselines3.common.policies.ActorCriticPolicy": (
        "pi_features_extractor mlp_extractor.policy_net action_net"
    ),
    **dict.fromkeys(
        (
            "stable_baselines3.sac.policies.SACPolicy",
            "sb3_contrib.tqc.policies.TQCPolicy",
            "sb3_contrib.crossq.policies.CrossQPolicy",
        ),
        "actor.features_extractor actor.latent_pi actor.mu",
    ),
    "stable_baselines3.dqn.policies.DQNPolicy": "q_net.features_extractor q_net.q_net",
    "stable_baselines3.td3.policies.TD3Policy": "actor.features_extractor actor.mu",
    **dict.fromkeys(
        ("sb3_contrib.ars.policies.ARSPolicy", "sb3_contrib.ars.policies.ARSLinearPolicy"),
        "features_extractor action_net",
    ),
}
"""For each class of policy, the modules that lead from the observation to the outputs."""
_PLAIN_PREDICT = ("stable_baselines3.common.base_class", "stable_baselines3.dqn.dqn")


class NoPerceptron(ValueError):
    """An SB3 model computes something that a `Network` cannot."""

    def __init__(self, obstacle: str) -> None:
        super().__init__(f"This model cannot be read as a plain perceptron: {obstacle}.")


class Layer(Tree):
    weights: Any
    """Inputs by outputs."""
    bias: Any
    activation: str = static(default="Identity")

    def product(self, value: Any) -> Any:
        return jnp.matmul(value, self.weights, precision="highest")


class Network(Law):
    """Maps the observation to the action, or to a score for each of the task's choices."""

    layers: tuple[Layer, ...]
    normalisation: Normalisation | None = None

    def action(self, observation: Any) -> Any:
        value = observation if self.normalisation is None else self.normalisation.apply(observation)
        for layer in self.layers:
            value = ACTIVATIONS[layer.activation](layer.product(value) + layer.bias)
        return value

    def scaled(self, factors: Any) -> "Network":
        """Return it with its outputs multiplied by one factor, or each by its own."""
        factors = np.broadcast_to(np.asarray(factors, np.float32), self.layers[-1].bias.shape)
        if (factors == 1).all():
            return self
        return self.replace(layers=(*self.layers, Layer(np.diag(factors), 0 * factors)))

    def act(self, task: Task[Any], state: Any, readings: Signals) -> tuple[Any, Command]:
        return state, command_for_outputs(task, self.action(task.observe(readings)), readings)


def network_of(model: Any, chain: Chain) -> Network | None:
    """Return an SB3 model with its wrappers as one network, or None if they do not make one."""
    transforms: list[Any] = [t for t in chain.observation if not isinstance(t, Flatten)]
    normalised = len(transforms) == 1 and isinstance(transforms[0], Normalisation)
    if transforms and not normalised:
        return None
    try:
        return Network(layers_of(model), *transforms)
    except NoPerceptron:
        return None


def layers_of(model: Any) -> tuple[Layer, ...]:
    """Return the deterministic policy of an SB3 model, or raise `NoPerceptron`.

    Its output runs from -1 to 1 across the model's action space, or is a score for each choice.
    """
    policy = model.policy
    if _class_of(policy) not in _PERCEPTRONS:
        raise NoPerceptron(f"its policy is a {_class_of(policy)}")
    if getattr(model.predict, "__module__", "") not in _PLAIN_PREDICT:
        raise NoPerceptron("it has a `predict` of its own")
    layers: tuple[Layer, ...] = ()
    for name in _PERCEPTRONS[_class_of(policy)].split():
        for module in _in_series(policy.get_submodule(name)):
            layers = _with_module(layers, module)
    if isinstance(model.action_space, Discrete):
        return layers
    if not policy.squash_output:
        return _then(layers, *_to_unit(model.action_space.low, model.action_space.high), "Hardtanh")
    # TD3 and ARS squash in a module. The others leave it to their distribution of actions.
    has_distribution = hasattr(getattr(policy, "actor", policy), "action_dist")
    return _then(layers, 1.0, 0.0, "Tanh") if has_distribution else layers


def _in_series(module: Any) -> Iterator[Any]:
    if _class_of(module) == "torch.nn.modules.container.Sequential":
        for inner in module:
            yield from _in_series(inner)
    else:
        yield module


def _with_module(layers: tuple[Layer, ...], module: Any) -> tuple[Layer, ...]:
    """Return the layers, followed by a module of torch as it acts outside training."""
    from stable_baselines3.common.torch_layers import FlattenExtractor
    from torch import nn

    kind = type(module)
    values = {name: value.cpu().numpy().copy() for name, value in module.state_dict().items()}
    if kind in (FlattenExtractor, nn.Dropout):
        return layers
    if kind is nn.Linear:
        bias = values.get("bias", np.zeros(module.out_features, np.float32))
        return (*layers, Layer(values["weight"].T, bias))
    if _class_of(module) == "sb3_contrib.common.torch_layers.BatchRenorm1d" and module.affine:
        scale = values["scale"] / np.sqrt(values["ra_var"] + module.eps)
        return _then(layers, scale, values["bias"] - scale * values["ra_mean"])
    is_activation = kind.__name__ in ACTIVATIONS and kind is getattr(nn, kind.__name__)
    if is_activation and repr(module) == repr(kind()):
        return _then(layers, 1.0, 0.0, kind.__name__)
    if kind is nn.Hardtanh:  # gSDE's clip_mean
        scale, shift = _to_unit(module.min_val, module.max_val)
        return _then(_then(layers, scale, shift, "Hardtanh"), 1 / scale, -shift / scale)
    raise NoPerceptron(f"it has the module {kind.__name__}({module.extra_repr()})")


def _then(
    layers: tuple[Layer, ...], scale: Any, shift: Any, activation: str = "Identity"
) -> tuple[Layer, ...]:
    """Return the layers, followed by the activation of `scale` times their output plus `shift`."""
    if not layers or layers[-1].activation != "Identity":
        zeros = np.zeros_like(layers[-1].bias if layers else scale)
        layers = (*layers, Layer(np.diag(zeros + 1), zeros))
    *earlier, last = layers
    return (*earlier, Layer(last.weights * scale, last.bias * scale + shift, activation))


def _to_unit(low: Any, high: Any) -> tuple[Any, Any]:
    """Return the scale and the shift that take this range to that from -1 to 1."""
    return 2 / (high - low), Rescale(low, high).apply(0.0)


def _class_of(value: Any) -> str:
    return f"{type(value).__module__}.{type(value).__qualname__}"
