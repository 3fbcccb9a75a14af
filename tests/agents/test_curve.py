"""Learning curves, from wherever an agent was trained."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import windgym
from windgym import agents
from windgym.agents.card import Card
from windgym.agents.curve import thinned

ENV, OPTIONS = "SmallTurbine-v0", {"episode_seconds": 0.2}


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.integers(0, 10**9), max_size=200))
def test_a_thinned_curve_is_short_and_in_order_and_ends_where_the_run_does(steps):
    curve = thinned((step, 0.25) for step in steps)
    assert len(curve) <= 41
    assert [step for step, _ in curve] == sorted({step for step, _ in curve})
    assert curve[-1:] == tuple((step, 0.25) for step in sorted(steps)[-1:])


@pytest.mark.usefixtures("example")
@pytest.mark.parametrize("vectorised", [False, True])
def test_a_users_own_model_has_its_whole_curve_also_once_saved(vectorised, tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    constant = {**OPTIONS, "reward": lambda step: 0.5}
    env = windgym.make_vec_env(ENV, 2, **constant) if vectorised else gym.make(ENV, **constant)
    model = sb3.PPO("MlpPolicy", env, n_steps=320, n_epochs=1, stats_window_size=2).learn(640)
    agents.save(model, tmp_path / "agent")
    result = windgym.compare(ENV, {"a": model, "b": tmp_path / "agent"}, against="a", **OPTIONS)
    live, saved = (line.get_xydata() for line in result.figures()["learning"].axes[0].lines)
    np.testing.assert_array_equal(live, np.c_[np.arange(16, 641, 16), np.full(40, 0.5)])
    np.testing.assert_array_equal(saved, live)


@pytest.mark.parametrize("curve", [3, "ab", [[1]], [[-1, 0.5]], [[1, "high"]], [[1, None]]])
def test_a_card_with_a_damaged_curve_is_refused(curve):
    document = agents.load("WindDFIG-v0").card.to_dict() | {"curve": curve}
    with pytest.raises(ValueError, match="the file"):
        Card.of(document, "the file")
