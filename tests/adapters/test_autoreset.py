"""`make_jax(id).autoreset(n)`, mostly on the example's small turbine."""

import runpy
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import windgym
from windgym.adapters.autoreset import Spares, episode_keys, restarted
from windgym.simulation.seeds import evaluation_keys

pytestmark = pytest.mark.usefixtures("example")


def play(envs, key, actions):
    def step(state, action):
        observations, state, *results = envs.step(state, action)
        return state, (observations, state.episodes, *results)

    return jax.lax.scan(step, envs.reset(key)[1], actions)[1]


@pytest.mark.long
@pytest.mark.parametrize(
    ("env_id", "period", "dtype"),
    [("SmallTurbine-v0", 0.1, np.float32), ("WindKramer-v0", 0.005, np.float64)],
)
def test_an_ended_episode_tells_its_end_and_is_followed_at_once_by_a_new_one(env_id, period, dtype):
    sim = windgym.make_jax(env_id, control_period=period, episode_seconds=4 * period)
    actions = np.zeros((9, 2, *sim.action_space.shape), np.float32)
    actions[1:3, 1] = np.nan  # trips twice in a row, which needs a second spare
    observations, states, rewards, terminated, truncated, info = play(
        sim.autoreset(2), jax.random.key(0), actions
    )
    assert jax.tree.leaves(states.now.x)[0].dtype == dtype
    assert np.argwhere(terminated).tolist() == [[1, 1], [2, 1]]
    assert np.argwhere(truncated).tolist() == [[3, 0], [6, 1], [7, 0]]
    ended, final = np.asarray(terminated | truncated), info["final_observation"]
    np.testing.assert_array_equal(states.now.tick == 0, ended)
    np.testing.assert_array_equal(np.isclose(observations, final, atol=1e-6).all(axis=-1), ~ended)
    met = [*np.asarray(states.episode.noise_key)[0], *np.asarray(states.episode.noise_key)[ended]]
    assert len(np.unique(met, axis=0)) == len(met) == 7

    with jax.enable_x64(True):
        before = jax.tree.map(lambda leaf: leaf[2, 0], states)
    last, _, reward, *_ = sim.step(before, actions[3, 0])
    np.testing.assert_allclose(final[3, 0], last, atol=1e-5)
    assert rewards[3, 0] == pytest.approx(float(reward), abs=1e-5)


def test_spares_are_drawn_only_when_a_lane_needs_its_second():
    draws = []

    def draw(keys):
        jax.debug.callback(lambda: draws.append(1))
        return keys

    restart = jax.jit(lambda *data: restarted(draw, *data))
    lanes = np.zeros((3, 2), np.uint32)
    spares, counts = Spares(lanes, np.ones(3, bool), lanes[0]), []
    for ended in ([0, 0, 0], [1, 0, 0], [0, 1, 1], [0, 0, 0], [0, 1, 0], [1, 0, 1]):
        lanes, spares = restart(lanes, spares, np.array(ended, bool))
        jax.effects_barrier()
        counts.append(len(draws))
    assert counts == [0, 1, 1, 1, 2, 2]


def test_no_episode_is_one_of_evaluation():
    _, keys = episode_keys(np.zeros(2, np.uint32), 1000)
    assert np.asarray(keys)[:, 0].max() < evaluation_keys(0, 1000)[:, 0].min()


@pytest.mark.long
def test_it_runs_under_vmap_and_grad():
    envs = windgym.make_jax("SmallTurbine-v0", episode_seconds=1).autoreset(2)

    def earned(level, key):
        return play(envs, key, jnp.full((25, 2, 1), level))[2].sum()

    both = jax.jit(jax.vmap(jax.value_and_grad(earned), (None, 0)))
    keys = jax.random.split(jax.random.key(0), 3)
    rise = both(0.11, keys)[0] - both(0.09, keys)[0]
    np.testing.assert_allclose(both(0.1, keys)[1], rise / 0.02, rtol=0.02)


@pytest.mark.long
def test_the_example_learns_a_law_that_beats_pi():
    names = runpy.run_path(
        str(Path(__file__).parents[2] / "examples" / "own_training.py"), run_name="__main__"
    )
    policies = names["result"].policies
    assert (policies["mine"].values["reward"] > policies["pi"].values["reward"]).all()


def test_mistakes_are_named():
    sim = windgym.make_jax("SmallTurbine-v0")
    with pytest.raises(ValueError, match="number of environments"):
        sim.autoreset(0)
    with pytest.raises(ValueError, match=r"shape \(2, 1\)"):
        sim.autoreset(2).step(None, np.zeros(3))
