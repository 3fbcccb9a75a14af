import jax
import numpy as np

from windgym.xla.white_noise import normal


def test_it_draws_the_numbers_that_jax_draws():
    keys, shape = jax.random.split(jax.random.key(7), 16), (9, 125)
    own = jax.jit(jax.vmap(lambda key: normal(key, shape)))(keys)
    expected = jax.vmap(lambda key: jax.random.normal(key, shape))(keys)
    np.testing.assert_allclose(own, expected, rtol=1e-6)  # a compiler may fuse multiply and add
