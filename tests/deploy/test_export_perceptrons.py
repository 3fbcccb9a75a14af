"""SB3's models are read as the networks that they are, or the obstacle is named."""

import functools

import gymnasium as gym
import numpy as np
import pytest
from export_helpers import session

import windgym
from windgym.policies.network import ACTIVATIONS, Network, layers_of

torch = pytest.importorskip("torch")
sb3, contrib = pytest.importorskip("stable_baselines3"), pytest.importorskip("sb3_contrib")

ID = "WindNREL5MW-v0"
SEEN = np.random.default_rng(0).uniform(-2, 2, (50, 10)).astype(np.float32)


def model_of(algo, policy="MlpPolicy", use_sde=False, **policy_kwargs):
    """Return a small model whose numbers are all far from their first values."""
    settings = {"use_sde": True} if use_sde else {}
    settings |= {"buffer_size": 1} if algo in ("SAC", "TD3", "DDPG", "TQC", "CrossQ") else {}
    policy_kwargs |= {} if policy == "LinearPolicy" else {"net_arch": [8, 8]}
    kind = getattr(sb3, algo, None) or getattr(contrib, algo)
    model = kind(policy, gym.make(ID), seed=0, policy_kwargs=policy_kwargs, **settings)
    for name, values in model.policy.state_dict().items():
        if values.is_floating_point():
            values.uniform_(*((0.5, 2) if name.endswith("var") else (-0.7, 0.7)))
    return model


@pytest.mark.parametrize(
    ("algo", "settings"),
    [
        *((algo, {}) for algo in ("A2C", "TRPO", "DDPG", "TQC", "CrossQ", "ARS")),
        ("PPO", {"use_sde": True}),
        ("PPO", {"use_sde": True, "squash_output": True}),
        ("SAC", {"use_sde": True, "clip_mean": 0.5}),
        ("TQC", {"use_sde": True, "clip_mean": 0}),
        ("ARS", {"policy": "LinearPolicy"}),
    ],
    ids=str,
)
def test_a_perceptron_gives_the_actions_of_predict(algo, settings):
    model = model_of(algo, **settings)
    expected = model.predict(SEEN, deterministic=True)[0]
    assert np.ptp(expected) > 0.1
    np.testing.assert_allclose(Network(layers_of(model)).action(SEEN), expected, atol=1e-5)


@pytest.mark.parametrize(
    "name", ["GELU", *(pytest.param(n, marks=pytest.mark.long) for n in ACTIVATIONS if n != "GELU")]
)
def test_each_activation_is_exported(name, tmp_path):
    model = model_of("SAC", use_sde=True, activation_fn=getattr(torch.nn, name))
    (path,) = windgym.export(ID, model, to="onnx", out=tmp_path)
    given = {"observation": SEEN, "state": np.zeros((len(SEEN), 1), np.float32)}
    actions = session(path).run(["action"], given)[0]
    np.testing.assert_allclose(actions, model.predict(SEEN, deterministic=True)[0], atol=1e-4)


class Doubling(sb3.common.torch_layers.FlattenExtractor):
    def forward(self, observations):
        return 2 * observations


@pytest.mark.parametrize(
    ("algo", "settings", "named"),
    [
        ("RecurrentPPO", {"policy": "MlpLstmPolicy"}, "RecurrentActorCriticPolicy"),
        ("PPO", {"activation_fn": torch.nn.PReLU}, "PReLU"),
        ("TD3", {"activation_fn": functools.partial(torch.nn.ELU, 0.2)}, r"ELU\(alpha=0.2\)"),
        ("SAC", {"features_extractor_class": Doubling}, "Doubling"),
    ],
)
def test_a_refusal_names_the_obstacle(algo, settings, named, tmp_path):
    with pytest.raises(ValueError, match=named):
        windgym.export(ID, model_of(algo, **settings), to="c", out=tmp_path)
