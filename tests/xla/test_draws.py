"""A seed means the same episodes whatever the user has set in JAX."""

import contextlib

import jax
import numpy as np
import pytest

import windgym
from windgym.xla.draws import normal

SETTINGS = {
    "old threefry": lambda: jax.threefry_partitionable(False),
    "rbg": lambda: jax.default_prng_impl("rbg"),
    "unsafe_rbg": lambda: jax.default_prng_impl("unsafe_rbg"),
    "float64": lambda: jax.enable_x64(True),
    "no raw keys": lambda: jax.legacy_prng_key("error"),
}


def test_it_draws_the_numbers_that_jax_draws():
    keys, shape = jax.random.split(jax.random.key(7), 16), (9, 125)
    own = jax.jit(jax.vmap(lambda key: normal(key, shape)))(keys)
    expected = jax.vmap(lambda key: jax.random.normal(key, shape))(keys)
    np.testing.assert_allclose(own, expected, rtol=1e-6)  # a compiler may fuse multiply and add


def first_observations(setting=contextlib.nullcontext, make_key=jax.random.key):
    with setting():
        envs = windgym.make_jax("SmallTurbine-v0", noise=1).autoreset(2)
        return jax.jit(envs.reset)(make_key(5))[0]


@pytest.mark.parametrize("setting", SETTINGS.values(), ids=SETTINGS)
def test_no_setting_changes_an_episode(example, setting):
    np.testing.assert_allclose(first_observations(setting), first_observations(), atol=1e-5)


@pytest.mark.parametrize("generator", ["threefry2x32", "rbg"])
def test_a_raw_key_gives_the_episode_of_a_typed_one(example, generator):
    raw = first_observations(make_key=lambda seed: jax.random.PRNGKey(seed, impl=generator))
    np.testing.assert_array_equal(raw, first_observations())
