"""What PPO learns through is what the finished agent does."""

import numpy as np

from windgym.agents.feature_shaping import Shaping
from windgym.agents.reward_scaling import capped
from windgym.policies.network import Layer, Network


def test_the_agents_network_acts_as_the_shaped_one_did_while_it_learned():
    random = np.random.default_rng(0)
    features = (random.normal(size=(200, 3)) * [1e-4, 1, 30]).astype(np.float32)
    shaping = Shaping(np.float32([0.5, 1]), taper=6.0).fitted(features)
    layers = (Layer(random.normal(0, 0.4, (3, 2)), np.zeros(2), "Hardtanh"),)
    inputs = shaping.inputs(features)
    np.testing.assert_allclose(inputs.std(axis=0), 1, atol=0.1)
    actions = shaping.action(Network(layers).action(inputs))
    np.testing.assert_allclose(shaping.around(layers).action(features), actions, atol=2e-6)
    assert np.median(np.abs(actions)) < 0.1 * np.abs(actions).max()


def test_only_a_trips_price_is_capped_and_only_beyond_five_horizons():
    rewards, tripped = np.float32([-3000, -10, -3000, 1]), np.array([True, True, False, False])
    np.testing.assert_allclose(capped(rewards, tripped, 0.9), [-50, -10, -3000, 1], rtol=1e-5)
