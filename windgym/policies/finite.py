"""Refusing a policy whose own numbers would be scored as trips of the plant."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from windgym.control.law import Law
from windgym.core import stored
from windgym.policies.network import Network
from windgym.policies.sb3_interface import is_sb3


def require_finite_policy(policy: Any, source: object = "The policy") -> None:
    """Refuse a law or an SB3 model with a weight that is not finite, or a gain that is NaN.

    An infinite gain may be a limit that is meant never to bind.
    """
    entries = {}
    if isinstance(policy, Law):
        entries = {name: gain[np.isnan(gain)] for name, gain in _numbers(policy).items()}
    if isinstance(policy, Network):
        entries |= _numbers(Network(policy.layers, policy.normalisation))
    if is_sb3(policy):
        entries = {name: t.cpu().double().numpy() for name, t in policy.policy.state_dict().items()}
    try:
        stored.require_finite(entries)
    except ValueError as error:
        raise ValueError(f"{source} cannot act. {error}") from None


def _numbers(law: Law) -> dict[str, Any]:
    return {
        jax.tree_util.keystr(path, simple=True, separator="."): np.asarray(leaf)
        for path, leaf in jax.tree.leaves_with_path(law)
        if isinstance(leaf, float | np.generic | np.ndarray | jax.Array)
        and jnp.issubdtype(getattr(leaf, "dtype", float), jnp.floating)
    }
